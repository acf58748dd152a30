"""How much more learning buyers could have earned, found by trying other bids on recorded steps."""

from math import ceil
from typing import NamedTuple

import numpy as np

from city.buyers import Arrivals, Buyers
from city.learning import MULTIPLES, capped_bid
from city.state import City
from market.engines.requests import Snapshot
from market.engines.trials import try_limits
from market.numerics.arrays import Floats, Ints, Records
from market.numerics.compiling import compiled

ENOUGH = 0.03
"""Learners have got far enough at this regret."""
HIGH_FOR_A_CLASS = 0.1
"""A class is named whose own regret is above this, and at twice its sampling error."""

# So many buyers of a window are kept, in no fewer steps than this.
_BUYERS = 30_000
_STEPS = 10
# Trials end once so many buyers show a regret that is this many times its sampling error, unless
# that error reaches `ENOUGH`.
_FEWEST = 2_000
_CLEAR = 3.0
# The summary's figure is quoted, so one that is above `ENOUGH` must be known better.
_PRECISE = 10.0
# A trial clears a whole place again, so fewer are made where a buyer has more rivals than this.
_RIVALS = 25
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_JUST_ABOVE = 1 + 1e-6


class RecordedFlow(NamedTuple):
    """A step as its books saw it: how they stood, what they were sent, and how long a bid lasts."""

    start: Snapshot
    requests: list[Records]
    bid_patience: float = 0.0


class _Round(NamedTuple):
    flow: RecordedFlow
    ids: Ints
    arrivals: Arrivals
    multiples: Floats
    """Those that the learners chose from."""
    buyers: Buyers
    price: Floats
    attractiveness: Floats


class _Gains(NamedTuple):
    """By class, summed over the buyers who were tried."""

    earned: Floats
    gain: Floats
    """What the class's best multiple would have earned it more; 0 if it did better than any."""
    error: Floats
    """The sampling error of that."""

    @property
    def regret(self) -> float:
        """Learners who earned nothing, but could have, have a regret of 1."""
        earned = self.earned.sum()
        return float(self.gain.sum() / earned) if earned else float(self.gain.any())


class RecordedRounds:
    """A sample of the last `window` steps after `burn_in`, to which `buyers` come in each.

    Regret is what each class would have gained by its best multiple, over what all earned. It is
    for the steps after `start` up to `stop`, and None if they had no learner.
    """

    def __init__(self, burn_in: int, window: int, buyers: int, seed: int) -> None:
        self._burn_in = burn_in
        self._window = window
        self._seed = seed
        self._stride = max(1, min(ceil(buyers * window / _BUYERS), window // _STEPS))
        self._rounds: dict[int, _Round] = {}
        self._found: dict[tuple[int, int, bool], _Gains | None] = {}

    def wants(self, step: int, bid_patience: float = 0.0) -> bool:
        """Whether a step is in the sample, or bids from one that is are still waiting in it."""
        earlier = range(min(ceil(bid_patience), 2 * self._stride) + 1)
        return step > self._burn_in and any(self._is_sampled(step - back) for back in earlier)

    def add(self, step: int, city: City, flow: RecordedFlow, ids: Ints, arrivals: Arrivals) -> None:
        """Keep a step, before its publication. `ids` are those of the `arrivals`' bids."""
        if city.learning_buyers is None:
            return
        self._rounds[step] = _Round(
            flow=flow,
            ids=ids,
            arrivals=arrivals,
            multiples=city.learning_buyers.learning.options,
            buyers=city.buyers,
            price=city.price.copy(),
            attractiveness=city.attractiveness.copy(),
        )
        while (oldest := next(iter(self._rounds))) <= step - self._window:
            del self._rounds[oldest]

    def regret(self, start: int, stop: int) -> float | None:
        """Among the learners' own multiples. This says how far their learning has got."""
        found = self._gains(start, stop, off_the_grid=False)
        return None if found is None else found.regret

    def regret_for_any_bid(self, start: int, stop: int) -> float | None:
        """With bids just above each multiple as well, and between each two."""
        found = self._gains(start, stop, off_the_grid=True)
        return None if found is None else max(found.regret, self.regret(start, stop) or 0.0)

    def classes_with_high_regret(self, start: int, stop: int) -> dict[int, float]:
        """The regret of each among its own multiples, by its number from 1."""
        found = self._gains(start, stop, off_the_grid=False)
        if found is None:
            return {}
        is_high = (found.gain > HIGH_FOR_A_CLASS * found.earned) & (found.gain > 2 * found.error)
        return {
            k + 1: float(found.gain[k] / (found.earned[k] or found.gain[k]))
            for k in np.flatnonzero(is_high).tolist()
        }

    def _is_sampled(self, step: int) -> bool:
        """One step in each stride. The golden ratio keeps it out of time with any clearings."""
        stride, turn = divmod(step - 1, self._stride)
        return turn == int(stride * _GOLDEN_RATIO % 1 * self._stride)

    def _gains(self, start: int, stop: int, *, off_the_grid: bool) -> _Gains | None:
        key = start, stop, off_the_grid
        if key not in self._found:
            steps = [s for s in self._rounds if start < s <= stop and self._is_sampled(s)]
            whole = [s for s in steps if s + ceil(self._rounds[s].flow.bid_patience) <= stop]
            steps = [step for step in whole or steps if len(self._rounds[step].ids)]
            self._found[key] = self._measure(steps, stop, off_the_grid) if steps else None
        return self._found[key]

    def _measure(self, steps: list[int], stop: int, off_the_grid: bool) -> _Gains:
        rng = np.random.default_rng([self._seed, stop])
        multiples = np.unique(np.concatenate([self._rounds[step].multiples for step in steps]))
        if off_the_grid:
            multiples = _finer(multiples)
        classes = len(self._rounds[steps[0]].buyers.incomes)
        earned = np.zeros(classes)
        gains = np.zeros((classes, len(multiples)))
        squares = np.zeros_like(gains)
        tried = 0
        for step in rng.permutation(steps).tolist():
            past = self._rounds[step]
            rivals = np.bincount(past.arrivals.place)[past.arrivals.place].mean()
            buyers = max(_FEWEST, _BUYERS * min(1, _RIVALS / rivals))
            rows = rng.permutation(len(past.ids))[: ceil(buyers / len(steps))]
            chosen = past.multiples[past.arrivals.bid_choice[rows] % len(past.multiples)]
            own, utility = self._utilities(step, stop, rows, chosen, multiples, rng)
            income_class = past.arrivals.income_class[rows]
            earned += np.bincount(income_class, own, classes)
            _add_by_class(income_class, utility - own[:, None], gains, squares)
            tried += len(rows)
            best = np.arange(classes), gains.argmax(axis=1)
            found = _Gains(earned, np.maximum(gains[best], 0.0), np.sqrt(squares[best]))
            gain = found.gain.sum()
            clear = _PRECISE if off_the_grid and gain > ENOUGH * earned.sum() else _CLEAR
            margin = min(gain / clear, abs(gain - ENOUGH * earned.sum()))
            if tried >= _FEWEST and margin > found.error.sum():
                break
        return found

    def _utilities(
        self,
        step: int,
        stop: int,
        rows: Ints,
        chosen: Floats,
        multiples: Floats,
        rng: np.random.Generator,
    ) -> tuple[Floats, Floats]:
        """What each of these buyers earns by the multiple that it has `chosen`, and then what by
        each of the `multiples`, had it alone bid so."""
        past = self._rounds[step]
        later = range(step, min(step + ceil(past.flow.bid_patience), stop) + 1)
        sent = [part for s in later if s in self._rounds for part in self._rounds[s].flow.requests]
        some = past.arrivals.rows(rows)
        tried = np.column_stack((chosen, np.tile(multiples, (len(rows), 1))))
        bids = capped_bid(some.reservation_price[:, None], past.price[some.place, None], tried)
        paid = try_limits(past.flow.start, sent, past.ids[rows], bids, rng)
        each_trial = Arrivals._make(column.repeat(paid.shape[1]) for column in some)
        earned = past.buyers.utility(each_trial, paid.ravel(), past.attractiveness)
        earned = earned.reshape(paid.shape)
        return earned[:, 0], earned[:, 1:]


def _finer(own: Floats) -> Floats:
    """One just above each of these multiples and of the default ones, and one between each two."""
    grid = np.union1d(own[:-1], MULTIPLES)
    finer: Floats = np.unique([*grid * _JUST_ABOVE, *(grid[1:] + grid[:-1]) / 2, np.inf])
    return finer


@compiled
def _add_by_class(income_class: Ints, gain: Floats, sums: Floats, squares: Floats) -> None:
    """`gain` has a row for each buyer, and the other two a row for each class."""
    for buyer, k in enumerate(income_class):
        for multiple in range(gain.shape[1]):
            sums[k, multiple] += gain[buyer, multiple]
            squares[k, multiple] += gain[buyer, multiple] ** 2
