"""One side's strategy, and a step from it towards the best response."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from market.equilibrium.distribution import Distribution
from market.equilibrium.game import ROUNDING, Payoffs
from market.numerics.arrays import Floats
from market.orders import BUY, Side

KNOTS = 25
# The weight of a value that does not trade: its limit just carries on the line of those that do.
_LEAST_WEIGHT = 1e-6
# A chance of trading that leaps from 0 to this share of its greatest has met a reserve price.
_LEAP = 0.1


class Pace(NamedTuple):
    """Sampling noise in one side's strategy feeds on itself, unless it is damped and smoothed."""

    share: float
    """Of the way to the best response, in each step."""
    smooth_response: float
    """The penalty on the response's curvature. It removes noise, but rounds real corners too."""
    smooth_step: float
    """The same for the step, which slows wiggles and leaves the equilibrium where it is."""


@dataclass(frozen=True, eq=False)
class Strategy:
    """The limit for each value, in straight lines between knots."""

    side: Side
    values: Floats
    limits: Floats

    def __call__(self, values: Floats) -> Floats:
        return np.interp(values, self.values, self.limits)

    @property
    def sign(self) -> int:
        """A seller is a buyer at negative prices."""
        return 1 if self.side is BUY else -1

    def with_limits(self, limits: Floats) -> "Strategy":
        """The same knots with other limits, none below 0."""
        return replace(self, limits=np.maximum(limits, 0.0))

    def revised(self, payoffs: Payoffs, pace: Pace) -> "Strategy":
        """One step towards the best response. This strategy's limits must be among `payoffs`."""
        gains, noise = payoffs.gains(self.values), ROUNDING * payoffs.limits[-1]
        best = gains.max(axis=1)
        # Of limits that are equally good, the nearest to the truth.
        from_truth = np.abs(payoffs.limits - self.values[:, None])
        choice = np.where(gains >= best[:, None] - noise, from_truth, np.inf).argmin(axis=1)
        chance = np.maximum(payoffs.chance[choice], payoffs.chance[payoffs.position(self.limits)])
        weights = chance / (chance.max() or 1) + _LEAST_WEIGHT
        shading = self._smoothed(
            payoffs.limits[choice] - self.values, weights, pace.smooth_response
        )
        step = self._smoothed(self.values + shading - self.limits, weights, pace.smooth_step)
        limits = self.limits + pace.share * step
        if (reserve := self._reserve(payoffs)) is not None:
            # Smoothing must not push one who can gain just short of it.
            willing = (best > noise) | (self.values == reserve)
            limits[willing & (self.sign * (limits - reserve) < 0)] = reserve
        return self.with_limits(limits)

    def _reserve(self, payoffs: Payoffs) -> float | None:
        (trading,) = payoffs.chance.nonzero()
        if not len(trading):
            return None
        first = trading[:: self.sign][0]
        leaps = payoffs.chance[first] >= _LEAP * payoffs.chance.max()
        return float(payoffs.limits[first]) if leaps else None

    def _smoothed(self, heights: Floats, weights: Floats, penalty: float) -> Floats:
        """Whittaker's smoother: weighted least squares, with a penalty on changes of slope."""
        gaps, unit = np.diff(self.values), np.eye(len(self.values))
        shorter = np.minimum(gaps[:-1], gaps[1:])
        rises = np.diff(unit, axis=0)
        bends = (rises[1:].T * (shorter / gaps[1:]) - rises[:-1].T * (shorter / gaps[:-1])).T
        system = weights * unit + penalty * bends.T @ bends
        return np.linalg.solve(system, weights * heights).astype(float)


def truthful(side: Side, law: Distribution, opposite: Distribution) -> Strategy:
    """Each value as its own limit."""
    values = law.at(law.spread_ranks(KNOTS))
    if opposite.is_one_number and law.low < opposite.low < law.high:
        # Trade begins there, so the strategy has a corner.
        values[1 + np.abs(values[1:-1] - opposite.low).argmin()] = opposite.low
    values = np.unique(values)
    return Strategy(side, values, values)


def average(strategies: list[Strategy]) -> Strategy:
    """The mean of strategies that share their knots."""
    limits = np.array([each.limits for each in strategies])
    # A mean of equal limits can round to just short of a reserve price.
    mean = limits.mean(axis=0).clip(limits.min(axis=0), limits.max(axis=0))
    return strategies[0].with_limits(mean)
