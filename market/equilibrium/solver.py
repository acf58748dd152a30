"""The search for an equilibrium: damped best responses from the truth, and then a check."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np

from market.equilibrium import deviations
from market.equilibrium.deviations import Regret
from market.equilibrium.distribution import Distribution
from market.equilibrium.game import Game, Payoffs, Surplus
from market.equilibrium.strategy import KNOTS, Pace, Strategy, average, truthful
from market.numerics.arrays import Floats
from market.orders import BUY, SELL, Side
from market.rule import Rule

TOLERANCE = 0.005
"""The share of its expected gain that a trader may forgo, in what is called an equilibrium."""
# The second is tried only if the first fails. It goes on from there, and keeps sharper corners.
_PACES = Pace(0.2, 0.3, 20), Pace(0.1, 0.02, 3)
# Steps on a quarter of the draws come near the answer; the mean of those that follow is taken.
ROUGH_STEPS, FINE_STEPS = 50, 30
# The draws for the check, and for the surplus, as multiples of those in a fine step.
CHECK_DRAWS, SURPLUS_DRAWS = 8, 256


@dataclass(frozen=True)
class Solution:
    """Where the search ended, which is an equilibrium only if `converged`."""

    strategies: Mapping[Side, Strategy]
    chances: Mapping[Side, Floats]
    """Of trading, at each knot."""
    regrets: Mapping[Side, Regret]
    """Of the sides that choose."""
    surplus: Surplus
    truthful_surplus: Surplus

    @property
    def converged(self) -> bool:
        return _is_equilibrium(self.regrets)


def solve(
    rule: Rule,
    counts: Mapping[Side, int],
    laws: Mapping[Side, Distribution],
    choosing: Collection[Side],
    draws: int,
    seed: int,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Solution:
    """Sides not among `choosing` are truthful. `draws` is a power of 2, and 4 or more.

    `progress` is told how many rounds have been cleared, and how many are expected.
    """
    sides = [side for side in (BUY, SELL) if side in choosing]
    steps = (ROUGH_STEPS // 4 + FINE_STEPS + 1) * deviations.STEP_LIMITS
    attempt = len(sides) * draws * (steps + CHECK_DRAWS * deviations.CHECK_LIMITS)
    done, total = 0, attempt + 2 * draws * (SURPLUS_DRAWS + CHECK_DRAWS * KNOTS)

    def cleared(rounds: int) -> None:
        nonlocal done
        done += rounds
        progress(min(done, total - 1), total)

    game = Game(rule, counts, laws, np.random.default_rng(seed), cleared)
    truth = {BUY: truthful(BUY, laws[BUY], laws[SELL]), SELL: truthful(SELL, laws[SELL], laws[BUY])}
    profile = truth
    for number, pace in enumerate(_PACES):
        total += attempt if number else 0
        profile, last = _search(game, profile, sides, pace, draws)
        regrets = {
            side: deviations.regret(game, side, profile, last[side], CHECK_DRAWS * draws)
            for side in sides
        }
        if _is_equilibrium(regrets):
            break
    chances = {side: _chances(game, side, profile, CHECK_DRAWS * draws) for side in profile}
    # Both on the same draws, so that their difference is the strategies' doing.
    surplus, truthful_surplus = (
        Game(rule, counts, laws, np.random.default_rng([seed, 1]), cleared).surplus(
            each, SURPLUS_DRAWS * draws
        )
        for each in (profile, truth)
    )
    progress(total, total)
    return Solution(profile, chances, regrets, surplus, truthful_surplus)


def _search(
    game: Game, start: Mapping[Side, Strategy], sides: list[Side], pace: Pace, draws: int
) -> tuple[dict[Side, Strategy], dict[Side, Payoffs]]:
    profile, path = dict(start), []
    last: dict[Side, Payoffs] = {}
    for count in [draws // 4] * ROUGH_STEPS + [draws] * FINE_STEPS:
        for side in sides:
            last[side] = deviations.explore(game, side, profile, last.get(side), count)
            profile[side] = profile[side].revised(last[side], pace)
        path.append(dict(profile))
    for side in sides:
        profile[side] = _tidied(average([each[side] for each in path[-FINE_STEPS:]]), last[side])
    return profile, last


def _tidied(strategy: Strategy, payoffs: Payoffs) -> Strategy:
    """A limit that never trades is arbitrary, so let it not go beyond the trader's value."""
    idle = np.interp(strategy.limits, payoffs.limits, payoffs.chance) == 0
    beyond = strategy.sign * (strategy.limits - strategy.values) > 0
    return strategy.with_limits(np.where(idle & beyond, strategy.values, strategy.limits))


def _chances(game: Game, side: Side, profile: Mapping[Side, Strategy], draws: int) -> Floats:
    payoffs = game.payoffs(side, np.unique(profile[side].limits), profile, draws)
    return payoffs.chance[payoffs.position(profile[side].limits)]


def _is_equilibrium(regrets: Mapping[Side, Regret]) -> bool:
    return all(each.relative <= TOLERANCE for each in regrets.values())
