"""Buyers: their classes and budgets, what they know, and what a home is worth to them."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from city.budgets import Band, Mortgage, duty, reservation_price
from city.learning import Learning
from city.places import Places
from market.numerics.arrays import Floats, Ints
from market.numerics.compiling import compiled, unsigned


class Search(NamedTuple):
    """What buyers know as they choose. Values by class are columns, so that they broadcast."""

    income: Floats
    """Y_k, of shape (classes, 1)."""
    consumption: Floats
    """z = Y_k - (1+ξ_k)·P/ζ, of shape (classes, places); 0 where the class cannot pay."""
    price: Floats
    attractiveness: Floats
    attractiveness_weight: float
    distance: Floats
    dwellings: Ints
    rng: np.random.Generator


class Bidders(NamedTuple):
    """What buyers know as they bid: a value per buyer in each array."""

    reservation_price: Floats
    """The highest price that its budget covers, after tax and duty."""
    income: Floats
    income_class: Ints
    """The poorest is 1, and foreigners come last."""
    place: Ints
    price: Floats
    """This and the next four are those of its place, as last published."""
    attractiveness: Floats
    lowest_ask: Floats
    """Infinite if nothing was left on sale."""
    bids: Ints
    asks: Ints
    rng: np.random.Generator


class Arrivals(NamedTuple):
    """The table of buyers who look for a home in one step: a value per buyer in each field."""

    income_class: Ints
    place: Ints
    reservation_price: Floats
    bid: Floats
    bid_choice: Ints
    """A learner's choice of multiple, as `Learners` numbers it; otherwise `NO_CHOICE`."""

    @classmethod
    def none(cls) -> "Arrivals":
        """The table with nobody in it."""
        whole_numbers = np.empty(0, np.int64)
        return cls(whole_numbers, whole_numbers, np.empty(0), np.empty(0), whole_numbers)

    def rows(self, chosen: Any) -> "Arrivals":
        """Some of them."""
        return Arrivals(*(column[chosen] for column in self))


Choice = Callable[[Search], ArrayLike]
Bidding = Callable[[Bidders], ArrayLike]


@dataclass(frozen=True, eq=False)
class Buyers:
    """A value per class in each array. The last class is the foreigners."""

    incomes: Floats
    arrivals: Ints
    rates: Floats
    """ξ: a tax if positive, a subsidy if negative."""
    attractiveness_weight: float
    budget_multiple: float
    foreign_radius: float
    choice: Choice | None = None
    bidding: Learning | Bidding | None = None
    """None for the paper's: each buyer bids its reservation price."""
    given_budgets: Floats | None = None
    budget_spread: float = 0.0
    mortgage: Mortgage | None = None
    duty_bands: tuple[Band, ...] = ()

    @cached_property
    def budgets(self) -> Floats:
        """B: the median of each class, which is ζ·Y in the paper."""
        if self.mortgage is not None:
            return self.mortgage.budget(self.incomes, self.mortgage.savings * self.incomes)
        return (
            self.budget_multiple * self.incomes
            if self.given_budgets is None
            else self.given_budgets
        )

    @property
    def spread(self) -> float:
        """σ: the standard deviation, within a class, of the log of budgets or of savings."""
        return self.budget_spread if self.mortgage is None else self.mortgage.savings_spread

    def own_budgets(self, income_class: Ints, z: Floats) -> Floats:
        """The budgets of buyers who stand `z` standard deviations above their class's median."""
        over_median = np.exp(self.spread * z)
        if self.mortgage is None:
            return self.budgets[income_class] * over_median
        savings = (self.mortgage.savings * self.incomes)[income_class] * over_median
        return self.mortgage.budget(self.incomes[income_class], savings)

    @cached_property
    def reservation_prices(self) -> Floats:
        """P^d at each class's median budget: ζ·Y/(1+ξ) in the paper."""
        return reservation_price(self.budgets, self.rates, self.duty_bands)

    @cached_property
    def has_taxes(self) -> bool:
        """Whether any buyer pays more or less than the price."""
        return bool(self.duty_bands) or bool(self.rates.any())

    def tax(self, income_class: Ints, price: Floats) -> Floats:
        """ξ·P + D(P): what a buyer pays on top of the price. A subsidy is negative."""
        owed: Floats = self.rates[income_class] * price + duty(price, self.duty_bands)
        return owed

    @cached_property
    def cost_of_price(self) -> Floats:
        """(1+ξ)/ζ: what a unit of price takes out of a step's income. ζ is budget over income."""
        if self.mortgage is None and self.given_budgets is None:
            return (1 + self.rates) / self.budget_multiple
        return (1 + self.rates) / np.where(self.budgets > 0, self.budgets / self.incomes, 1.0)

    def _with_duty(self, income_class: Ints, price: Floats) -> Floats:
        """The price that would cost as much with the class's tax alone as this does with duty."""
        if not self.duty_bands:
            return price
        gross: Floats = price + duty(price, self.duty_bands) / (1 + self.rates[income_class])
        return gross

    def consumption(self, price: Floats) -> Floats:
        """z by domestic class and place, at the class's median budget."""
        classes = np.arange(len(self.incomes) - 1)[:, None]
        most = self._with_duty(classes, self.reservation_prices[classes])
        return consumption(most, self._with_duty(classes, price), self.cost_of_price[classes])

    def utility(self, some: Arrivals, paid: Floats, attractiveness: Floats) -> Floats:
        """V for buyers who `paid` so much at places so attractive; 0 where `paid` is NaN."""
        return _utilities(
            some.income_class,
            some.place,
            self._with_duty(some.income_class, some.reservation_price),
            self._with_duty(some.income_class, paid),
            attractiveness,
            self.cost_of_price,
            self.attractiveness_weight,
        )


@compiled
def _utilities(
    income_class: Ints,
    place: Ints,
    most: Floats,
    paid: Floats,
    attractiveness: Floats,
    cost_of_price: Floats,
    weight: float,
) -> Floats:
    found = np.empty(len(paid))
    for buyer in range(len(paid)):
        price = paid[buyer] if paid[buyer] < most[buyer] else most[buyer]
        left = consumption(most[buyer], price, cost_of_price[unsigned(income_class[buyer])])
        found[buyer] = utility(left, attractiveness[unsigned(place[buyer])], weight)
    return found


def apportion(total: int, shares: ArrayLike) -> Ints:
    """Γ_k: `total` split by largest remainder. Of equal remainders, the poorer class's wins.

    >>> apportion(10, [0.25, 0.25, 0.5]).tolist()
    [3, 2, 5]
    """
    # As the decimals that were written: in binary, equal remainders come out unequal.
    exact = [Fraction(repr(share)) for share in np.asarray(shares, float).tolist()]
    whole = sum(exact)
    counts, remainders = zip(*(divmod(total * share, whole) for share in exact), strict=True)
    largest = sorted(range(len(exact)), key=remainders.__getitem__, reverse=True)
    rounded = np.array(counts)
    rounded[largest[: total - sum(counts)]] += 1
    return rounded


def consumption(reservation: Floats, price: Floats, cost_of_price: Floats) -> Floats:
    """z = Y - (1+ξ)·P/ζ, or 0. It starts from P^d, so that paying that leaves exactly nothing."""
    left: Floats = np.maximum(reservation - price, 0.0) * cost_of_price
    return left


def utility(consumption: Floats, attractiveness: Floats, weight: float) -> Floats:
    """V = z^(1-β)·A^β where z is positive, and 0 elsewhere, at β = 1 too."""
    return (consumption > 0) * _power(consumption, 1 - weight) * _power(attractiveness, weight)


def _power(base: Floats, exponent: float) -> Floats:
    return np.sqrt(base) if exponent == 0.5 else base**exponent


def log_appeal(places: Places, social: Floats, weight: float) -> Floats:
    """The logarithm of A^β."""
    return weight * (places.log_intrinsic + np.log(social)) if weight else np.zeros(len(places))


def faint_utility(consumption: Floats, places: Places, social: Floats, weight: float) -> Floats:
    """V over its greatest value for each class, through logarithms: for an A0 that underflows."""
    appeal = log_appeal(places, social, weight)
    appeal = np.where((consumption > 0) & (places.dwellings > 0), appeal, -np.inf)
    best = np.nan_to_num(appeal.max(axis=1, keepdims=True), neginf=0.0)
    relative: Floats = consumption ** (1 - weight) * np.exp(appeal - best)
    return relative
