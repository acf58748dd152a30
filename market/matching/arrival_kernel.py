"""Who trades with whom in a continuous double auction."""

import numpy as np

from market.matching.heap import pop, push
from market.numerics.arrays import Flags, Floats, Ints
from market.numerics.compiling import compiled, unsigned
from market.numerics.nonzero import find_true

# Most asks never trade, so up to this many of the latest orders stay unsorted. They are scanned by
# the least of each block.
_UNSORTED = 1024
_BLOCK = 8
_NONE = 2**63 - 1
"""The key of no ask: it is above that of any price."""
_ALL_BUT_SIGN = 2**63 - 1


@compiled
def match_on_arrival(starts: Ints, is_bid: Flags, limit: Floats) -> tuple[Ints, Ints]:
    """The bid and the ask of each trade, when every arrival meets the best opposite order.

    It goes from bid to bid, and visits the asks between two only while a bid is waiting. Every
    price in it is a `_key`.
    """
    room = len(limit) + 1
    bid_of = np.empty(room // 2, np.int64)
    ask_of = np.empty(room // 2, np.int64)
    bid_keys = np.empty(room, np.int64)
    bid_heap = np.empty(room, np.int64)
    ask_keys = np.empty(room, np.int64)
    ask_heap = np.empty(room, np.int64)
    bids = np.empty(room, np.int64)
    bids[find_true(is_bid != 0, bids)] = len(limit)
    padded = np.empty(_BLOCK + room, np.int64)
    asking = padded[_BLOCK:]  # `_NONE` for a bid that has come, and an ask that is sold or heaped.
    for order in range(len(limit)):
        asking[order] = _key(limit[order])
    least_of = np.empty(_UNSORTED // _BLOCK + 1, np.int64)
    turn = trades = 0
    for round_ in range(len(starts) - 1):
        unsorted, end, heaped_bids, heaped_asks = starts[round_], starts[round_ + 1], 0, 0
        blocks = 0
        for earlier in range(_BLOCK):  # A scan may reach this far into the round before.
            padded[unsigned(unsorted + earlier)] = _NONE
        while bids[unsigned(turn)] < unsorted:
            turn += 1
        while bids[unsigned(turn)] < end:
            bid, turn = bids[unsigned(turn)], turn + 1
            price = asking[unsigned(bid)]
            asking[unsigned(bid)] = _NONE
            ask = bid
            least = _NONE
            if not heaped_bids or price > -bid_keys[0]:  # Else a better bid found no ask.
                if bid - unsorted > _UNSORTED:
                    heaped_asks = _heap_up(ask_keys, ask_heap, heaped_asks, asking, unsorted, bid)
                    unsorted, blocks = bid, 0
                while unsorted + _BLOCK * (blocks + 1) <= bid:
                    least_of[unsigned(blocks)] = _least(padded, unsorted + _BLOCK * (blocks + 1))
                    blocks += 1
                ask, least = _cheapest(padded, least_of, blocks, unsorted, bid)
                if heaped_asks and ask_keys[0] <= min(least, price):
                    ask, least = ask_heap[0], ask_keys[0]
                    heaped_asks = pop(ask_keys, ask_heap, heaped_asks)
            if least <= price:
                bid_of[unsigned(trades)] = bid
                ask_of[unsigned(trades)] = ask
                asking[unsigned(ask)] = _NONE
                trades += 1
                block = max(ask - unsorted, 0) // _BLOCK
                block_ends = min(unsorted + _BLOCK * (block + 1), bid)
                least_of[unsigned(block)] = _least(padded, block_ends)
            else:
                heaped_bids = push(bid_keys, bid_heap, heaped_bids, -price, bid)
            ask, next_bid = bid + 1, min(bids[unsigned(turn)], end)
            while heaped_bids and ask < next_bid:
                if asking[unsigned(ask)] <= -bid_keys[0]:
                    bid_of[unsigned(trades)] = bid_heap[0]
                    ask_of[unsigned(trades)] = ask
                    asking[unsigned(ask)] = _NONE
                    heaped_bids = pop(bid_keys, bid_heap, heaped_bids)
                    trades += 1
                ask += 1
    return bid_of[:trades], ask_of[:trades]


def _key(price: float) -> int:
    """A whole number that ranks as the price does. Such numbers are compared faster."""
    bits = np.float64(price).view(np.int64)
    return int(bits if bits >= 0 else -(bits & _ALL_BUT_SIGN))


def _heap_up(keys: Ints, heap: Ints, size: int, asking: Ints, first: int, end: int) -> int:
    for order in range(first, end):
        if asking[unsigned(order)] < _NONE:
            size = push(keys, heap, size, asking[unsigned(order)], order)
            asking[unsigned(order)] = _NONE
    return size


def _least(padded: Ints, end: int) -> int:
    """The least of the block of `asking` that ends at `end`. In `padded`, it starts there."""
    return min(_least_of_four(padded, end), _least_of_four(padded, end + 4))


def _least_of_four(values: Ints, first: int) -> int:
    """In pairs, so that no comparison waits for more than one other."""
    left: int = min(values[unsigned(first)], values[unsigned(first + 1)])
    right: int = min(values[unsigned(first + 2)], values[unsigned(first + 3)])
    return min(left, right)


def _cheapest(padded: Ints, least_of: Ints, blocks: int, first: int, end: int) -> tuple[int, int]:
    """`argmin` and `min` of `asking[first:end]`: the best block of asks, and then its best ask.

    `x += (y - x) & -int(test)` is `if test: x = y` without a branch, which would be a coin toss.
    """
    best, least = end, _least(padded, end)
    for block in range(blocks, 0, -1):  # Backwards, so the earliest of equal asks is taken last.
        price = least_of[unsigned(block - 1)]
        best += (first + _BLOCK * block - best) & -int(price <= least)
        least = min(least, price)
    offset = _BLOCK - 1
    for step in range(_BLOCK - 2, -1, -1):
        offset += (step - offset) & -int(padded[unsigned(best + step)] <= least)
    return best + offset - _BLOCK, least
