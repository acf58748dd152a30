"""Demand: who comes to the city, where they look, and what they bid."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from city.places import Places
from market.numerics.arrays import Floats, Ints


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


Choice = Callable[[Search], ArrayLike]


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

    @cached_property
    def bids(self) -> Floats:
        """P^d = ζ·Y/(1+ξ)."""
        return self.budget_multiple * self.incomes / (1 + self.rates)

    @cached_property
    def cost_of_price(self) -> Floats:
        """(1+ξ)/ζ: what a unit of price takes out of a step's income."""
        return (1 + self.rates) / self.budget_multiple

    def consumption(self, price: Floats) -> Floats:
        """z by domestic class and place."""
        return consumption(self.bids[:-1, None], price, self.cost_of_price[:-1, None])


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


def consumption(bid: Floats, price: Floats, cost_of_price: Floats) -> Floats:
    """z = Y - (1+ξ)·P/ζ, or 0. It starts from the bid, so that P = P^d leaves exactly nothing."""
    left: Floats = np.maximum(bid - price, 0.0) * cost_of_price
    return left


def utility(consumption: Floats, attractiveness: Floats, weight: float) -> Floats:
    """V = z^(1-β)·A^β where z is positive, and 0 elsewhere, at β = 1 too."""
    return (consumption > 0) * _power(consumption, 1 - weight) * _power(attractiveness, weight)


def _power(base: Floats, exponent: float) -> Floats:
    return np.sqrt(base) if exponent == 0.5 else base**exponent


def faint_utility(consumption: Floats, places: Places, social: Floats, weight: float) -> Floats:
    """V over its greatest value for each class, through logarithms: for an A0 that underflows."""
    appeal = weight * (places.log_intrinsic + np.log(social)) if weight else np.zeros(len(places))
    appeal = np.where((consumption > 0) & (places.dwellings > 0), appeal, -np.inf)
    best = np.nan_to_num(appeal.max(axis=1, keepdims=True), neginf=0.0)
    relative: Floats = consumption ** (1 - weight) * np.exp(appeal - best)
    return relative
