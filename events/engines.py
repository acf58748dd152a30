"""The two ways to clear a step. From the same draws they make the same trades, bit for bit."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from events.audit import audit
from events.books import located
from events.queueing import Draws, Orders, line_up
from market import Fills, OrderBook, Rounds, Rule, RuleError, Side, Trade
from market.arrays import Ints
from market.rules import RULES


class Step(NamedTuple):
    """What there is to clear. `ids` is a function, since kernels have no need of them."""

    now: float
    orders: Orders
    starts: Ints
    draws: Draws
    ids: Callable[[], Ints]


class Outcome(NamedTuple):
    """Positions are those of `Orders`."""

    queue: Ints
    fills: Fills
    aggressor: Ints | None
    """None if it follows from the queue."""


class BookEngine:
    """Passes each order through its location's book. This is the definition of what is right."""

    name = "book"

    def __init__(self, books: Sequence[OrderBook], names: Sequence[str], keep_asks: bool) -> None:
        self.books, self._names, self._keep_asks = books, names, keep_asks

    def clear(self, step: Step) -> Outcome:
        orders, ids = step.orders, step.ids()
        queue = line_up(orders, step.starts, step.draws)
        sides = np.array([Side.SELL, Side.BUY], object)[(queue >= orders.asks).astype(np.intp)]
        flow = list(
            zip(ids[queue].tolist(), sides.tolist(), orders.limit[queue].tolist(), strict=True)
        )
        kept = np.bincount(orders.place[: orders.kept], minlength=len(self.books)).tolist()
        trades: list[Trade] = []
        for place, (start, end) in enumerate(pairwise(step.starts.tolist())):
            new = start + kept[place]
            try:
                self._run_round(self.books[place], step.now, flow[start:new], flow[new:end], trades)
            except RuleError as error:
                raise located(error, self._names[place]) from error
        fills = Fills(
            *_positions(ids, [t.bid_id for t in trades], [t.ask_id for t in trades]),
            np.array([trade.price for trade in trades]),
            np.array([trade.seller_price for trade in trades]),
        )
        audit(fills, orders, ids, self.books[0].rule, step.now, self._names)
        return Outcome(queue, fills, np.array([AGGRESSOR[t.aggressor] for t in trades], np.int64))

    def _run_round(
        self,
        book: OrderBook,
        now: float,
        kept: list[tuple[int, Side, float]],
        new: list[tuple[int, Side, float]],
        trades: list[Trade],
    ) -> None:
        book.advance(now)
        for id, side, price in kept:
            if (standing := book.get(id)) is None:
                book.limit(id, side, price)
            elif standing.price != price:
                book.amend(id, price)
        for id, side, price in new:
            if made := book.limit(id, side, price):
                trades += made
        trades += book.clear()
        if self._keep_asks:
            for bid in book.bids:
                book.cancel(bid.id)
        else:
            book.cancel_all()


class CompiledEngine:
    """Hands the rounds of all locations to the rule's kernel."""

    name = "compiled"
    books: Sequence[OrderBook] = ()

    def __init__(self, rule: Rule, names: Sequence[str]) -> None:
        from market.kernels import arrival

        self._line_up, self._rule, self._names = arrival.line_up, deepcopy(rule), names
        # The test suite holds the built-in kernels to the book, so only others are audited.
        self._trusted = type(rule) in RULES.values()

    def clear(self, step: Step) -> Outcome:
        queue, is_bid, limit = self._line_up(*step.orders, step.starts, step.draws)
        if self._trusted:
            bid, ask, *prices = self._rule.kernel(Rounds(step.starts, is_bid, limit))
            return Outcome(queue, Fills(queue[bid], queue[ask], *prices), None)
        given = self._rule.kernel(Rounds(step.starts.copy(), is_bid, limit))
        fills = self._as_fills(given, queue, step.now)
        audit(fills, step.orders, step.ids(), self._rule, step.now, self._names)
        return Outcome(queue, fills, None)

    def _as_fills(self, given: object, queue: Ints, now: float) -> Fills:
        arrays = [np.asarray(each) for each in given] if isinstance(given, tuple) else []
        if len(arrays) != 4 or any(each.shape != (arrays[0].size,) for each in arrays):
            problem = "must return Fills, four arrays of one length"
        elif arrays[0].size and any(each.dtype.kind not in "iu" for each in arrays[:2]):
            problem = "must return whole numbers in Fills.bid and Fills.ask"
        else:
            or_unknown = np.append(queue, -1)
            bid, ask = (
                or_unknown[each.astype(np.int64).clip(-1, len(queue))] for each in arrays[:2]
            )
            return Fills(bid, ask, arrays[2].astype(float), arrays[3].astype(float))
        raise RuleError(f"the kernel of rule {self._rule.name} {problem} (time {now:g})")


AGGRESSOR = {Side.BUY: 1, Side.SELL: -1, None: 0}


def _positions(ids: Ints, bid_ids: list[object], ask_ids: list[object]) -> tuple[Ints, Ints]:
    """Where each id stands in `ids`; -1 for one that a rule made up."""
    rising = np.append(np.argsort(ids), -1)
    wanted = np.array([id if type(id) is int else -1 for id in bid_ids + ask_ids], np.int64)
    found = rising[ids.searchsorted(wanted, sorter=rising[:-1])]
    found[np.append(ids, 0)[found] != wanted] = -1
    return found[: len(bid_ids)], found[len(bid_ids) :]
