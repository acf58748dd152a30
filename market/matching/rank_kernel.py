"""Who trades with whom in a sealed auction."""

import numpy as np

from market.matching.heap import pop, push
from market.numerics.arrays import Flags, Floats, Ints
from market.numerics.compiling import compiled, unsigned


@compiled
def match_by_rank(
    starts: Ints, is_bid: Flags, limit: Floats
) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    """`market.matching.ranking.crossing` for every round.

    Gives the bid and the ask of each pair; then, by round, where its pairs end and its bid and ask
    of rank k+1.
    """
    room, rounds = len(limit), len(starts) - 1
    bid_of, ask_of = np.empty(room // 2, np.int64), np.empty(room // 2, np.int64)
    bid_keys, bids = np.empty(room), np.empty(room, np.int64)
    ask_keys, asks = np.empty(room), np.empty(room, np.int64)
    ends, next_bid, next_ask = np.empty(rounds, np.int64), np.empty(rounds), np.empty(rounds)
    pairs = 0
    for round_ in range(rounds):
        n_bids = n_asks = 0
        for order in range(starts[round_], starts[round_ + 1]):
            if is_bid[unsigned(order)]:
                n_bids = push(bid_keys, bids, n_bids, -limit[unsigned(order)], order)
            else:
                n_asks = push(ask_keys, asks, n_asks, limit[unsigned(order)], order)
        while n_bids and n_asks and -bid_keys[0] >= ask_keys[0]:
            bid_of[pairs], ask_of[pairs] = bids[0], asks[0]
            pairs += 1
            n_bids = pop(bid_keys, bids, n_bids)
            n_asks = pop(ask_keys, asks, n_asks)
        ends[round_] = pairs
        next_bid[round_] = -bid_keys[0] if n_bids else -np.inf
        next_ask[round_] = ask_keys[0] if n_asks else np.inf
    return bid_of[:pairs], ask_of[:pairs], ends, next_bid, next_ask
