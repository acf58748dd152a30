"""Who lives where, given the prices: the steady state in closed form, and its three parameters."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtrit

from city.buyers import Buyers
from market.numerics.arrays import Floats
from scenarios.fitting.observed import Margins
from scenarios.fitting.skill import balance, gaps
from scenarios.spec.demand import build_buyers
from scenarios.spec.keys import Settings
from scenarios.spec.validation import validated

# A class's buyers are taken at so many levels of z, up to so many standard deviations.
_LEVELS, _REACH = 40, 4.5
_MOST_SAVINGS, _STEP = 1000, 0.01


class Parameters(NamedTuple):
    """Of budgets or, with a mortgage, of savings."""

    level: float
    """The log of the median at the typical income, over the typical price."""
    elasticity: float
    """γ: that of the median with respect to income."""
    spread: float
    """σ: the standard deviation of the log, within a bracket."""


LOWEST, HIGHEST = Parameters(-5.0, -1.0, 0.05), Parameters(3.0, 3.0, 3.0)
FIRST_GUESS = Parameters(0.0, 0.5, 1.0)


class Steady(NamedTuple):
    """A city in which buyers come to each place in proportion to its size."""

    mix: Floats
    log_attractiveness: Floats
    """The intrinsic attractiveness that brings this about, up to a common factor."""
    shares: Floats
    """Of buyers by bracket, with those who can afford no place."""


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

    def buyers(self, parameters: Parameters) -> Buyers:
        """The buyers that the parameters stand for."""
        return build_buyers(validated(self.settings | self.keys(parameters)), len(self.incomes))

    def steady(self, parameters: Parameters) -> Steady:
        """Scale the rows and columns of (B - C(P))^(1-β), by budget and place, to both margins."""
        buyers, price, sizes = self.buyers(parameters), self.margins.price, self.margins.sizes
        classes, weight = np.arange(len(self.incomes))[:, None], buyers.attractiveness_weight
        cost = price + buyers.tax(classes, price)
        z, density = _those_who_can_pay(buyers, cost.min(axis=1))
        left = np.maximum(buyers.own_budgets(classes, z)[:, :, None] - cost[:, None, :], 0.0)
        appeal = (left > 0) * (left / self.typical_price) ** (1 - weight)
        turnout = density.sum(axis=1)
        rows = density * (self.margins.totals / turnout)[:, None]
        down, across = balance(appeal.reshape(-1, len(price)), rows.ravel(), sizes)
        mix = np.einsum("kzp,kz->pk", appeal, down.reshape(z.shape))
        mix += (mix.sum(axis=1, keepdims=True) == 0) * (classes.T == classes.max())  # Out of reach.
        mix *= (sizes / mix.sum(axis=1))[:, None]
        log_attractiveness = np.log(across / sizes) / weight
        if self.settings.get("city.social", True):
            log_attractiveness -= np.log(np.einsum("pk,k->p", mix, self.incomes) / sizes)
        shares = self.margins.totals / np.maximum(turnout, 0.05 * turnout.max())
        return Steady(mix, log_attractiveness, shares / shares.sum())

    def estimate(
        self, observed: Floats, start: Parameters, correction: Floats | float = 0.0
    ) -> tuple[Parameters, Floats]:
        """The parameters nearest to the observed mix, and the half-widths of their 95% intervals.

        `correction` is what a simulation adds to the closed form. The intervals take the places
        to be independent of each other, and allow the gaps within one to be related in any way.
        """

        def misfit(values: Floats) -> Floats:
            return gaps(self.steady(Parameters(*values)).mix + correction, observed).ravel()

        def slopes(values: Floats) -> Floats:
            # A wide step, as the levels of z leave small kinks.
            ends = [misfit(values + step) - misfit(values - step) for step in _STEP * np.eye(3)]
            return np.column_stack(ends) / (2 * _STEP)

        best = least_squares(
            misfit, start, slopes, (LOWEST, HIGHEST), ftol=1e-4, xtol=1e-3, gtol=None, max_nfev=25
        )
        by_place = (best.jac * best.fun[:, None]).reshape(len(observed), -1, 3).sum(axis=1)
        influence = np.einsum("ij,pj->pi", np.linalg.pinv(best.jac.T @ best.jac), by_place)
        freedom = len(observed) - 3
        errors = np.sqrt((influence**2).sum(axis=0) * len(observed) / freedom)
        return Parameters(*best.x.tolist()), stdtrit(freedom, 0.975) * errors


def _those_who_can_pay(buyers: Buyers, cheapest: Floats) -> tuple[Floats, Floats]:
    """By class, levels of z from where a budget first covers some place, and the share at each."""
    classes, ladder = np.arange(len(cheapest))[:, None], np.linspace(-_REACH, _REACH, 200)
    rungs = zip(cheapest, buyers.own_budgets(classes, ladder), strict=True)
    lowest = np.array([[np.interp(cost, budgets, ladder)] for cost, budgets in rungs])
    width = (np.maximum(_REACH, lowest + 1) - lowest) / _LEVELS
    z = lowest + width * (np.arange(_LEVELS) + 0.5)
    return z, np.exp(-(z**2) / 2) * width / np.sqrt(2 * np.pi)
