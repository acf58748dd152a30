"""What a bid would have paid at other limits, had everyone else done as they did."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from market.compiler import UnsupportedError
from market.compiler.compiled_rules import CompiledRules
from market.compiler.layout import BUYING, LIMIT, REQUEST, REST, SELLING
from market.engines.arrays import Arrays, as_bytes, bytes_between, empty, empty_books, send, top_ask
from market.engines.requests import Snapshot, carry_out, one_by_one
from market.numerics.arrays import Floats, Ints, Records, Words, in_one_piece
from market.numerics.compiling import compiled, compiled_in_place, unsigned
from market.numerics.streams import state_of
from market.rules import is_built_in


class _Trials(NamedTuple):
    """The bids that are tried, in the order of their rows in the flow of requests."""

    rows: Ints
    limits: Floats
    """This and the next are by bid and trial."""
    paid: Floats
    lowest_to_come: Floats
    """By row: the lowest ask that its book is sent from there on. No rule may trade a bid that
    lies below every ask, so that ends many a trial early."""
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

    The books stand at `start`, and are then sent `requests`.
    """
    flow = _book_after_book([start.orders, *requests])
    flow["position"] = np.arange(len(flow))
    starts = flow["book"].searchsorted(np.arange(len(start.sequences) + 1, dtype=np.int32))
    rows = _rows_of_bids(flow, ids)
    turn = rows.argsort()

    rules_rng = np.random.Generator(np.random.SFC64(0))
    seeds = rng.integers(0, 2**64, (len(start.sequences), len(state_of(rules_rng))), np.uint64)
    seeds[:, -1] = 0  # No half word is left over.
    paid = np.full(limits.shape, np.nan)
    trials = _Trials(rows[turn], limits[turn], paid, _lowest_asks_to_come(flow), starts, seeds)
    if not _try_compiled(start, flow, trials, rules_rng):
        _try_on_books(start, flow, trials, rules_rng)
    return paid.take(turn.argsort(), axis=0)


def _book_after_book(parts: list[Records]) -> Records:
    flow = np.concatenate([in_one_piece(each) for each in parts]).view(REQUEST)
    book = flow["book"].copy()
    return flow if (book[1:] >= book[:-1]).all() else flow.take(book.argsort(kind="stable"))


def _rows_of_bids(flow: Records, ids: Ints) -> Ints:
    (bids,) = ((flow["action"] == LIMIT) & (flow["side"] == BUYING)).nonzero()
    by_id = bids[flow["id"][bids].argsort(kind="stable")]
    rows: Ints = by_id[flow["id"][by_id].searchsorted(ids)]
    return rows


@compiled
def _lowest_asks_to_come(flow: Records) -> Floats:
    found = np.empty(len(flow))
    lowest = np.inf
    for row in range(len(flow) - 1, -1, -1):
        if row + 1 < len(flow) and flow[row]["book"] != flow[row + 1]["book"]:
            lowest = np.inf
        ask = flow[row]["price"] if flow[row]["side"] == SELLING else np.inf
        found[row] = lowest = min(lowest, ask)
    return found


def _repeats(trials: _Trials, bid: int, trial: int) -> bool:
    """If a limit is the same as the one before it, so is the price paid. That is filled in."""
    if trial and trials.limits[bid, trial] == trials.limits[bid, trial - 1]:
        trials.paid[bid, trial] = trials.paid[bid, trial - 1]
        return True
    return False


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
        for trial, limit in enumerate(trials.limits[bid].tolist()):
            if _repeats(trials, bid, trial) or limit < trials.lowest_to_come[first]:
                continue
            requests[row - first] = sent._replace(price=limit)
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
    most_in_a_book = np.diff(trials.starts).max(keepdims=True)
    books = empty_books(rules.copy(), rng, bids=most_in_a_book, asks=most_in_a_book)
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
        lowest_ask = min(top_ask(books, header), trials.lowest_to_come[row])
        bids = bytes_between(books, header["top_bid"], header["bids_end"])
        asks = bytes_between(books, header["top_ask"], header["asks_end"])
        _copy_book(memory, saved, bids, asks)
        for trial in range(trials.limits.shape[1]):
            other_limit = trials.limits[bid, trial]
            if _repeats(trials, bid, trial) or other_limit < lowest_ask:
                continue
            sent["price"] = other_limit
            trials.paid[bid, trial] = _paid(books, flow, trials, row)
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


def _paid(books: Arrays, flow: Records, trials: _Trials, own: int) -> float:
    bid = flow[own]
    header = books.headers[0]
    expires = bid["expires"] or np.inf
    for row in range(own, trials.starts[bid["book"] + 1]):
        lowest_ask = min(top_ask(books, header), trials.lowest_to_come[unsigned(row)])
        if flow[unsigned(row)]["time"] >= expires or bid["price"] < lowest_ask or header["failed"]:
            break
        for line in range(send(books, 0, flow, row, 0)):
            if books.tape[line]["bid"] == own:
                return float(books.tape[line]["price"])
    return np.nan
