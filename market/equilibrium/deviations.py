"""The limits that a trader tries in place of its own, and what the best of them would gain."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from market.equilibrium.game import ROUNDING, Game, Payoffs
from market.equilibrium.strategy import KNOTS, Strategy
from market.numerics.arrays import Floats
from market.orders import Side

# Limits tried besides the strategy's own, in a step of the search and in the check.
_IN_A_STEP, _IN_THE_CHECK = 24, 40
# The check takes two more values between each pair of knots.
_CHECKED_VALUES = 3 * KNOTS - 2
# How far the search looks beyond all the limits in use, and the check, in widths of their range.
_MARGIN, _FAR = 0.1, np.array([0.25, 0.5, 1, 3, 10, 1000])
STEP_LIMITS = KNOTS + _IN_A_STEP
CHECK_LIMITS = _CHECKED_VALUES + _IN_THE_CHECK + 2 * len(_FAR) + 5
"""About how many rounds a draw takes."""


class Regret(NamedTuple):
    """Of one trader, as means over its values."""

    epsilon: float
    """What the best limit gains over the strategy's."""
    best_gain: float

    @property
    def relative(self) -> float:
        """Of what the trader could gain; 1 for a trader who loses by its strategy."""
        return self.epsilon and self.epsilon / max(self.best_gain, self.epsilon)


def explore(
    game: Game, side: Side, profile: Mapping[Side, Strategy], last: Payoffs | None, draws: int
) -> Payoffs:
    """The payoffs for a step of the search."""
    numbers = np.array([law.low for law in game.laws.values() if law.is_one_number])
    tried = profile[side].limits, numbers, _spread(game, profile, last, _IN_A_STEP)
    return game.payoffs(side, game.allowed(*tried), profile, draws)


def regret(
    game: Game, side: Side, profile: Mapping[Side, Strategy], last: Payoffs | None, draws: int
) -> Regret:
    """Measured on fresh draws. Noise tends to overstate it, since the best of many is taken."""
    law = game.laws[side]
    ranks = law.spread_ranks(_CHECKED_VALUES)
    values = law.at(ranks)
    own = profile[side](values).clip(max=game.ceiling)
    low, high = _range(profile)
    tried = (
        own,
        _spread(game, profile, last, _IN_THE_CHECK),
        *(beside(_crowded(each)) for each in profile.values()),
        far_from(low, high),
    )
    payoffs = game.payoffs(side, game.allowed(*tried), profile, draws)
    gains = payoffs.gains(values)
    played = gains[np.arange(len(own)), payoffs.position(own)]
    return mean_regret(gains.max(axis=1), played, ranks, high)


def mean_regret(best: Floats, played: Floats, ranks: Floats, top_price: float) -> Regret:
    """From the gains of the best limit and of the strategy, for the values at `ranks`."""
    forgone = best - played
    forgone[forgone <= ROUNDING * top_price] = 0
    return Regret(float(np.trapezoid(forgone, ranks)), float(np.trapezoid(best, ranks)))


def far_from(low: float, high: float) -> Floats:
    """Limits well outside a range, on both sides of it. Some are below 0."""
    return np.concatenate((low - _FAR * (high - low), high + _FAR * (high - low), [0.0]))


def beside(prices: Floats) -> Floats:
    """Where many may send one limit, a hair's breadth more or less can gain much."""
    return np.concatenate((np.nextafter(prices, 0), prices, np.nextafter(prices, np.inf)))


def _range(profile: Mapping[Side, Strategy]) -> tuple[float, float]:
    used = np.concatenate([each.limits for each in profile.values()])
    low, high = float(used.min()), float(used.max())
    return (low, high) if low < high else (0.0, max(each.values[-1] for each in profile.values()))


def _spread(
    game: Game, profile: Mapping[Side, Strategy], last: Payoffs | None, count: int
) -> Floats:
    """Random limits, three in four of them where the chance of trading was last seen to change."""
    low, high = _range(profile)
    margin = _MARGIN * (high - low)
    low, high = max(low - margin, 0.0), high + margin
    points, change = np.array([low, high]), np.zeros(2)
    if last is not None:
        points = np.union1d(points, last.limits.clip(low, high))
        chance = np.interp(points, last.limits, last.chance)
        change = np.abs(np.diff(chance, prepend=chance[0])).cumsum()
    measure = 3 * change / (change[-1] or 1) + (points - low) / (high - low)
    strata = (np.arange(count) + game.rng.random(count)) / count
    return np.asarray(np.interp(strata * measure[-1], measure, points))


def _crowded(strategy: Strategy) -> Floats:
    limits, counts = np.unique(strategy.limits, return_counts=True)
    return np.union1d(limits[counts > 1], limits[[0, -1]])
