"""One round of single units on a real book: the definition that all faster ways are held to."""

from collections.abc import Hashable, Iterator
from itertools import islice, repeat
from typing import Any, NamedTuple

import numpy as np

from market.book import OrderBook
from market.numerics.arrays import Floats, Ints
from market.orders import BUY, SELL, Side, Trade
from market.rounds import Rounds

AGGRESSOR = {BUY: 1, SELL: -1, None: 0}

_SIDES = np.array([SELL, BUY], object)


class Labels(NamedTuple):
    """What else a rule may read of each order."""

    ids: Ints
    groups: Ints
    entered: Floats | None = None
    """When it first entered a book, unless that is now for all."""


class Units(NamedTuple):
    """Orders as `OrderBook.load` takes them. Each round uses up its own."""

    orders: Iterator[tuple[Hashable, Side, float, int]]
    entered: Iterator[float] | None


def units_of(rounds: Rounds, labels: Labels, part: slice = slice(None)) -> Units:
    """The id, side, limit and group of each order, and its time."""

    def each_of(values: Ints | Floats) -> Iterator[Any]:
        # A view makes each number as it is needed, while a list would spill from the cache.
        return iter(np.ascontiguousarray(values[part]).data)

    ids, groups, entered = labels
    sides = _SIDES[rounds.is_bid[part].astype(np.intp)].tolist()
    orders = zip(each_of(ids), sides, each_of(rounds.limit), each_of(groups), strict=True)
    return Units(orders, None if entered is None else each_of(entered))


def place_ask(
    book: OrderBook, id: Hashable, price: float, group: int, entered: float
) -> list[Trade]:
    """Offer one unit, with the time at which it was first offered."""
    return book.load([(id, SELL, price, group)], [entered])


def run_round(book: OrderBook, units: Units, kept: int, new: int, keep_asks: bool) -> list[Trade]:
    """Take from `units` the asks that were kept, at today's limits, and then the new orders."""
    times = units.entered or repeat(book.now)
    for (id, _, price, group), entered in zip(islice(units.orders, kept), times, strict=False):
        if (standing := book.get(id)) is None:  # The rule withdrew it: it comes back.
            place_ask(book, id, price, group, entered)
        elif standing.price != price:
            book.amend(id, price)
    trades = book.load(islice(units.orders, new), times) + book.clear()
    if keep_asks:
        for bid in book.bids:
            book.cancel(bid.id)
    else:
        book.cancel_all()
    return trades
