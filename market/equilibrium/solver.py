"""The search for an equilibrium: best responses from the truth, then mixed strategies."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from market.equilibrium import deviations, mixed
from market.equilibrium.deviations import Regret
from market.equilibrium.game import Game, Market, Payoffs, Surplus
from market.equilibrium.mixed import MixedStrategy
from market.equilibrium.strategy import KNOTS, Pace, Strategy, average, truthful
from market.numerics.arrays import Floats
from market.orders import BUY, SELL, Side

TOLERANCE, MIXED_TOLERANCE = 0.005, 0.01
"""The share of its expected gain that a trader may forgo, in what is called an equilibrium."""
# The second is tried only if the first fails. It goes on from there, and keeps sharper corners.
_PACES = Pace(0.2, 0.3, 20), Pace(0.1, 0.02, 3)
# Steps on a quarter of the draws come near the answer; the mean of those that follow is taken.
ROUGH_STEPS, FINE_STEPS = 50, 30
# The draws for the check, and for the surplus, as multiples of those in a fine step.
CHECK_DRAWS, SURPLUS_DRAWS = 8, 256
# A miss of up to this share may be noise. The search is then made with more draws.
_NEAR_MISS, _MORE_DRAWS = 0.03, 4
# The draws for the check of a mixed answer, as a multiple of those in a step.
_MIXED_CHECK_DRAWS = 32


class Candidate(NamedTuple):
    """Where one search ended, which is an equilibrium only if `converged`."""

    strategies: Mapping[Side, Strategy | MixedStrategy]
    regrets: Mapping[Side, Regret]
    """Of the sides that choose."""
    draws: int

    @property
    def is_mixed(self) -> bool:
        """Whether any side draws its limits by lot."""
        return any(isinstance(each, MixedStrategy) for each in self.strategies.values())

    @property
    def relative_epsilon(self) -> float:
        """The share of its best gain that a trader forgoes, on the side that forgoes most."""
        return max(each.relative for each in self.regrets.values())

    @property
    def converged(self) -> bool:
        """Whether that share is within the tolerance."""
        return self.relative_epsilon <= (MIXED_TOLERANCE if self.is_mixed else TOLERANCE)


@dataclass(frozen=True)
class Solution:
    """The best candidate, and what happens when it is played."""

    best: Candidate
    chances: Mapping[Side, Floats]
    """Of trading: at each knot of a pure strategy, and in each band of a mixed one."""
    surplus: Surplus
    truthful_surplus: Surplus


class _RoundCount:
    """The rounds that have been cleared, and those that are expected."""

    def __init__(self, progress: Callable[[int, int], object], total: int) -> None:
        self.progress, self.done, self.total = progress, 0, total

    def __call__(self, cleared: int) -> None:
        self.done += cleared
        self.progress(min(self.done, self.total - 1), self.total)


def solve(
    market: Market,
    choosing: Collection[Side],
    draws: int,
    seed: int,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Solution:
    """Sides not among `choosing` are truthful. `draws` is a power of 2, and 4 or more.

    `progress` is told how many rounds have been cleared, and how many are expected.
    """
    sides, laws = [side for side in (BUY, SELL) if side in choosing], market.laws
    rounds = _RoundCount(progress, 2 * draws * (SURPLUS_DRAWS + CHECK_DRAWS * KNOTS))
    game = Game(market, np.random.default_rng(seed), rounds)
    truth = {BUY: truthful(BUY, laws[BUY], laws[SELL]), SELL: truthful(SELL, laws[SELL], laws[BUY])}
    tried: list[Candidate] = []
    for search in (_in_pure_strategies, _in_mixed_strategies):
        for count in (draws, _MORE_DRAWS * draws):
            # Each starts afresh, since noise leaves kinks that a search is slow to lose.
            tried.append(search(game, truth, sides, count, rounds))
            if tried[-1].converged or tried[-1].relative_epsilon > _NEAR_MISS:
                break
        if tried[-1].converged:
            break
    best = min(tried, key=lambda each: (not each.converged, each.relative_epsilon))
    chances = {
        side: game.chances(side, each.limits, best.strategies, CHECK_DRAWS * draws)
        for side, each in best.strategies.items()
    }
    played = {
        side: partial(each.draw, rng=game.rng) if isinstance(each, MixedStrategy) else each
        for side, each in best.strategies.items()
    }
    # Both on the same draws, so that their difference is the strategies' doing.
    surplus, truthful_surplus = (
        Game(market, np.random.default_rng([seed, 1]), rounds).surplus(each, SURPLUS_DRAWS * draws)
        for each in (played, truth)
    )
    progress(rounds.total, rounds.total)
    return Solution(best, chances, surplus, truthful_surplus)


def _in_pure_strategies(
    game: Game, truth: Mapping[Side, Strategy], sides: list[Side], draws: int, rounds: _RoundCount
) -> Candidate:
    steps = (ROUGH_STEPS // 4 + FINE_STEPS + 1) * deviations.STEP_LIMITS
    profile = truth
    for pace in _PACES:
        rounds.total += len(sides) * draws * (steps + CHECK_DRAWS * deviations.CHECK_LIMITS)
        profile, last = _search(game, profile, sides, pace, draws)
        regrets = {
            side: deviations.regret(game, side, profile, last[side], CHECK_DRAWS * draws)
            for side in sides
        }
        if (found := Candidate(profile, regrets, draws)).converged:
            break
    return found


def _in_mixed_strategies(
    game: Game, truth: Mapping[Side, Strategy], sides: list[Side], draws: int, rounds: _RoundCount
) -> Candidate:
    rounds.total += len(sides) * draws * mixed.BANDS * (mixed.STEPS + 3 * _MIXED_CHECK_DRAWS)
    found = mixed.search(game, truth, sides, draws)
    profile: dict[Side, Strategy | MixedStrategy] = {**truth, **found}
    regrets = {
        side: mixed.regret(game, side, own, profile, _MIXED_CHECK_DRAWS * draws)
        for side, own in found.items()
    }
    return Candidate(profile, regrets, draws)


def _search(
    game: Game, start: Mapping[Side, Strategy], sides: list[Side], pace: Pace, draws: int
) -> tuple[dict[Side, Strategy], dict[Side, Payoffs]]:
    profile, path = dict(start), []
    last: dict[Side, Payoffs] = {}
    for count in [draws // 4] * ROUGH_STEPS + [draws] * FINE_STEPS:
        for side in sides:
            last[side] = deviations.explore(game, side, profile, last.get(side), count)
            revised = profile[side].revised(last[side], pace)
            profile[side] = revised.with_limits(revised.limits.clip(max=game.ceiling))
        path.append(dict(profile))
    for side in sides:
        profile[side] = _tidied(average([each[side] for each in path[-FINE_STEPS:]]), last[side])
    return profile, last


def _tidied(strategy: Strategy, payoffs: Payoffs) -> Strategy:
    """A limit that never trades is arbitrary, so let it not go beyond the trader's value."""
    idle = np.interp(strategy.limits, payoffs.limits, payoffs.chance) == 0
    beyond = strategy.sign * (strategy.limits - strategy.values) > 0
    return strategy.with_limits(np.where(idle & beyond, strategy.values, strategy.limits))
