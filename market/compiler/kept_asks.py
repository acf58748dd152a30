"""Asks that stay in compiled books from one batch to the next."""

from typing import NamedTuple

import numpy as np

from market.compiler.layout import ORDER, Records
from market.numerics.arrays import Floats, Ints
from market.orders import SELL, Order
from market.rounds import Rounds


class Arrivals(NamedTuple):
    """A batch in which each round starts with its kept asks as they stood.

    One whose limit has changed comes a second time, as an arrival that replaces the first.
    """

    rounds: Rounds
    origin: Ints
    """Each order's position in the batch as it was given."""
    standing: Ints
    """By round, how many orders are in the book already."""
    row: Ints
    """Each order's row among the kept asks, or -1."""


class KeptAsks:
    def __init__(self) -> None:
        self._asks, self._book = np.empty(0, ORDER), np.empty(0, np.int64)  # In order of id.

    def adopt(self, book: Ints, **fields: Ints | Floats) -> None:
        """Hold asks that other books held: each has an id, price, time, sequence and group."""
        turn, self._asks = fields["id"].argsort(), np.zeros(len(book), ORDER)
        for name, values in fields.items():
            self._asks[name] = values[turn]
        self._book = book[turn].astype(np.int64)

    def in_book(self, number: int) -> list[Order]:
        asks = np.sort(self._asks[self._book == number], order="sequence")
        terms = asks[["id", "price", "time", "sequence", "group"]].tolist()
        return [
            Order(id, SELL, price, 1, time, sequence, group=group)
            for id, price, time, sequence, group in terms
        ]

    def put_in_front(self, rounds: Rounds, ids: Ints) -> Arrivals:
        old, count = self._asks, len(rounds.starts) - 1
        row = np.searchsorted(old["id"], ids)
        row[np.append(old["id"], -1)[row] != ids] = -1
        (kept,) = (row >= 0).nonzero()
        kept = kept[old["sequence"][row[kept]].argsort()]
        arrives = row < 0
        arrives[kept] = old["price"][row[kept]] != rounds.limit[kept]
        origin = np.append(kept, arrives.nonzero())
        limit = np.append(old["price"][row[kept]], rounds.limit[arrives])
        book = np.arange(count).repeat(np.diff(rounds.starts))[origin]
        turn = book.argsort(kind="stable")
        starts = np.append(0, np.bincount(book, minlength=count).cumsum())
        standing, origin = np.bincount(book[: len(kept)], minlength=count), origin[turn]
        arrivals = Rounds(starts, rounds.is_bid[origin], limit[turn])
        return Arrivals(arrivals, origin, standing, row[origin])

    def restore(self, arrivals: Arrivals, orders: Records, slot: Ints) -> None:
        """Give the kept asks their times, and their places or the records that they replace."""
        (kept,) = (arrivals.row >= 0).nonzero()
        rows, records = arrivals.row[kept], slot[kept]
        book = self._book[rows]
        stands = kept < arrivals.rounds.starts[book] + arrivals.standing[book]
        orders["time"][records] = self._asks["time"][rows]
        orders["sequence"][records[stands]] = self._asks["sequence"][rows[stands]]
        record_of = np.empty(len(self._asks), np.int64)
        record_of[rows[stands]] = records[stands]
        orders["replaces"][records[~stands]] = record_of[rows[~stands]]

    def keep(self, rounds: Rounds, orders: Records, slot: Ints) -> None:
        (left,) = (orders["resting"][slot] & ~rounds.is_bid).nonzero()
        left = left[orders["id"][slot[left]].argsort()]
        self._asks = orders.take(slot[left])
        self._book = np.searchsorted(rounds.starts, left, "right") - 1
