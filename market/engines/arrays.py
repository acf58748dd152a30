"""The memory of books that are arrays, and the compiled loops that reach into it."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from market.compiler.compiled_rules import CompiledRules, headers_for
from market.compiler.layout import ORDER, REQUEST, REST, TRADE
from market.numerics.arrays import Ints, Records
from market.numerics.compiling import address_of_code, compiled_in_place, unsigned, written_out
from market.numerics.nonzero import count_below

_STRIDE = ORDER.itemsize
_LINE = TRADE.itemsize
_SPARE = 4


class Arrays(NamedTuple):
    """Books, as a compiled loop is handed them. They hold addresses, so no copy can be used."""

    entry: int
    """The address of the rule's compiled hooks."""
    headers: Records
    rule_states: Any
    """A row of bytes for each copy of the rule."""
    orders: Records
    tape: Records
    """Room for a trade for each bid."""


def empty_books(rules: CompiledRules, rng: np.random.Generator, bids: Ints, asks: Ints) -> Arrays:
    """Books with room for so many bids and asks each, and for holes among them."""
    bid_slots = bids + bids // 2 + _SPARE
    ask_slots = asks + asks // 2 + _SPARE
    slots = bid_slots + ask_slots + 1  # The last is for the order that is arriving.
    orders = np.empty(slots.sum(), ORDER)
    headers = headers_for(len(bids), rng)
    headers["start"] = orders.ctypes.data + _STRIDE * (slots.cumsum() - slots)
    headers["middle"] = headers["start"] + _STRIDE * bid_slots
    headers["stop"] = headers["middle"] + _STRIDE * ask_slots
    tape = np.empty(bids.sum() + 1, TRADE)
    return Arrays(address_of_code(rules.entry), headers, as_bytes(rules), orders, tape)


def as_bytes(rules: CompiledRules) -> Any:
    """The memory of the copies of a rule, with a row for each."""
    return rules.states.view(np.uint8).reshape(len(rules.states), -1)


def _as_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    from llvmlite import ir

    entry, *given = arguments
    kind = ir.FunctionType(ir.VoidType(), [each.type for each in given])
    builder.call(builder.inttoptr(entry, kind.as_pointer()), given)
    return context.get_dummy_value()


@written_out(_as_call)
def _call(entry: int, header: int, rule: int, request: int) -> None:
    raise NotImplementedError("books of arrays need Numba")


def _address(rows: Any, row: int) -> int:
    return np.int64(rows.ctypes.data) + row * rows.strides[0]  # type: ignore[no-any-return]


def send(books: Arrays, number: int, requests: Records, row: int, line: int) -> int:
    """Have a book carry out a request, and write its trades on the tape from `line` on.

    Gives their number, or -1 if the hooks gave up.
    """
    header = books.headers[unsigned(number)]
    tape = _address(books.tape, line)
    header["tape"] = tape
    rule = _address(books.rule_states, number)
    _call(books.entry, _address(books.headers, number), rule, _address(requests, row))
    return -1 if header["failed"] else (header["tape"] - tape) // _LINE


def empty(header: Any, sequence: int) -> None:
    """Take all orders out of a book."""
    header["top_bid"] = header["bids_end"] = header["start"]
    header["top_ask"] = header["asks_end"] = header["middle"]
    header["now"] = 0.0
    header["next_expiry"] = inf
    header["sequence"] = sequence


def bytes_between(books: Arrays, top: int, end: int) -> slice:
    """The part of the bytes of `orders` that lies between two addresses."""
    first = _address(books.orders, 0)
    return slice(top - first, end - first)


def top_ask(books: Arrays, header: Any) -> float:
    """No ask in a book is lower than this. It may be the price of one that has just gone."""
    slots = _slots_between(books, header["top_ask"], header["asks_end"])
    return books.orders[unsigned(slots.start)]["price"] if len(slots) else inf


def _slots_between(books: Arrays, top: int, end: int) -> range:
    first = _address(books.orders, 0)
    return range((top - first) // _STRIDE, (end - first) // _STRIDE)


@compiled_in_place
def restore(books: Arrays, standing: Records, sequences: Ints) -> None:
    """Make the books hold the `standing` orders, and nothing else."""
    for number in range(len(books.headers)):
        empty(books.headers[number], sequences[number])
    for row in range(len(standing)):
        send(books, standing[row]["book"], standing, row, 0)


@compiled_in_place
def renumber_bids(books: Arrays, ids: Ints) -> None:
    """Give each resting bid, as its position, its place among the rising `ids`."""
    for header in books.headers:
        for slot in _slots_between(books, header["top_bid"], header["bids_end"]):
            bid = books.orders[unsigned(slot)]
            if bid["resting"]:
                bid["position"] = count_below(ids, len(ids), bid["id"])


def standing_orders(books: Arrays) -> Records:
    """The resting orders as `REST` requests: book after book, bids first, best first."""
    headers = books.headers
    used = headers["bids_end"] - headers["top_bid"] + headers["asks_end"] - headers["top_ask"]
    found = np.empty(used.sum() // _STRIDE, REQUEST)
    return found[: _copy_resting(books, found)]


@compiled_in_place
def _copy_resting(books: Arrays, found: Records) -> int:
    count = 0
    for number in range(len(books.headers)):
        header = books.headers[number]
        bids = _slots_between(books, header["top_bid"], header["bids_end"])
        asks = _slots_between(books, header["top_ask"], header["asks_end"])
        for side in (bids, asks):
            for slot in side:
                order = books.orders[unsigned(slot)]
                request = found[unsigned(count)]
                request["action"] = REST
                request["side"] = order["side"]
                request["hint"] = 0
                request["book"] = number
                request["position"] = order["position"]
                request["group"] = order["group"]
                request["id"] = order["id"]
                request["price"] = order["price"]
                request["was"] = request["time"] = 0.0
                request["entered"] = order["time"]
                request["expires"] = order["expires"]
                request["sequence"] = order["sequence"]
                count += order["resting"]  # A hole is written over: no branch.
    return count
