"""Requests carried out on real books. This defines what books of arrays must do."""

from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from market.book import OrderBook
from market.compiler.compiled_rules import CompiledRules
from market.compiler.layout import (
    AMEND,
    BUYING,
    CANCEL_ALL,
    CANCEL_BIDS,
    CLEAR,
    LIMIT,
    REQUEST,
    REST,
    SELLING,
    Records,
)
from market.numerics.arrays import Ints
from market.orders import BUY, SELL, Order, Trade
from market.rule import Property, Rule, RuleError
from market.unit_rounds import AGGRESSOR

Request = tuple[int, int, int, int, int, int, float, float, float, float, int]
"""The fields of `REQUEST`, in its order."""
Fill = tuple[int, int, float, float, int]
"""The fields of `TRADE`: the positions of a bid and an ask, two prices and the aggressor."""


class Snapshot(NamedTuple):
    """Some books as they stood: their rules, their orders as `REST` requests, their counters."""

    rules: CompiledRules | Sequence[Rule]
    orders: Records
    sequences: Ints

    def orders_in(self, number: int) -> list[Request]:
        """Those of one book."""
        own: list[Request] = self.orders.compress(self.orders["book"] == number).tolist()
        return own

    def book(self, number: int, rng: np.random.Generator) -> OrderBook:
        """One of them, as a real book of its own."""
        book = OrderBook(deepcopy(self.rules[number]), seed=rng)
        own = self.orders_in(number)
        orders = [
            Order(id, BUY if side == BUYING else SELL, price, 1, time, turn, expires or None, group)
            for _, side, _, _, group, id, price, _, time, expires, turn in own
        ]
        book.resume(0.0, self.sequences.item(number), sorted(orders, key=attrgetter("sequence")))
        return book

    def uncrossing(self, now: float) -> Records:
        """Requests that empty each crossed book, and send its orders again as they first came.

        A sealed rule lets orders cross, and a continuous successor must meet them.
        """
        orders = self.orders[(self.orders["expires"] > now) | (self.orders["expires"] == 0)]
        orders["action"], parts = LIMIT, [orders[:0]]
        for own in np.split(orders, np.flatnonzero(np.diff(orders["book"])) + 1):
            bids, asks = own["price"][own["side"] == BUYING], own["price"][own["side"] == SELLING]
            if bids.max(initial=-np.inf) >= asks.min(initial=np.inf):
                parts += [own[:1].copy(), own[own["sequence"].argsort()]]
                parts[-2]["action"] = CANCEL_ALL
        return np.concatenate(parts, dtype=REQUEST)


def carry_out(book: OrderBook, request: Request) -> list[Trade]:
    """Do what one request asks, at its time."""
    action, side, _, _, group, id, price, _, time, expires, _ = request
    book.advance(time)
    if action == LIMIT:
        return book.limit(id, BUY if side == BUYING else SELL, price, 1, expires or None, group)
    if action == AMEND:
        return book.amend(id, price)
    if action == CANCEL_ALL:
        book.cancel_all()
    for bid in book.bids if action == CANCEL_BIDS else ():
        book.cancel(bid.id)
    return book.clear() if action == CLEAR else []


class RealBooks:
    """Takes requests for `books`, and holds their trades to the orders as they were sent."""

    name = "book"

    def __init__(
        self,
        books: Mapping[int, OrderBook],
        standing: Iterable[Request] = (),
        done: Iterable[Request] = (),
    ) -> None:
        self.books, self._log = books, list(done)
        self._sent: dict[Any, Request] = {request[5]: request for request in standing}

    def send(self, request: Request) -> list[Fill]:
        """Carry out a request, and give its trades."""
        book = self.books[request[2]]
        if request[0] == AMEND and request[5] not in book:  # The rule withdrew it: it comes back.
            request = LIMIT, *request[1:]
        if request[0] <= AMEND:
            self._sent[request[5]] = request
        self._log.append(request)
        trades = carry_out(book, request)
        return [self._checked(book, trade) for trade in trades] if trades else []

    def requests(self) -> Records:
        """What was sent since `begin`."""
        return np.array(self._log, REQUEST)

    def begin(self, *room: Ints) -> None:
        """Start the log again. Real books need no room made."""
        self._log = []

    def snapshot(self) -> Snapshot:
        """A copy of the books as they stand."""
        rows = [
            (REST, side, number, *self._sent[o.id][3:8], o.time, o.expires or 0.0, o.sequence)
            for number, book in self.books.items()
            for side, orders in ((BUYING, book.bids), (SELLING, book.asks))
            for o in orders
        ]
        rules = [deepcopy(book.rule) for book in self.books.values()]
        sequences = np.array([book.sequence for book in self.books.values()])
        return Snapshot(rules, np.array(rows, REQUEST), sequences)

    def renumber(self, bid_ids: Ints) -> None:
        """Give each bid, as its position, its place in `bid_ids`."""
        old = self._sent
        self._sent = {id: request for id, request in old.items() if request[1] == SELLING}
        for position, id in enumerate(bid_ids.tolist()):
            if (bid := old.get(id)) is not None:
                self._sent[id] = *bid[:3], position, *bid[4:]

    def _checked(self, book: OrderBook, trade: Trade) -> Fill:
        """The book cannot see that a rule rewrote an order."""
        bid, ask = self._sent.pop(trade.bid_id, None), self._sent.pop(trade.ask_id, None)
        if bid is None or ask is None or (bid[1], ask[1]) != (BUYING, SELLING):
            what, broken = "an order twice, or one that was never placed,", Property.CONSERVATION
        elif trade.bid != bid[6] or trade.ask != ask[6]:
            what, broken = "at limits that it had rewritten", Property.WITHIN_LIMITS
        else:
            return bid[3], ask[3], trade.price, trade.seller_price, AGGRESSOR[trade.aggressor]
        orders = f"buy {trade.bid_id} with sell {trade.ask_id}, at {trade.price!r}"
        message = f"rule {book.rule.name} traded {what} at time {trade.time:g}: {orders}"
        raise RuleError(message, broken)
