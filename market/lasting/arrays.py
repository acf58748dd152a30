"""The memory of books that are arrays, and the compiled loops that reach into it."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from market.compiler.compiled_rules import CompiledRules, headers_for
from market.compiler.layout import ORDER, REQUEST, REST, TRADE, Records
from market.numerics.arrays import Ints
from market.numerics.compiling import address_of_code, at, compiled_in_place, written_out
from market.numerics.nonzero import count_below

_STRIDE, _LINE = ORDER.itemsize, TRADE.itemsize
_SPARE = 4


class Arrays(NamedTuple):
    """Books, as a compiled loop is handed them. They hold addresses, so no copy can be used."""

    entry: int
    """The address of the rule's compiled hooks."""
    headers: Records
    selves: Any
    """A row of bytes for each copy of the rule."""
    orders: Records
    tape: Records
    """Room for a trade for each bid."""


def empty_books(rules: CompiledRules, rng: np.random.Generator, bids: Ints, asks: Ints) -> Arrays:
    """Books with room for so many bids and asks each, and for holes among them."""
    room = np.column_stack((bids + bids // 2 + _SPARE, asks + asks // 2 + _SPARE, 0 * bids + 1))
    orders, headers = np.empty(room.sum(), ORDER), headers_for(len(bids), rng)
    bounds = orders.ctypes.data + _STRIDE * (room.cumsum().reshape(room.shape) - room)
    headers["start"], headers["middle"], headers["stop"] = bounds.T
    selves = rules.selves.view(np.uint8).reshape(len(rules.selves), -1)
    tape = np.empty(bids.sum() + 1, TRADE)
    return Arrays(address_of_code(rules.entry), headers, selves, orders, tape)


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
    header, tape = books.headers[at(number)], _address(books.tape, line)
    header["tape"] = tape
    ends = _address(books.headers, number), _address(books.selves, number)
    _call(books.entry, ends[0], ends[1], _address(requests, row))
    return -1 if header["failed"] else (header["tape"] - tape) // _LINE


def empty(header: Any, sequence: int) -> None:
    """Take all orders out of a book."""
    header["top_bid"] = header["bids_end"] = header["start"]
    header["top_ask"] = header["asks_end"] = header["middle"]
    header["now"], header["next_expiry"], header["sequence"] = 0.0, inf, sequence


def bytes_in_use(books: Arrays) -> tuple[int, int, int, int]:
    """Where the bids of book 0 begin and end among the bytes of `orders`, and then its asks."""
    here, first = books.headers[0], _address(books.orders, 0)
    bids = here["top_bid"] - first, here["bids_end"] - first
    return bids[0], bids[1], here["top_ask"] - first, here["asks_end"] - first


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
    first = _address(books.orders, 0)
    for here in books.headers:
        for slot in range(
            (here["top_bid"] - first) // _STRIDE, (here["bids_end"] - first) // _STRIDE
        ):
            if books.orders[at(slot)]["resting"]:
                books.orders[at(slot)]["position"] = count_below(
                    ids, len(ids), books.orders[at(slot)]["id"]
                )


def standing_orders(books: Arrays) -> Records:
    """The resting orders as `REST` requests: book after book, bids first, best first."""
    headers = books.headers
    used = headers["bids_end"] - headers["top_bid"] + headers["asks_end"] - headers["top_ask"]
    found = np.empty(used.sum() // _STRIDE, REQUEST)
    return found[: _copy_resting(books, found)]


@compiled_in_place
def _copy_resting(books: Arrays, found: Records) -> int:
    count, first = 0, _address(books.orders, 0)
    for number in range(len(books.headers)):
        here = books.headers[number]
        for top, end in ((here["top_bid"], here["bids_end"]), (here["top_ask"], here["asks_end"])):
            for slot in range((top - first) // _STRIDE, (end - first) // _STRIDE):
                order, row = books.orders[at(slot)], found[at(count)]
                row["action"], row["book"], row["side"] = REST, number, order["side"]
                row["position"], row["group"] = order["position"], order["group"]
                row["id"], row["price"], row["was"] = order["id"], order["price"], 0.0
                row["time"], row["expires"] = order["time"], order["expires"]
                row["sequence"] = order["sequence"]
                count += order["resting"]
    return count
