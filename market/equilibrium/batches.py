"""Many separate rounds under any rule, in the fastest way that gives the book's trades."""

from contextlib import suppress
from copy import deepcopy
from functools import partial
from itertools import pairwise

import numpy as np

from market.book import OrderBook
from market.compiler import CompiledBooks, NeedsBookError, UnsupportedError
from market.fill_audit import audit, run_kernel
from market.numerics.streams import ONE_STREAM, RoundStreams, repeating
from market.orders import Trade
from market.rounds import Fills, Rounds
from market.rule import Rule
from market.unit_rounds import Labels, run_round, units_of

# So many orders, laid out for compiled hooks, fit the processor's cache.
_ORDERS_AT_ONCE = 2**14
_NO_FILLS = Fills(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0))


def clear_rounds(rule: Rule, rounds: Rounds, rng: np.random.Generator, repeats: int = 1) -> Fills:
    """Each round at time 0, on an empty book with a fresh copy of the rule.

    An order's id is its position, and its group is 0. Each `repeats` rounds in a row are given
    the same random numbers, so that they differ only by their orders.
    """
    if rule.has_kernel:
        return run_kernel(deepcopy(rule), rounds, partial(np.arange, len(rounds.limit)), 0.0)
    books, streams = None, ONE_STREAM
    if repeats > 1:
        rng, streams = repeating(rng, len(rounds.starts) - 1, repeats)
    with suppress(UnsupportedError):
        books = CompiledBooks(rule, 0, rng)
    starts, parts = rounds.starts, []
    cuts = np.searchsorted(starts, np.arange(0, starts[-1] + 1, _ORDERS_AT_ONCE))
    for first, last in pairwise(np.unique(np.append(cuts, len(starts) - 1)).tolist()):
        start, end = starts[first], starts[last]
        orders = rounds.is_bid[start:end], rounds.limit[start:end]
        part = Rounds(starts[first : last + 1] - start, *orders)
        labels = Labels(np.arange(start, end), np.zeros(end - start, np.int64))
        bid, ask, *prices = _clear(rule, books, part, labels, rng, streams.part(first, last))
        parts.append((bid + start, ask + start, *prices))
    return Fills(*map(np.concatenate, zip(_NO_FILLS, *parts, strict=True)))


def _clear(
    rule: Rule,
    books: CompiledBooks | None,
    rounds: Rounds,
    labels: Labels,
    rng: np.random.Generator,
    streams: RoundStreams,
) -> Fills:
    if books is not None:
        books.restart(len(rounds.starts) - 1)
        with suppress(NeedsBookError):
            return books.clear(rounds, 0.0, lambda: labels, streams)[0]
    units = units_of(rounds, labels)
    trades: list[Trade] = []
    for number, count in enumerate(np.diff(rounds.starts).tolist()):
        streams.begin(number)
        trades += run_round(OrderBook(deepcopy(rule), seed=rng), units, 0, count, False)
    position: dict[object, int] = {id: row for row, id in enumerate(labels.ids.tolist())}
    fills = Fills(
        bid=np.array([position.get(trade.bid_id, -1) for trade in trades], np.int64),
        ask=np.array([position.get(trade.ask_id, -1) for trade in trades], np.int64),
        price=np.array([trade.price for trade in trades]),
        seller_price=np.array([trade.seller_price for trade in trades]),
    )
    audit(fills, rounds, labels.ids, rule, 0.0)
    return fills
