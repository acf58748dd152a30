"""What a bid would have paid at other limits, had everyone else done as they did."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from market.compiler import UnsupportedError
from market.compiler.compiled_rules import CompiledRules
from market.compiler.layout import AMEND, BUYING, LIMIT, REQUEST, REST, SELLING
from market.engines.arrays import Arrays, as_bytes, bytes_between, empty, empty_books, send
from market.engines.requests import Snapshot, carry_out, one_by_one
from market.numerics.arrays import Floats, Ints, Records, Words
from market.numerics.compiling import compiled_in_place
from market.numerics.streams import state_of
from market.rules import is_built_in


class _Trials(NamedTuple):
    """The bids that are tried, in the order of their rows in the flow of requests."""

    rows: Ints
    limits: Floats
    """By bid and trial; NaN where there is nothing to try."""
    paid: Floats
    starts: Ints
    """By book: its first row."""
    seeds: Words
    """By book: the state of the rule's generator, from which each of its trials starts."""


class _Memory(NamedTuple):
    """The bytes of all that a trial may change in a book of arrays."""

    rule: Any
    generator: Any
    header: Any
    orders: Any


def try_limits(
    start: Snapshot, requests: list[Records], ids: Ints, limits: Floats, rng: np.random.Generator
) -> Floats:
    """The price that bid `ids[i]` pays at `limits[i, j]`, or NaN if it does not trade.

    The books stand at `start`, and are then sent `requests`. A limit that repeats the one
    before it is not tried again.
    """
    flow = _book_after_book([start.orders, *requests])
    flow["position"] = np.arange(len(flow))
    book = flow["book"].copy()
    starts = book.searchsorted(np.arange(len(start.sequences) + 1))
    rows = _rows_of_bids(flow, ids)
    turn = rows.argsort()
    rows = rows[turn]
    limits = limits[turn]

    # No rule may trade a bid below every ask.
    is_too_low = limits < _lowest_asks(flow, starts)[book[rows], None]
    repeats = np.diff(limits, prepend=-1.0) == 0
    wanted = np.where(repeats | is_too_low, np.nan, limits)

    rules_rng = np.random.Generator(np.random.SFC64(0))
    seeds = rng.integers(0, 2**64, (len(start.sequences), len(state_of(rules_rng))), np.uint64)
    seeds[:, -1] = 0  # No half word is left over.
    trials = _Trials(rows, wanted, np.full(limits.shape, np.nan), starts, seeds)
    if not _try_compiled(start, flow, trials, rules_rng):
        _try_on_books(start, flow, trials, rules_rng)
    last_tried = np.maximum.accumulate(np.where(repeats, 0, np.arange(limits.shape[1])), axis=1)
    paid: Floats = np.take_along_axis(trials.paid, last_tried, axis=1)[turn.argsort()]
    return paid


def _book_after_book(parts: list[Records]) -> Records:
    whole = f"V{REQUEST.itemsize}"  # NumPy copies bytes far faster than fields.
    flow = np.concatenate([each.view(whole) for each in parts]).view(REQUEST)
    book = flow["book"].copy()
    return flow if (book[1:] >= book[:-1]).all() else flow.take(book.argsort(kind="stable"))


def _rows_of_bids(flow: Records, ids: Ints) -> Ints:
    (bids,) = ((flow["action"] == LIMIT) & (flow["side"] == BUYING)).nonzero()
    by_id = bids[flow["id"][bids].argsort(kind="stable")]
    rows: Ints = by_id[flow["id"][by_id].searchsorted(ids)]
    return rows


def _lowest_asks(flow: Records, starts: Ints) -> Floats:
    lowest = np.full(len(starts) - 1, np.inf)
    (used,) = np.diff(starts).nonzero()
    asks = np.where(flow["side"] == SELLING, flow["price"], np.inf)
    lowest[used] = np.minimum.reduceat(asks, starts[used])
    return lowest


def _try_on_books(
    start: Snapshot, flow: Records, trials: _Trials, rng: np.random.Generator
) -> None:
    state = state_of(rng)
    for bid, row in enumerate(trials.rows.tolist()):
        number = int(flow["book"][row])
        first, end = trials.starts[number : number + 2].tolist()
        part = flow[first:end]
        standing = start._replace(orders=part[part["action"] == REST])
        requests = one_by_one(part)
        sent = requests[row - first]
        expires = sent.expires or np.inf
        for trial in np.flatnonzero(~np.isnan(trials.limits[bid])).tolist():
            requests[row - first] = sent._replace(price=trials.limits.item(bid, trial))
            state[:] = trials.seeds[number]
            book = standing.book(number, rng)
            coming = (each for each in requests if each.action != REST and each.time < expires)
            trades = (trade for request in coming for trade in carry_out(book, request))
            trials.paid[bid, trial] = next((t.price for t in trades if t.bid_id == sent.id), np.nan)


def _try_compiled(
    start: Snapshot, flow: Records, trials: _Trials, rng: np.random.Generator
) -> bool:
    rules = start.rules
    if not isinstance(rules, CompiledRules) and is_built_in(rules[0]):
        with suppress(UnsupportedError):  # A built-in rule has no state to carry over.
            rules = CompiledRules(rules[0], len(rules), books_last=True)
    if not (isinstance(rules, CompiledRules) and rules.can_run()):
        return False

    def most_in_a_book(side: int) -> Ints:
        is_new = (flow["action"] != AMEND) & (flow["side"] == side)
        most: Ints = np.bincount(flow["book"][is_new], minlength=1).max(keepdims=True)
        return most

    books = empty_books(rules.copy(), rng, most_in_a_book(BUYING), most_in_a_book(SELLING))
    memory = _Memory(
        rule=books.rule_states[0],
        generator=state_of(rng).view(np.uint8),
        header=books.headers.view(np.uint8),
        orders=books.orders.view(np.uint8),
    )
    saved = _Memory._make(each.copy() for each in memory)
    first_rules = as_bytes(rules)
    first_states = trials.seeds.view(np.uint8)
    return _try_on_arrays(
        books, flow, trials, first_rules, first_states, start.sequences, memory, saved
    )


@compiled_in_place
def _try_on_arrays(
    books: Arrays,
    flow: Records,
    trials: _Trials,
    first_rules: Any,
    first_states: Any,
    sequences: Ints,
    memory: _Memory,
    saved: _Memory,
) -> bool:
    """Each book's flow is played once, in book 0. At each bid it is saved, tried on and put back.

    False if the hooks gave up.
    """
    header = books.headers[0]
    number = -1
    played = 0
    for bid in range(len(trials.rows)):
        row = trials.rows[bid]
        sent = flow[row]
        if sent["book"] != number:
            number = sent["book"]
            played = trials.starts[number]
            empty(header, sequences[number])
            _copy(first_rules[number], memory.rule)
            _copy(first_states[number], memory.generator)
        for earlier in range(played, row):
            if send(books, 0, flow, earlier, 0) < 0:
                return False
        played = row
        limit = sent["price"]
        bids = bytes_between(books, header["top_bid"], header["bids_end"])
        asks = bytes_between(books, header["top_ask"], header["asks_end"])
        _copy_book(memory, saved, bids, asks)
        for trial in range(trials.limits.shape[1]):
            if not np.isnan(trials.limits[bid, trial]):
                sent["price"] = trials.limits[bid, trial]
                trials.paid[bid, trial] = _paid(books, flow, row, trials.starts[number + 1])
                sent["price"] = limit
                if header["failed"]:
                    return False
                _copy_book(saved, memory, bids, asks)
    return True


def _copy_book(source: _Memory, target: _Memory, bids: slice, asks: slice) -> None:
    _copy(source.rule, target.rule)
    _copy(source.generator, target.generator)
    _copy(source.header, target.header)
    _copy(source.orders[bids], target.orders[bids])
    _copy(source.orders[asks], target.orders[asks])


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
