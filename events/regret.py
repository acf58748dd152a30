"""How much more learners could have earned, found by trying their other bids on recorded steps."""

from math import ceil
from typing import NamedTuple

import numpy as np

from city.buyers import Arrivals, Buyers
from city.learning import MULTIPLES, capped_bid
from city.state import City
from market.compiler.layout import Records
from market.lasting.real_books import Snapshot
from market.lasting.trials import try_limits
from market.numerics.arrays import Floats, Ints

ENOUGH = 0.03
"""Learners have got far enough at this regret."""

# So many buyers of a window are kept, in no fewer steps than this.
_BUYERS, _STEPS = 30_000, 10
# Trials end once so many buyers show a regret that is this many times its sampling error, unless
# that error reaches `ENOUGH`.
_FEWEST, _CLEAR = 2_000, 3.0
# A trial clears a whole place again, so fewer are made where a buyer has more rivals than this.
_RIVALS = 25
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Flow(NamedTuple):
    """A step as its books saw it: how they stood, what they were sent, and how long a bid lasts."""

    start: Snapshot
    requests: list[Records]
    bid_patience: float = 0.0


class _Round(NamedTuple):
    flow: Flow
    ids: Ints
    arrivals: Arrivals
    multiple: Floats
    buyers: Buyers
    price: Floats
    attractiveness: Floats


class RecordedRounds:
    """A sample of the last `window` steps after `burn_in`, to which `buyers` come in each."""

    def __init__(self, burn_in: int, window: int, buyers: int, seed: int) -> None:
        self._burn_in, self._window, self._seed = burn_in, window, seed
        self._stride = max(1, min(ceil(buyers * window / _BUYERS), window // _STEPS))
        self._rounds: dict[int, _Round] = {}
        self._found: dict[tuple[int, int], float | None] = {}

    def wants(self, step: int, bid_patience: float = 0.0) -> bool:
        """Whether a step is in the sample, or bids from one that is are still waiting in it."""
        earlier = range(min(ceil(bid_patience), 2 * self._stride) + 1)
        return step > self._burn_in and any(self._is_sampled(step - back) for back in earlier)

    def _is_sampled(self, step: int) -> bool:
        """One step in each stride. The golden ratio keeps it out of time with any clearings."""
        stride, turn = divmod(step - 1, self._stride)
        return turn == int(stride * _GOLDEN_RATIO % 1 * self._stride)

    def add(self, step: int, city: City, flow: Flow, ids: Ints, arrivals: Arrivals) -> None:
        """Keep a step, before its publication. `ids` are those of the `arrivals`' bids."""
        if city.learners is None:
            return
        ways = city.learners.learning.ways
        seen = city.buyers, city.price.copy(), city.attractiveness.copy()
        self._rounds[step] = _Round(flow, ids, arrivals, ways[arrivals.way % len(ways)], *seen)
        while (oldest := next(iter(self._rounds))) <= step - self._window:
            del self._rounds[oldest]

    def regret(self, start: int, stop: int) -> float | None:
        """What each class would have gained by its best way of bidding, over what all earned.

        It is for the steps after `start` up to `stop`, and None if they had no learner. Learners
        who earned nothing, but could have, have a regret of 1.
        """
        if (start, stop) not in self._found:
            steps = [s for s in self._rounds if start < s <= stop and self._is_sampled(s)]
            whole = [s for s in steps if s + ceil(self._rounds[s].flow.bid_patience) <= stop]
            self._found[start, stop] = self._measure(whole or steps, stop)
        return self._found[start, stop]

    def _measure(self, steps: list[int], stop: int) -> float | None:
        if not (steps := [step for step in steps if len(self._rounds[step].ids)]):
            return None
        rng, rounds = np.random.default_rng([self._seed, stop]), [self._rounds[s] for s in steps]
        ways = np.unique(
            np.concatenate([(*MULTIPLES, np.inf), *(each.multiple for each in rounds)])
        )
        gains, squares = np.zeros((2, len(rounds[0].buyers.incomes), len(ways)))
        earned, tried, gain = 0.0, 0, 0.0
        for step in rng.permutation(steps).tolist():
            past = self._rounds[step]
            rivals = np.bincount(past.arrivals.place)[past.arrivals.place].mean()
            buyers = max(_FEWEST, _BUYERS * min(1, _RIVALS / rivals))
            rows = rng.permutation(len(past.ids))[: ceil(buyers / len(steps))]
            utility = self._utilities(step, stop, rows, ways, rng)
            own = utility[np.arange(len(rows)), ways.searchsorted(past.multiple[rows]), None]
            income_class = past.arrivals.income_class[rows, None]
            cell = (income_class * len(ways) + np.arange(len(ways))).ravel()
            for sums, values in ((gains, utility - own), (squares, (utility - own) ** 2)):
                sums += np.bincount(cell, values.ravel(), sums.size).reshape(sums.shape)
            earned, tried = earned + own.sum(), tried + len(rows)
            best = gains.argmax(axis=1)[:, None]
            gain = np.maximum(gains.max(axis=1), 0.0).sum()
            error = np.sqrt(np.take_along_axis(squares, best, axis=1)).sum()
            if tried >= _FEWEST and min(gain / _CLEAR, abs(gain - ENOUGH * earned)) > error:
                break
        return float(gain / earned) if earned else float(gain > 0)

    def _utilities(
        self, step: int, stop: int, rows: Ints, ways: Floats, rng: np.random.Generator
    ) -> Floats:
        """By buyer and way: what each of these buyers would have earned, had it alone bid so."""
        past = self._rounds[step]
        later = range(step, min(step + ceil(past.flow.bid_patience), stop) + 1)
        sent = [part for s in later if s in self._rounds for part in self._rounds[s].flow.requests]
        some = past.arrivals.rows(rows)
        bids = capped_bid(some.reservation_price[:, None], past.price[some.place, None], ways)
        paid = try_limits(past.flow.start, sent, past.ids[rows], bids, rng)
        by_way = (past.buyers.utility(some, each, past.attractiveness) for each in paid.T.copy())
        return np.column_stack(list(by_way))
