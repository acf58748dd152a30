"""One round of single units on a real book: the definition that all faster ways are held to."""

from collections.abc import Hashable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from market.book import OrderBook
from market.fill_audit import positions
from market.numerics.arrays import Ints
from market.orders import BUY, SELL, Side, Trade
from market.rounds import Fills, Rounds

Labels = tuple[Ints, Ints]
"""The id and the group of each order."""
Units = Iterator[tuple[Hashable, Side, float, int]]
AGGRESSOR = {BUY: 1, SELL: -1, None: 0}

_SIDES = np.array([SELL, BUY], object)


def units_of(rounds: Rounds, labels: Labels, part: slice = slice(None)) -> Units:
    """The id, side, limit and group of each order, as `OrderBook.load` takes them."""
    ids, groups, limit = (np.ascontiguousarray(each[part]) for each in (*labels, rounds.limit))
    sides = _SIDES[rounds.is_bid[part].astype(np.intp)].tolist()
    # Views make each number as it is needed, while lists would spill from the cache.
    return zip(ids.data, sides, limit.data, groups.data, strict=True)


def run_round(book: OrderBook, units: Units, kept: int, new: int, keep_asks: bool) -> list[Trade]:
    """Take from `units` the asks that were kept, at today's limits, and then the new orders."""
    for id, side, price, group in islice(units, kept):
        if (standing := book.get(id)) is None:
            book.limit(id, side, price, group=group)
        elif standing.price != price:
            book.amend(id, price)
    trades = book.load(islice(units, new)) + book.clear()
    if keep_asks:
        for bid in book.bids:
            book.cancel(bid.id)
    else:
        book.cancel_all()
    return trades


def fills_of(fields: list[Any], ids: Ints) -> tuple[Fills, Ints]:
    """The trades and their aggressors, from the fields of one `Trade` after another.

    The list is flat, so that the garbage collector has had no trades to look at.
    """
    width = len(Trade._fields)
    tape: Any = Trade._make(fields[field::width] for field in range(width))
    bid, ask = np.split(positions(ids, tape.bid_id + tape.ask_id), 2)
    fills = Fills(bid, ask, np.array(tape.price, float), np.array(tape.seller_price, float))
    return fills, np.array([AGGRESSOR[side] for side in tape.aggressor], np.int64)
