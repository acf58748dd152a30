"""Who lives where, given the prices: the steady state in closed form."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from city.budgets import reservation_price
from city.buyers import Buyers
from market.numerics.arrays import Floats
from scenarios.fitting.estimation import Misfit, Parameters
from scenarios.fitting.observed import Margins, Observed
from scenarios.fitting.skill import balance, gaps
from scenarios.spec.demand import build_buyers
from scenarios.spec.keys import Settings
from scenarios.spec.validation import validated

# Reservation prices are taken in bands that no parameter moves, so that the mix moves smoothly.
_BANDS, _BEYOND_THE_DEAREST = 160, 20
# The margins may have no exact solution: more buyers can afford only the cheapest places than
# those can hold. Scaling on would then take their attractiveness to 0, and change little else.
_SCALINGS = 50
# All who can afford nothing else crowd into the cheapest place, so one odd price would set the
# parameters of the whole city. The places of this share of households are taken to cost the same.
_CHEAPEST = 0.02
_MOST_SAVINGS = 1000
_LEAST_TURNOUT = 0.05
# The mix hardly tells budgets of twice the price from budgets of a hundred times it. But a share of
# the bid goes into the price, so beyond this mean the richest buyers make prices swing out of hand.
# A loan raises the mean too, but has a limit, and so makes nobody that rich.
_MOST_OVER_PRICE, _MOST_OVER_PRICE_WITH_A_LOAN = 2.5, 4.0


class Steady(NamedTuple):
    """A city in which buyers come to each place in proportion to its size."""

    mix: Floats
    log_attractiveness: Floats
    """The intrinsic attractiveness that brings this about, up to a common factor."""
    shares: Floats
    """Of buyers by bracket. With those who can afford no place, they add up to more than 1."""
    crowding: Floats
    """By place: the buyers for whom it has no room, over its size."""
    budget_over_price: float
    """The mean over households."""


@dataclass(frozen=True, eq=False)
class Sorting:
    """The model of a city with these margins, under the user's settings."""

    margins: Margins
    settings: Settings

    @property
    def incomes(self) -> Floats:
        """By bracket."""
        return np.array(self.settings["buyers.incomes"], float)

    @property
    def borrows(self) -> bool:
        """Whether buyers have a mortgage."""
        return any(key.startswith("mortgage.") for key in self.settings)

    @property
    def most_over_price(self) -> float:
        """The greatest mean of budget over price under which prices can be held."""
        return _MOST_OVER_PRICE_WITH_A_LOAN if self.borrows else _MOST_OVER_PRICE

    @property
    def typical_price(self) -> float:
        """The geometric mean over households."""
        return float(np.exp(np.average(np.log(self.margins.price), weights=self.margins.sizes)))

    @property
    def typical_income(self) -> float:
        """The geometric mean over households."""
        return float(np.exp(np.average(np.log(self.incomes), weights=self.margins.totals)))

    def keys(self, parameters: Parameters) -> Settings:
        """The scenario keys that the parameters stand for."""
        level, elasticity, spread = map(float, parameters)
        relative = self.incomes / self.typical_income
        medians = self.typical_price * np.exp(level) * relative**elasticity
        if not self.borrows:
            return {"buyers.budgets": medians.tolist(), "buyers.budget_spread": spread}
        savings = np.minimum(medians / self.incomes, _MOST_SAVINGS)
        return {"mortgage.savings": savings.tolist(), "mortgage.savings_spread": spread}

    def in_money(self, parameters: Parameters) -> dict[str, dict[str, float] | None]:
        """Each bracket's median budget and, with a mortgage, savings."""
        buyers, brackets = self._buyers(parameters), self.margins.brackets
        savings = None
        if buyers.mortgage is not None:
            amounts = buyers.mortgage.savings[:-1] * self.incomes
            savings = dict(zip(brackets, amounts.tolist(), strict=True))
        budgets = dict(zip(brackets, buyers.budgets[:-1].tolist(), strict=True))
        return {"budgets": budgets, "savings": savings}

    def _buyers(self, parameters: Parameters) -> Buyers:
        return build_buyers(validated(self.settings | self.keys(parameters)), len(self.incomes))

    def steady(self, parameters: Parameters) -> Steady:
        """Scale the rows and columns of (B - P)^(1-β), by budget and place, to both margins."""
        buyers = self._buyers(parameters)
        price, sizes = self.margins.price, self.margins.sizes
        price = price.clip(np.quantile(price, _CHEAPEST, weights=sizes, method="inverted_cdf"))
        edges = np.geomspace(price.min(), price.max() * _BEYOND_THE_DEAREST, _BANDS + 1)
        in_band, weight = _in_bands(buyers, edges), buyers.attractiveness_weight
        turnout = in_band.sum(axis=1)
        living = in_band * (self.margins.totals / turnout)[:, None]
        budgets = np.sqrt(edges[1:] * edges[:-1])
        left = np.maximum(budgets[:, None] - price, 0) / self.typical_price
        flows, pull = balance(
            (left > 0) * left ** (1 - weight), living.sum(axis=0), sizes, _SCALINGS
        )
        chances = flows / np.maximum(flows.sum(axis=1, keepdims=True), 1e-300)
        crowding = np.maximum(np.einsum("bp,b->p", chances, living.sum(axis=0)) / sizes - 1, 0.0)
        mix = np.einsum("bp,kb->pk", flows, living / living.sum(axis=0))
        log_attractiveness = np.log(pull / sizes) / weight
        if self.settings.get("city.social", True):
            log_attractiveness -= np.log(np.einsum("pk,k->p", mix, self.incomes) / sizes)
        shares = self.margins.totals / sizes.sum() / np.maximum(turnout, _LEAST_TURNOUT)
        budget_over_price = np.einsum("bp,b,p->", flows, budgets, 1 / price) / sizes.sum()
        return Steady(mix, log_attractiveness, shares, crowding, float(budget_over_price))

    def misfit(self, observed: Observed, most_over_price: float = np.inf) -> Misfit:
        """The function of the parameters whose squares a fit makes least: a row for each place.

        The last column is for what would raise the price: a buyer for whom a place has no room
        counts as misplaced, and so do budgets beyond a mean of `most_over_price` times the price.
        A place whose price is only a bound has no row.
        """
        weights = np.sqrt(observed.mix.sum(axis=1) / observed.mix.sum())

        def at(values: Floats) -> Floats:
            steady = self.steady(Parameters(*values))
            too_rich = max(steady.budget_over_price / most_over_price - 1, 0)
            too_dear = np.hypot(steady.crowding, too_rich)
            rows = np.column_stack([gaps(steady.mix, observed.mix), too_dear * weights])
            return rows[~observed.is_bound]

        return at


def in_one_unit(typical_price: float, typical_income: float) -> bool:
    """Whether prices and yearly incomes may be in the same money."""
    return 0.2 <= typical_price / typical_income <= 100


def _in_bands(buyers: Buyers, edges: Floats) -> Floats:
    """The share of each class whose reservation price lies in each band. The last has no end."""
    classes, z = np.arange(len(buyers.incomes) - 1)[:, None], np.linspace(-8, 8, 801)
    most = reservation_price(
        buyers.own_budgets(classes, z), buyers.rates[classes], buyers.duty_bands
    )
    above = ndtr([-np.interp(np.log(edges[:-1]), np.log(each), z) for each in most])
    return np.asarray(1e-30 - np.diff(above, append=0.0), float)  # So that no band is empty.
