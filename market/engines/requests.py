"""What books of arrays are asked to do, and what each request means on a real book."""

from collections.abc import Sequence
from copy import deepcopy
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from market.book import OrderBook
from market.compiler.compiled_rules import CompiledRules
from market.compiler.layout import (
    AMEND,
    BUYING,
    CANCEL,
    CANCEL_ALL,
    CANCEL_BIDS,
    CLEAR,
    LIMIT,
    REQUEST,
    REST,
    SELLING,
)
from market.numerics.arrays import Ints, Records
from market.orders import BUY, SELL, Order, OrderEvent, Trade
from market.rule import Rule
from market.unit_rounds import place_ask

Rules = CompiledRules | Sequence[Rule]
"""A copy of a rule for each book."""


class BookRequest(NamedTuple):
    """One row of `REQUEST`, which explains the fields."""

    action: int
    side: int = 0
    hint: int = 0
    book: int = 0
    position: int = 0
    group: int = 0
    id: int = 0
    price: float = 0.0
    was: float = 0.0
    time: float = 0.0
    entered: float = 0.0
    expires: float = 0.0
    sequence: int = 0

    def as_order(self) -> Order:
        """The order that a `REST` request puts back."""
        side = BUY if self.side == BUYING else SELL
        expires = self.expires or None
        return Order(self.id, side, self.price, 1, self.entered, self.sequence, expires, self.group)


def one_by_one(requests: Records) -> list[BookRequest]:
    """The rows, in the form that Python reads fastest."""
    return list(map(BookRequest._make, requests.tolist()))


def carry_out(book: OrderBook, request: BookRequest) -> list[Trade]:
    """Do what one request asks, at its time."""
    book.advance(request.time)
    if request.action == LIMIT and request.side == BUYING:
        return book.limit(request.id, BUY, request.price, 1, request.expires or None, request.group)
    if request.action == LIMIT:
        return place_ask(book, request.id, request.price, request.group, request.entered)
    if request.action == AMEND:
        return book.amend(request.id, request.price)
    if request.action == CLEAR:
        return book.clear()
    if request.action == CANCEL:
        book.cancel(request.id)
    elif request.action == CANCEL_ALL:
        book.cancel_all()
    elif request.action == CANCEL_BIDS:
        for bid in book.bids:
            book.cancel(bid.id)
    return []


class Snapshot(NamedTuple):
    """Some books as they stood: their rules, their orders as `REST` requests, their counters."""

    rules: Rules
    orders: Records
    sequences: Ints
    """By book: the last place in its queue that it gave."""

    @classmethod
    def of(cls, books: Sequence[OrderBook]) -> "Snapshot":
        """Of real books, whose ids are whole numbers."""
        orders = [
            _put_back(order, number)
            for number, book in enumerate(books)
            for order in book.bids + book.asks
        ]
        rules = [deepcopy(book.rule) for book in books]
        return cls(rules, np.array(orders, REQUEST), np.array([book.sequence for book in books]))

    def book(self, number: int, rng: np.random.Generator, now: float = 0.0) -> OrderBook:
        """One of them, as a real book of its own."""
        book = OrderBook(deepcopy(self.rules[number]), seed=rng)
        own = one_by_one(self.orders.compress(self.orders["book"] == number))
        orders = sorted((request.as_order() for request in own), key=attrgetter("sequence"))
        book.resume(0.0, self.sequences.item(number), orders)
        book.advance(now)
        return book

    def uncrossing(self, now: float) -> Records:
        """Requests that empty each crossed book, and send its orders again as they first came."""
        orders = self.orders[(self.orders["expires"] > now) | (self.orders["expires"] == 0)]
        orders["action"] = LIMIT
        orders["time"] = orders["entered"][orders["side"] == BUYING] = now
        parts = [orders[:0]]
        for own in np.split(orders, np.flatnonzero(np.diff(orders["book"])) + 1):
            best_bid = own["price"][own["side"] == BUYING].max(initial=-np.inf)
            best_ask = own["price"][own["side"] == SELLING].min(initial=np.inf)
            if best_bid >= best_ask:
                emptying = BookRequest(CANCEL_ALL, book=own["book"].item(0), time=now)
                parts += [np.array([emptying], REQUEST), own[own["sequence"].argsort()]]
        return np.concatenate(parts, dtype=REQUEST)


def _put_back(order: Order, book: int) -> BookRequest:
    assert isinstance(order.id, int)
    return BookRequest(
        action=REST,
        side=BUYING if order.side is BUY else SELLING,
        book=book,
        group=order.group,
        id=order.id,
        price=order.price,
        entered=order.time,
        expires=order.expires or 0.0,
        sequence=order.sequence,
    )


class RequestNotes:
    """Writes down what real books do as requests, from when they held the orders `standing`."""

    def __init__(self, standing: Records) -> None:
        self._latest: dict[object, BookRequest] = {each.id: each for each in one_by_one(standing)}
        self._requests: list[BookRequest] = []

    def add(self, book: int, event: OrderEvent) -> None:
        """Take in what one book tells its watchers."""
        if event.action == "clear":
            self._requests.append(BookRequest(CLEAR, book=book, time=event.time))
        elif not event.expired:
            request = self._latest[event.id] = self._about_an_order(book, event)
            self._requests.append(request)

    def requests(self) -> Records:
        """All so far."""
        return np.array(self._requests, REQUEST)

    def _about_an_order(self, book: int, event: OrderEvent) -> BookRequest:
        assert isinstance(event.id, int)
        before = self._latest.get(event.id, BookRequest(LIMIT))
        return BookRequest(
            action={"limit": LIMIT, "amend": AMEND, "cancel": CANCEL}[event.action],
            side=BUYING if event.side is BUY else SELLING,
            book=book,
            group=event.group or before.group,
            id=event.id,
            price=before.price if event.price is None else event.price,
            was=before.price,
            time=event.time,
            entered=event.time,
            expires=event.expires or 0.0,
        )
