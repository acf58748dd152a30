"""What a bid would have paid at other limits, had everyone else done as they did."""

from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from market.compiler.compiled_rules import CompiledRules
from market.compiler.layout import BUYING, LIMIT, REQUEST, REST, SELLING, Records
from market.lasting.arrays import Arrays, empty, empty_books, send
from market.lasting.real_books import Snapshot, carry_out
from market.numerics.arrays import Floats, Ints, Words
from market.numerics.compiling import compiled_in_place
from market.numerics.streams import state_of


class _Trials(NamedTuple):
    """A row for each bid that is tried."""

    first: Ints
    own: Ints
    end: Ints
    """The rows of its book's requests, and of its own among them."""
    limits: Floats
    """NaN where there is nothing to try."""
    seeds: Words
    """The state of the rule's generator, which is the same for all limits."""
    paid: Floats


def try_limits(
    start: Snapshot, requests: list[Records], ids: Ints, limits: Floats, rng: np.random.Generator
) -> Floats:
    """The price that bid `ids[i]` pays at `limits[i, j]`, or NaN if it does not trade.

    The books stand at `start`, and are then sent `requests`. Each row of `limits` rises.
    """
    whole = f"V{REQUEST.itemsize}"  # NumPy copies bytes far faster than fields.
    flow = np.concatenate([each.view(whole) for each in (start.orders, *requests)]).view(REQUEST)
    book = flow["book"].astype(np.min_scalar_type(len(start.sequences)))
    flow = flow.take(book.argsort(kind="stable"))
    flow["position"], book = np.arange(len(flow)), flow["book"].copy()
    (bids,) = ((flow["action"] == LIMIT) & (flow["side"] == BUYING)).nonzero()
    bids = bids[flow["id"][bids].argsort(kind="stable")]
    own = bids[flow["id"][bids].searchsorted(ids)]
    starts = book.searchsorted(np.arange(len(start.sequences) + 1))
    # No rule may trade a bid below every ask, and a limit that repeats is tried once.
    lowest = np.full(len(starts), np.inf)
    np.minimum.at(lowest, book, np.where(flow["side"] == SELLING, flow["price"], np.inf))
    repeats = np.diff(limits, prepend=-1.0) == 0
    wanted = np.where(repeats | (limits < lowest[book[own], None]), np.nan, limits)
    chance = np.random.Generator(np.random.SFC64(0))
    seeds = rng.integers(0, 2**64, (len(ids), len(state_of(chance)) - 1), np.uint64)
    rows = starts[book[own]], own, starts[book[own] + 1]
    trials = _Trials(*rows, wanted, seeds, np.full(limits.shape, np.nan))
    if not _try_compiled(start, flow, trials, chance):
        _try_on_books(start, flow, trials, chance)
    last_tried = np.maximum.accumulate(np.where(repeats, 0, np.arange(limits.shape[1])), axis=1)
    return np.take_along_axis(trials.paid, last_tried, axis=1)


def _try_on_books(
    start: Snapshot, flow: Records, trials: _Trials, rng: np.random.Generator
) -> None:
    state = state_of(rng)
    for bid, (first, own, end) in enumerate(
        zip(*(each.tolist() for each in trials[:3]), strict=True)
    ):
        rows, part = flow[first:end].tolist(), start._replace(orders=flow[first:end])
        part = part._replace(orders=part.orders[part.orders["action"] == REST])
        sent = rows[own - first]
        for way in np.flatnonzero(~np.isnan(trials.limits[bid])).tolist():
            rows[own - first] = *sent[:6], trials.limits.item(bid, way), *sent[7:]
            state[:-1], state[-1] = trials.seeds[bid], 0
            book, expires = part.book(sent[2], rng), sent[9] or np.inf
            coming = (row for row in rows if row[0] != REST and row[8] < expires)
            trades = (trade for row in coming for trade in carry_out(book, row))
            trials.paid[bid, way] = next((t.price for t in trades if t.bid_id == sent[5]), np.nan)


def _try_compiled(
    start: Snapshot, flow: Records, trials: _Trials, rng: np.random.Generator
) -> bool:
    if not (isinstance(start.rules, CompiledRules) and start.rules.can_run()):
        return False
    room, scratch = (trials.end - trials.first).max(keepdims=True, initial=0), deepcopy(start.rules)
    selves = start.rules.selves.view(np.uint8).reshape(len(start.sequences), -1)
    books = empty_books(scratch, rng, room, room)
    return _try_on_arrays(books, selves, start.sequences, flow, trials, state_of(rng))


@compiled_in_place
def _try_on_arrays(
    books: Arrays, selves: Any, sequences: Ints, flow: Records, trials: _Trials, state: Words
) -> bool:
    """Each trial is made in book 0. False if the hooks gave up."""
    for bid in range(len(trials.own)):
        sent = flow[trials.own[bid]]
        number, limit = sent["book"], sent["price"]
        for way in range(trials.limits.shape[1]):
            if np.isnan(trials.limits[bid, way]):
                continue
            empty(books.headers[0], sequences[number])
            for byte in range(selves.shape[1]):
                books.selves[0, byte] = selves[number, byte]
            for word in range(len(state)):
                state[word] = trials.seeds[bid, word] if word < len(state) - 1 else np.uint64(0)
            sent["price"] = trials.limits[bid, way]
            trials.paid[bid, way] = _paid(
                books, flow, trials.first[bid], trials.own[bid], trials.end[bid]
            )
            sent["price"] = limit
            if books.headers[0]["failed"]:
                return False
    return True


def _paid(books: Arrays, flow: Records, first: int, own: int, end: int) -> float:
    expires = flow[own]["expires"] or np.inf
    for row in range(first, end):
        if flow[row]["time"] >= expires or books.headers[0]["failed"]:
            break
        for line in range(send(books, 0, flow, row, 0)):
            if books.tape[line]["bid"] == own:
                return float(books.tape[line]["price"])
    return np.nan
