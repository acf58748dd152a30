"""What a bid would have paid at other limits, had everyone else done as they did."""

from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from market.compiler.compiled_rules import CompiledRules
from market.compiler.layout import AMEND, BUYING, LIMIT, REQUEST, REST, SELLING, Records
from market.lasting.arrays import Arrays, bytes_in_use, empty, empty_books, send
from market.lasting.real_books import Snapshot, carry_out
from market.numerics.arrays import Floats, Ints, Words
from market.numerics.compiling import compiled_in_place
from market.numerics.streams import state_of


class _Trials(NamedTuple):
    """The bids that are tried, in the order of their rows in the flow."""

    own: Ints
    limits: Floats
    """By bid and trial; NaN where there is nothing to try."""
    paid: Floats
    starts: Ints
    """By book: its first row."""
    seeds: Words
    """By book: the state of the rule's generator, from which each of its trials starts."""


def try_limits(
    start: Snapshot, requests: list[Records], ids: Ints, limits: Floats, rng: np.random.Generator
) -> Floats:
    """The price that bid `ids[i]` pays at `limits[i, j]`, or NaN if it does not trade.

    The books stand at `start`, and are then sent `requests`. Each row of `limits` rises.
    """
    flow, books = _book_after_book([start.orders, *requests]), len(start.sequences)
    flow["position"], book = np.arange(len(flow)), flow["book"].copy()
    (bids,) = ((flow["action"] == LIMIT) & (flow["side"] == BUYING)).nonzero()
    bids = bids[flow["id"][bids].argsort(kind="stable")]
    turn = (own := bids[flow["id"][bids].searchsorted(ids)]).argsort()
    own, limits = own[turn], limits[turn]
    # No rule may trade a bid below every ask, and a limit that repeats is tried once.
    starts, lowest = book.searchsorted(np.arange(books + 1)), np.full(books, np.inf)
    (used,), asks = (
        np.diff(starts).nonzero(),
        np.where(flow["side"] == SELLING, flow["price"], np.inf),
    )
    lowest[used] = np.minimum.reduceat(asks, starts[used])
    repeats = np.diff(limits, prepend=-1.0) == 0
    wanted = np.where(repeats | (limits < lowest[book[own], None]), np.nan, limits)
    chance = np.random.Generator(np.random.SFC64(0))
    seeds = rng.integers(0, 2**64, (books, len(state_of(chance))), np.uint64)
    seeds[:, -1] = 0  # No half word is left over.
    trials = _Trials(own, wanted, np.full(limits.shape, np.nan), starts, seeds)
    if not _try_compiled(start, flow, trials, chance):
        _try_on_books(start, flow, trials, chance)
    last_tried = np.maximum.accumulate(np.where(repeats, 0, np.arange(limits.shape[1])), axis=1)
    paid: Floats = np.take_along_axis(trials.paid, last_tried, axis=1)[turn.argsort()]
    return paid


def _book_after_book(parts: list[Records]) -> Records:
    whole = f"V{REQUEST.itemsize}"  # NumPy copies bytes far faster than fields.
    flow = np.concatenate([each.view(whole) for each in parts]).view(REQUEST)
    book = flow["book"].copy()
    return flow if (book[1:] >= book[:-1]).all() else flow.take(book.argsort(kind="stable"))


def _try_on_books(
    start: Snapshot, flow: Records, trials: _Trials, rng: np.random.Generator
) -> None:
    state = state_of(rng)
    for bid, own in enumerate(trials.own.tolist()):
        number = int(flow["book"][own])
        first, end = trials.starts[number : number + 2].tolist()
        part = flow[first:end]
        rows, standing = part.tolist(), start._replace(orders=part[part["action"] == REST])
        sent = rows[own - first]
        for way in np.flatnonzero(~np.isnan(trials.limits[bid])).tolist():
            rows[own - first] = *sent[:6], trials.limits.item(bid, way), *sent[7:]
            state[:] = trials.seeds[number]
            book, expires = standing.book(number, rng), sent[9] or np.inf
            coming = (row for row in rows if row[0] != REST and row[8] < expires)
            trades = (trade for row in coming for trade in carry_out(book, row))
            trials.paid[bid, way] = next((t.price for t in trades if t.bid_id == sent[5]), np.nan)


def _try_compiled(
    start: Snapshot, flow: Records, trials: _Trials, rng: np.random.Generator
) -> bool:
    if not (isinstance(start.rules, CompiledRules) and start.rules.can_run()):
        return False
    new = flow["action"] != AMEND
    bids, asks = (
        np.bincount(flow["book"][new & (flow["side"] == side)], minlength=1).max(keepdims=True)
        for side in (BUYING, SELLING)
    )
    books, state = empty_books(deepcopy(start.rules), rng, bids, asks), state_of(rng)
    memory = tuple(
        each.view(np.uint8) for each in (books.selves[0], state, books.headers, books.orders)
    )
    firsts = (
        start.rules.selves.view(np.uint8).reshape(len(start.sequences), -1),
        trials.seeds.view(np.uint8),
    )
    saved = tuple(each.copy() for each in memory)
    return _try_on_arrays(books, flow, trials, (*firsts, start.sequences), (memory, saved))


@compiled_in_place
def _try_on_arrays(books: Arrays, flow: Records, trials: _Trials, firsts: Any, bytes_: Any) -> bool:
    """Each book's flow is played once, in book 0. At each bid it is saved, tried on and put back.

    False if the hooks gave up.
    """
    (selves, seeds, sequences), (memory, saved), number, row = firsts, bytes_, -1, 0
    for bid in range(len(trials.own)):
        own, sent = trials.own[bid], flow[trials.own[bid]]
        if sent["book"] != number:
            number, row = sent["book"], trials.starts[sent["book"]]
            empty(books.headers[0], sequences[number])
            _copy(selves[number], memory[0])
            _copy(seeds[number], memory[1])
        for earlier in range(row, own):
            if send(books, 0, flow, earlier, 0) < 0:
                return False
        row, limit = own, sent["price"]
        used = bytes_in_use(books)
        _copy_book(memory, saved, used)
        for way in range(trials.limits.shape[1]):
            if not np.isnan(trials.limits[bid, way]):
                sent["price"] = trials.limits[bid, way]
                trials.paid[bid, way] = _paid(books, flow, own, trials.starts[number + 1])
                sent["price"] = limit
                if books.headers[0]["failed"]:
                    return False
                _copy_book(saved, memory, used)
    return True


def _copy_book(sources: Any, targets: Any, used: tuple[int, int, int, int]) -> None:
    for part in range(3):
        _copy(sources[part], targets[part])
    _copy(sources[3][used[0] : used[1]], targets[3][used[0] : used[1]])
    _copy(sources[3][used[2] : used[3]], targets[3][used[2] : used[3]])


def _copy(source: Any, target: Any) -> None:
    for byte in range(len(source)):
        target[byte] = source[byte]


def _paid(books: Arrays, flow: Records, own: int, end: int) -> float:
    expires = flow[own]["expires"] or np.inf
    for row in range(own, end):
        if flow[row]["time"] >= expires or books.headers[0]["failed"]:
            break
        for line in range(send(books, 0, flow, row, 0)):
            if books.tape[line]["bid"] == own:
                return float(books.tape[line]["price"])
    return np.nan
