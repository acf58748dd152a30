"""The formulas of `market.matching.pricing`, applied to the pairs that a matching kernel found."""

import numpy as np

from market.matching.pricing import call_price, mcafee_prices, weighted_price
from market.numerics.arrays import Floats, Ints
from market.numerics.compiling import compiled, unsigned


@compiled
def pairwise_prices(limit: Floats, bid: Ints, ask: Ints, power: float) -> Floats:
    """Each pair's ν-weighted price."""
    price = np.empty(len(bid))
    for pair in range(len(bid)):
        price[pair] = weighted_price(limit[unsigned(bid[pair])], limit[unsigned(ask[pair])], power)
    return price


@compiled
def call_prices(
    limit: Floats,
    bid: Ints,
    ask: Ints,
    ends: Ints,
    next_bid: Floats,
    next_ask: Floats,
    power: float,
) -> Floats:
    """One price for the pairs of each round, which end at `ends`."""
    price = np.empty(len(bid))
    first = 0
    for round_, end in enumerate(ends):
        if end > first:
            last_bid, last_ask = limit[bid[end - 1]], limit[ask[end - 1]]
            price[first:end] = call_price(
                last_bid, last_ask, next_bid[round_], next_ask[round_], power
            )
        first = end
    return price


@compiled
def mcafee_fills(
    limit: Floats, bid: Ints, ask: Ints, ends: Ints, next_bid: Floats, next_ask: Floats
) -> tuple[Ints, Ints, Floats, Floats]:
    """The pairs that trade under McAfee's rule, with what each pays and receives."""
    paid, received = np.empty(len(bid)), np.empty(len(bid))
    kept = np.ones(len(bid), np.bool_)
    first = 0
    for round_, end in enumerate(ends):
        if end > first:
            last_bid, last_ask = limit[bid[end - 1]], limit[ask[end - 1]]
            paid[first:end], received[first:end], kept[end - 1] = mcafee_prices(
                last_bid, last_ask, next_bid[round_], next_ask[round_]
            )
        first = end
    return bid[kept], ask[kept], paid[kept], received[kept]
