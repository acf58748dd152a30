"""How compiled books lie in memory, and the loop that lays a batch of rounds out."""

import hashlib

import numpy as np

from market.numerics.arrays import Flags, Floats, Ints, Records
from market.numerics.compiling import compiled, unsigned
from market.orders import Side

ORDER = np.dtype(
    [
        ("price", "f8"),
        ("position", "i4"),  # The sender's own number for the order, by which trades name it.
        ("quantity", "i1"),
        ("side", "i1"),
        ("resting", "?"),
        ("id", "i8"),
        ("sequence", "i8"),
        ("time", "f8"),
        ("expires", "f8"),  # 0 for never.
        ("group", "i4"),
    ],
    align=True,
)
TRADE = np.dtype(
    [("bid", "i8"), ("ask", "i8"), ("price", "f8"), ("seller_price", "f8"), ("aggressor", "i8")]
)
# Where a book's orders lie. No resting order lies before a `top`.
HEADER = np.dtype(
    [("now", "f8")]
    + [(name, "i8") for name in ("top_bid", "bids_end", "top_ask", "asks_end", "arriving", "tape")]
    + [(name, "i8") for name in ("bit_generator", "generator", "next_double", "next_uint32")]
    # Only for a book that lasts: the addresses that bound its sides, and what it remembers.
    + [(name, "i8") for name in ("start", "middle", "stop", "sequence", "failed")]
    + [("next_expiry", "f8")]
    # Where the arriving ask lay until it was cut, and the slot that the latest ask took, from 1.
    + [("was_at", "i8"), ("slot", "i8")]
)
# What a book that lasts is asked to do.
REQUEST = np.dtype(
    [
        ("action", "i1"),
        ("side", "i1"),
        ("hint", "u2"),  # For an ask that is amended or cancelled: the `slot` it took, or 0.
        ("book", "i4"),
        ("position", "i4"),
        ("group", "i4"),
        ("id", "i8"),
        ("price", "f8"),
        ("was", "f8"),  # The limit of the ask that is amended or cancelled.
        ("time", "f8"),
        ("entered", "f8"),  # When the order first entered a book.
        ("expires", "f8"),
        ("sequence", "i8"),
    ],
    align=True,
)
LIMIT, AMEND, CLEAR, CANCEL_ALL, CANCEL_BIDS, CANCEL, REST = range(7)
"""The actions. Only an ask is amended or cancelled. `REST` puts back an order that stood in a
book, and calls no rule."""

BUYING, SELLING = 1, 3
_MOST_TO_RANK_BY_COUNTING = 128


def word_code(text: str) -> int:
    """Texts are numbers in compiled code. The lowest bit tells a `Side` from its equal string."""
    if text in ("buy", "sell"):
        return (BUYING if text == "buy" else SELLING) - (not isinstance(text, Side))
    return int.from_bytes(hashlib.sha256(ascii(text).encode()).digest()[:7]) << 1


@compiled
def lay_out(starts: Ints, is_bid: Flags, limit: Floats, orders: Records) -> tuple[Ints, Ints]:
    """Fill `orders` with each round's bids and then its asks, best first.

    Gives each order's slot there, and each round's first slot for asks.
    All of a round's orders are known in advance, so one sort serves for every state of its book.
    """
    slot, first_ask = np.empty(len(limit), np.int64), np.empty(len(starts) - 1, np.int64)
    position, merit = np.empty(len(limit) + 1, np.int64), np.empty(len(limit) + 1)
    for round_ in range(len(starts) - 1):
        first = starts[round_]
        for buying in (True, False):
            first_ask[round_], count, sign = first, 0, -1.0 if buying else 1.0
            for order in range(starts[round_], starts[round_ + 1]):
                position[unsigned(count)] = order
                merit[unsigned(count)] = sign * limit[unsigned(order)]
                count += int(is_bid[unsigned(order)] == buying)  # Kept only if counted: no branch.
            if count > _MOST_TO_RANK_BY_COUNTING:
                for rank, each in enumerate(stable_order(merit[:count], False)):
                    slot[position[each]] = first + rank
            else:
                for each in range(count):
                    slot[unsigned(position[unsigned(each)])] = first + _rank(merit, count, each)
            first += count
    for order in range(len(limit)):
        record = orders[unsigned(slot[unsigned(order)])]
        record["price"], record["position"], record["quantity"] = limit[unsigned(order)], order, 1
        record["side"], record["resting"] = BUYING if is_bid[unsigned(order)] else SELLING, False
    return slot, first_ask


def _rank(merit: Floats, count: int, one: int) -> int:
    """How many go before `one`. Counting vectorises, and so beats sorting a short list."""
    mine, before = merit[unsigned(one)], 0
    for other in range(count):
        theirs = merit[unsigned(other)]
        before += int((theirs < mine) | ((theirs == mine) & (other < one)))
    return before


def stable_order(keys: Floats, falling: bool) -> Ints:
    """The positions of the keys in sorted order, equal keys as they came: a merge sort."""
    count, width = len(keys), 1
    order, merged = np.arange(count), np.arange(count)
    while width < count:
        for start in range(0, count, 2 * width):
            middle, end = min(start + width, count), min(start + 2 * width, count)
            left, right = start, middle
            for each in range(start, end):
                from_right = left == middle
                if left < middle and right < end:
                    early, late = keys[order[left]], keys[order[right]]
                    from_right = early < late if falling else late < early
                merged[each] = order[right if from_right else left]
                left, right = left + 1 - int(from_right), right + int(from_right)
        order, merged, width = merged, order, 2 * width
    return order


@compiled
def label(
    starts: Ints,
    ids: Ints,
    groups: Ints,
    entered: Floats,
    sequences: Ints,
    orders: Records,
    slot: Ints,
) -> None:
    """Fill in the fields that few rules read. `sequences` holds the last that each book gave."""
    for round_ in range(len(starts) - 1):
        for order in range(starts[round_], starts[round_ + 1]):
            record = orders[unsigned(slot[unsigned(order)])]
            record["id"], record["group"] = ids[unsigned(order)], groups[unsigned(order)]
            record["sequence"] = sequences[round_] + order - starts[round_] + 1
            record["time"] = entered[unsigned(order)]


@compiled
def columns(tape: Records) -> tuple[Ints, Ints, Floats, Floats, Ints]:
    """The fields of some trades, each as an array of its own."""
    bid, ask = np.empty(len(tape), np.int64), np.empty(len(tape), np.int64)
    paid, received, aggressor = np.empty(len(tape)), np.empty(len(tape)), np.empty_like(bid)
    for number in range(len(tape)):
        line = tape[unsigned(number)]
        bid[number], ask[number], aggressor[number] = line["bid"], line["ask"], line["aggressor"]
        paid[number], received[number] = line["price"], line["seller_price"]
    return bid, ask, paid, received, aggressor
