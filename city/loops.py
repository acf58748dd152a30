"""The compiled loops that apply the model's equations to whole arrays."""

from typing import Any

import numpy as np

from city.buyers import consumption, utility
from city.inequality import LEAST_RISE, entropy, entropy_primitive
from city.places import social_attractiveness
from city.sellers import opening_ask, revised_ask
from market.numerics.arrays import Flags, Floats, Ints, Words
from market.numerics.compiling import at, compiled
from market.numerics.streams import random_fractions


@compiled
def appraise(
    households: Ints,
    price: Floats,
    intrinsic: Floats,
    dwellings: Ints,
    is_social: bool,
    incomes: Floats,
    bids: Floats,
    cost_of_price: Floats,
    weight: float,
    social: Floats,
    attractiveness: Floats,
    weights: Floats,
) -> None:
    """Fill in A^S, A = A0·A^S, and each domestic class's row of `weights`.

    That is V once for each dwelling, as each is an alternative.
    """
    social[:] = social_factors(households, incomes, dwellings) if is_social else np.ones(len(price))
    for place in range(len(social)):
        attractiveness[place] = intrinsic[place] * social[place]
    for k in range(len(bids) - 1):
        bid, cost, row = bids[k], cost_of_price[k], weights[k]
        for place in range(len(price)):
            left = consumption(bid, price[place], cost)
            row[place] = utility(left, attractiveness[place], weight) * dwellings[place]


def social_factors(households: Ints, incomes: Floats, dwellings: Ints) -> Floats:
    """A^S at each location. It is 1 where nobody lives."""
    social, total = np.zeros(len(dwellings)), 0.0
    for place in range(len(social)):
        for k in range(len(incomes)):
            social[place] += households[place, k] * incomes[k]
        total += social[place]  # Not social.sum(), which adds in another order uncompiled.
    city_mean = total / dwellings.sum()
    for place, size in enumerate(dwellings):
        social[place] = social_attractiveness(social[place] / size, city_mean) if size else 1.0
    return social


@compiled
def pick_places(
    weights: Floats, counts: Ints, chance: Words, priced_out: Ints, buyer_class: Ints, place: Ints
) -> int:
    """π: each of `counts[k]` buyers picks a place with a chance in proportion to `weights[k]`.

    Gives how many did. Fills in the class and the place of each, which need room for all `counts`,
    and by class those who had nowhere to go.
    """
    draws, cumulative = random_fractions(chance, counts.sum()), np.empty(weights.shape[1])
    buyers = 0
    for k in range(len(counts)):
        total = 0.0
        for each in range(len(cumulative) if counts[k] else 0):
            total += weights[k, each]
            cumulative[each] = total
        priced_out[k] = 0 if total > 0 else counts[k]
        if total > 0:
            for each in range(len(cumulative)):
                cumulative[each] /= total
            first, buyers = buyers, buyers + counts[k]
            for buyer in range(first, buyers):
                buyer_class[at(buyer)], place[at(buyer)] = k, 0
            _find_first_above(cumulative, draws, place, first, buyers)
    return buyers


def _find_first_above(rising: Floats, values: Floats, found: Ints, first: int, end: int) -> None:
    """Binary searches in step, and without a branch, which random values would send astray."""
    size = len(rising)
    while size > 1:
        half = size >> 1
        for each in range(at(first), at(end)):
            found[each] += half * (rising[at(found[each] + half - 1)] <= values[each])
        size -= half


@compiled
def put_on_sale(
    dwellings: Ints,
    now: float,
    place_of: Ints,
    price: Floats,
    markup: float,
    listed: Flags,
    listed_at: Floats,
    ask: Floats,
) -> None:
    for dwelling in dwellings:
        listed[at(dwelling)], listed_at[at(dwelling)] = True, now
        ask[at(dwelling)] = opening_ask(price[at(place_of[at(dwelling)])], markup)


@compiled
def revise_asks(dwellings: Ints, discount: float, ask: Floats) -> None:
    for dwelling in dwellings:
        ask[at(dwelling)] = revised_ask(ask[at(dwelling)], discount)


def move_in(dwelling: int | np.uint64, buyer_class: int, occupant: Any, listed: Any) -> int:
    """Gives the class of the seller, who leaves."""
    seller_class: int = occupant[dwelling]
    occupant[dwelling], listed[dwelling] = buyer_class, False
    return seller_class


@compiled
def publish(
    households: Ints,
    price: Floats,
    volume: Ints,
    housed: Ints,
    place: Ints,
    buyer_class: Ints,
    seller_class: Ints,
    paid: Floats,
) -> None:
    """Bring households and prices up to date, and fill in the sales by place and by class."""
    volume[:], housed[:] = 0, 0
    for sale in range(len(place)):
        here, buyer = at(place[sale]), at(buyer_class[sale])
        households[here, buyer] += 1
        households[here, at(seller_class[sale])] -= 1
        volume[here] += 1
        housed[buyer] += 1
    price[:] = market_price(price, place, paid, volume)


def market_price(last_price: Floats, place: Ints, paid: Floats, volume: Ints) -> Floats:
    """P: the mean of each location's trade prices, or its last price if nothing traded.

    The mean is taken around one of the prices, so that equal prices give exactly that price.
    Whether a class can afford a place may hang on it.
    """
    price, excess = last_price.copy(), np.zeros(len(last_price))
    for sale in range(len(place)):
        price[at(place[sale])] = paid[sale]
    for sale in range(len(place)):
        excess[at(place[sale])] += paid[sale] - price[at(place[sale])]
    for here in range(len(volume)):
        price[here] += excess[here] / max(volume[here], 1)
    return price


@compiled
def segregation_by_ranks(counts: Floats) -> float:
    """`inequality.segregation(counts)` up to rounding, unchecked, for a run that watches itself."""
    by_class, mixing = counts.sum(axis=0), 0.0
    if np.count_nonzero(by_class) == 1:
        return 0.0
    for place in range(len(counts)):
        households, poorer, share, primitive = counts[place].sum(), 0.0, 0.0, 0.0
        for k in range(len(by_class) if households else 0):
            poorer += counts[place, k]
            below, primitive_below, share = share, primitive, poorer / households
            if share > below:
                primitive = entropy_primitive(share)
            if share - below > LEAST_RISE:
                mean_entropy = (primitive - primitive_below) / (share - below)
            else:
                mean_entropy = entropy((below + share) / 2)
            mixing += households * by_class[k] * mean_entropy
    return max(0.0, 1 - 2 * mixing / float(by_class.sum()) ** 2)
