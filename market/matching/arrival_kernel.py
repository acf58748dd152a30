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


@compiled
def match_on_arrival(starts: Ints, is_bid: Flags, limit: Floats) -> tuple[Ints, Ints]:
    """The bid and the ask of each trade, when every arrival meets the best opposite order.

    It goes from bid to bid, and visits the asks between two only while a bid is waiting.
    """
    room = len(limit) + 1
    bid_of, ask_of = np.empty(room // 2, np.int64), np.empty(room // 2, np.int64)
    bid_keys, bid_heap = np.empty(room), np.empty(room, np.int64)
    ask_keys, ask_heap = np.empty(room), np.empty(room, np.int64)
    bids, padded = np.empty(room, np.int64), np.empty(_BLOCK + room)
    bids[find_true(is_bid != 0, bids)] = len(limit)
    asking = padded[_BLOCK:]  # Infinite for a bid, and for an ask that is sold or in the heap.
    for order in range(len(limit)):
        asking[order] = limit[order]
    least_of = np.empty(_UNSORTED // _BLOCK + 1)
    turn = trades = 0
    for round_ in range(len(starts) - 1):
        unsorted, end, heaped_bids, heaped_asks = starts[round_], starts[round_ + 1], 0, 0
        blocks = 0
        for earlier in range(_BLOCK):  # A scan may reach this far into the round before.
            padded[unsigned(unsorted + earlier)] = np.inf
        while bids[unsigned(turn)] < unsorted:
            turn += 1
        while bids[unsigned(turn)] < end:
            bid, turn = bids[unsigned(turn)], turn + 1
            price, asking[unsigned(bid)] = limit[unsigned(bid)], np.inf
            ask, least = bid, np.inf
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
                asking[unsigned(ask)] = np.inf
                trades += 1
                block = max(ask - unsorted, 0) // _BLOCK
                block_ends = min(unsorted + _BLOCK * (block + 1), bid)
                least_of[unsigned(block)] = _least(padded, block_ends)
            else:
                heaped_bids = push(bid_keys, bid_heap, heaped_bids, -price, bid)
            ask, next_bid = bid + 1, min(bids[unsigned(turn)], end)
            while heaped_bids and ask < next_bid:
                if limit[unsigned(ask)] <= -bid_keys[0]:
                    bid_of[unsigned(trades)] = bid_heap[0]
                    ask_of[unsigned(trades)] = ask
                    asking[unsigned(ask)] = np.inf
                    heaped_bids = pop(bid_keys, bid_heap, heaped_bids)
                    trades += 1
                ask += 1
    return bid_of[:trades], ask_of[:trades]


def _heap_up(keys: Floats, heap: Ints, size: int, asking: Floats, first: int, end: int) -> int:
    for order in range(first, end):
        if asking[unsigned(order)] < np.inf:
            size = push(keys, heap, size, asking[unsigned(order)], order)
            asking[unsigned(order)] = np.inf
    return size


def _least(padded: Floats, end: int) -> float:
    """The least of the block of `asking` that ends at `end`. In `padded`, it starts there."""
    return min(_least_of_four(padded, end), _least_of_four(padded, end + 4))


def _least_of_four(values: Floats, first: int) -> float:
    """In pairs, so that no comparison waits for more than one other."""
    left: float = min(values[unsigned(first)], values[unsigned(first + 1)])
    right: float = min(values[unsigned(first + 2)], values[unsigned(first + 3)])
    return min(left, right)


def _cheapest(
    padded: Floats, least_of: Floats, blocks: int, first: int, end: int
) -> tuple[int, float]:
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
