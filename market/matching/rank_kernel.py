"""Who trades with whom in a sealed auction."""

from typing import NamedTuple

import numpy as np

from market.numerics.arrays import Flags, Floats, Ints
from market.numerics.compiling import compiled, unsigned

_FEWEST_LEAVES = 8


class _Side(NamedTuple):
    """One side of a round, ranked by a knock-out tournament. That needs no unforeseeable branch."""

    orders: Ints
    """As they came."""
    keys: Floats
    """Their limits. A bid's is negated, so the least key is the best."""
    tree: Floats
    """Node n holds the lesser of nodes 2n and 2n+1. The leaves are the keys; node 1 is the best."""


@compiled
def match_by_rank(
    starts: Ints, is_bid: Flags, limit: Floats
) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    """`market.matching.ranking.crossing` for every round.

    Gives the bid and the ask of each pair; then, by round, where its pairs end and its bid and ask
    of rank k+1.
    """
    rounds = len(starts) - 1
    bid_of = np.empty(len(limit) // 2, np.int64)
    ask_of = np.empty(len(limit) // 2, np.int64)
    ends = np.empty(rounds, np.int64)
    next_bid = np.empty(rounds)
    next_ask = np.empty(rounds)
    most_orders = 0
    for round_ in range(rounds):
        most_orders = max(most_orders, starts[round_ + 1] - starts[round_])
    bids = _side_for(most_orders)
    asks = _side_for(most_orders)
    pairs = 0
    for round_ in range(rounds):
        n_bids = n_asks = 0
        for order in range(starts[round_], starts[round_ + 1]):
            # It is written to both sides, and counted on its own.
            bids.orders[unsigned(n_bids)] = asks.orders[unsigned(n_asks)] = order
            bids.keys[unsigned(n_bids)] = -limit[unsigned(order)]
            asks.keys[unsigned(n_asks)] = limit[unsigned(order)]
            n_bids += is_bid[unsigned(order)]
            n_asks += 1 - is_bid[unsigned(order)]
        bid_leaves = _play(bids, n_bids)
        ask_leaves = _play(asks, n_asks)
        most_pairs = pairs + min(n_bids, n_asks)
        while -bids.tree[1] >= asks.tree[1] and pairs < most_pairs:
            bid_of[unsigned(pairs)] = _take_best(bids, bid_leaves)
            ask_of[unsigned(pairs)] = _take_best(asks, ask_leaves)
            pairs += 1
        ends[round_] = pairs
        next_bid[round_] = -bids.tree[1]
        next_ask[round_] = asks.tree[1]
    return bid_of[:pairs], ask_of[:pairs], ends, next_bid, next_ask


def _side_for(orders: int) -> _Side:
    room = 2 * orders + _FEWEST_LEAVES
    return _Side(np.empty(room, np.int64), np.empty(room), np.empty(2 * room))


def _play(side: _Side, count: int) -> int:
    """Fill the tree from the first `count` keys. Gives the number of its leaves."""
    tree = side.tree
    leaves = _FEWEST_LEAVES
    while leaves < count:
        leaves *= 2
    for leaf in range(leaves):
        tree[unsigned(leaves + leaf)] = side.keys[unsigned(leaf)] if leaf < count else np.inf
    for node in range(leaves - 1, 0, -1):
        tree[unsigned(node)] = min(tree[unsigned(2 * node)], tree[unsigned(2 * node + 1)])
    return leaves


def _take_best(side: _Side, leaves: int) -> int:
    """Follow the winner down to its leaf, the earliest of equals, and play again without it."""
    tree = side.tree
    node = 1
    while node < leaves:
        node = 2 * node + int(tree[unsigned(2 * node)] > tree[1])
    best: int = side.orders[unsigned(node - leaves)]
    least = np.inf
    while node:
        tree[unsigned(node)] = least
        least = min(least, tree[unsigned(node ^ 1)])
        node >>= 1
    return best
