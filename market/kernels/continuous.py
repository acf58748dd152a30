"""Who trades with whom in a continuous double auction."""

import numpy as np

from market.arrays import Flags, Floats, Ints
from market.kernels.heap import pop, push
from market.kernels.jit import kernel


@kernel
def match_on_arrival(starts: Ints, is_bid: Flags, limit: Floats) -> tuple[Ints, Ints]:
    """The bid and the ask of each trade, when every arrival meets the best opposite order."""
    room = len(limit)
    bid_of, ask_of = np.empty(room // 2, np.int64), np.empty(room // 2, np.int64)
    bid_keys, bids = np.empty(room), np.empty(room, np.int64)
    ask_keys, asks = np.empty(room), np.empty(room, np.int64)
    trades = 0
    for round_ in range(len(starts) - 1):
        n_bids = n_asks = 0
        for order in range(starts[round_], starts[round_ + 1]):
            price = limit[order]
            if is_bid[order]:
                if n_asks and price >= ask_keys[0]:
                    bid_of[trades], ask_of[trades] = order, asks[0]
                    trades += 1
                    pop(ask_keys, asks, n_asks)
                    n_asks -= 1
                else:
                    push(bid_keys, bids, n_bids, -price, order)
                    n_bids += 1
            elif n_bids and -bid_keys[0] >= price:
                bid_of[trades], ask_of[trades] = bids[0], order
                trades += 1
                pop(bid_keys, bids, n_bids)
                n_bids -= 1
            else:
                push(ask_keys, asks, n_asks, price, order)
                n_asks += 1
    return bid_of[:trades], ask_of[:trades]
