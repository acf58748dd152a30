"""Running a city until it has settled, by the marginal standard error rule (MSER-5).

White (1997), Simulation 69, 323-334; White, Cobb and Spratt (2000), Winter Simulation Conference.
"""

from collections.abc import Callable, Iterator
from math import ceil
from typing import NamedTuple

import numpy as np

from events.clock import Clock
from events.regret import ENOUGH
from events.seller_regret import SELLERS_ENOUGH, seller_regret
from market.numerics.arrays import Floats
from scenarios.results.drift import WATCHED, Levels, drifts, is_stuck, levels
from scenarios.spec.limits import WINDOW
from scenarios.spec.plan import Plan

_BATCH = 5
# The last few batches agree by chance too often to count as a steady state.
_LAST_BATCHES = 5
_BETWEEN_CHECKS = 50


class Window(NamedTuple):
    """The steps that are averaged: those after `burn_in`, up to `end`."""

    burn_in: int
    end: int
    moving: tuple[str, ...] = ()
    """What had not settled, if the run gave up waiting."""

    @property
    def length(self) -> int:
        """In steps."""
        return self.end - self.burn_in


def truncation(batches: Floats) -> int:
    """How many first rows to drop for the rest to have the least standard error of the mean.

    The errors of several columns are added up.

    >>> truncation(np.array([[9.0], [5], [1], [2], [1], [2], [1], [2], [1], [2]]))
    2
    """
    backwards = batches[::-1] - batches[-1]
    kept = np.arange(1, len(batches) + 1)[:, None]
    squares = np.cumsum(backwards**2, axis=0) - np.cumsum(backwards, axis=0) ** 2 / kept
    return int(np.argmin((squares / kept**2).sum(axis=1)[: _LAST_BATCHES - 1 : -1]))


def run_to_window(
    plan: Plan, clock: Clock, advance: Callable[[int], object] | None = None
) -> Window:
    """Take the run to the end of its window, which may have to be found.

    `advance` stands in for the clock's own. The window follows from the plan and the history alone,
    however the run was driven so far, unless traders learn: regret is known only for the present.
    """
    history = clock.recorder
    advance = advance or clock.advance
    if plan.burn_in is not None:
        advance(plan.steps)
        return Window(plan.burn_in, plan.steps)
    limit, inhabited = plan.setup.steps, plan.setup.places.dwellings > 0
    since = max((ceil(time) for time, _ in plan.setup.changes if time < limit), default=0)
    batches: list[Levels] = []
    moving: tuple[str, ...] = WATCHED
    for end in _checks(since, plan.steps, limit):
        advance(end)
        burn_in = end - WINDOW
        if is_stuck(plan, history, burn_in, end):
            return Window(burn_in, end)
        for start in range(since + _BATCH * len(batches), burn_in - _BATCH + 1, _BATCH):
            batches.append(levels(history, inhabited, start, start + _BATCH))
        moving = _in_transient(batches) or tuple(drifts(history, inhabited, burn_in, end))
        if not moving and (history.rounds.regret(burn_in, end) or 0) > ENOUGH:
            moving = ("what buyers have learnt",)
        if not moving and (seller_regret(clock) or 0) > SELLERS_ENOUGH:
            moving = ("what sellers have learnt",)
        if not moving:
            return Window(burn_in, end)
    advance(limit)
    return Window(limit - WINDOW, limit, moving)


def _checks(since: int, least: int, limit: int) -> Iterator[int]:
    """The steps at which a run may end. They thin out, so that checking stays cheap."""
    end = since + 2 * WINDOW
    if end > limit:
        return
    while end < limit:
        if end >= least:
            yield end
        end += _BETWEEN_CHECKS * (1 + (end - since) // 1000)
    yield limit


def _in_transient(batches: list[Levels]) -> tuple[str, ...]:
    """The rule's own sign of too short a run: it would drop more than half."""
    series = zip(WATCHED, map(np.array, zip(*batches, strict=True)), strict=True)
    return tuple(name for name, values in series if truncation(values) > len(values) / 2)
