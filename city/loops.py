"""The compiled loops that apply the model's equations to whole arrays."""

import numpy as np

from city.buyers import consumption, utility
from city.places import social_attractiveness
from city.sellers import opening_ask, revised_ask
from market.numerics.arrays import Flags, Floats, Ints, Words
from market.numerics.compiling import at, compiled
from market.numerics.streams import random_fractions


@compiled
def attract(
    households: Ints,
    incomes: Floats,
    dwellings: Ints,
    intrinsic: Floats,
    social: Floats,
    attractiveness: Floats,
) -> None:
    """Fill in A^S, and A = A0·A^S."""
    social[:] = social_factors(households, incomes, dwellings)
    for place in range(len(social)):
        attractiveness[place] = intrinsic[place] * social[place]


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
def weigh_places(
    weights: Floats,
    bids: Floats,
    cost_of_price: Floats,
    price: Floats,
    attractiveness: Floats,
    weight: float,
    dwellings: Ints,
) -> None:
    """Fill in each domestic class's row: V once for each dwelling, as each is an alternative."""
    for k in range(len(bids) - 1):
        bid, cost, row = bids[k], cost_of_price[k], weights[k]
        for place in range(len(price)):
            left = consumption(bid, price[place], cost)
            row[place] = utility(left, attractiveness[place], weight) * dwellings[place]


@compiled
def pick_places(weights: Floats, counts: Ints, chance: Words) -> tuple[Ints, Ints, Ints]:
    """π: each of `counts[k]` buyers picks a place with a chance in proportion to `weights[k]`.

    Gives the class and the place of each buyer, and by class those who had nowhere to go.
    """
    draws = random_fractions(chance, counts.sum())
    buyer_class, buyer_place = np.empty(len(draws), np.int64), np.empty(len(draws), np.int64)
    priced_out, cumulative = np.zeros(len(counts), np.int64), np.empty(weights.shape[1])
    buyers = 0
    for k, count in enumerate(counts):
        total = 0.0
        for place in range(len(cumulative)):
            total += weights[k, place]
            cumulative[place] = total
        if not total > 0:
            priced_out[k] = count
            continue
        for place in range(len(cumulative)):
            cumulative[place] /= total
        mine = slice(buyers, buyers + count)
        buyer_class[mine] = k
        _find_first_above(cumulative, draws[mine], buyer_place[mine])
        buyers += count
    return buyer_class[:buyers], buyer_place[:buyers], priced_out


def _find_first_above(rising: Floats, values: Floats, found: Ints) -> None:
    """Binary searches in step, and without a branch, which random values would send astray."""
    found[:], size = 0, len(rising)
    while size > 1:
        half = size >> 1
        for each in range(len(values)):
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


@compiled
def move_in(dwellings: Ints, buyer_class: Ints, occupant: Ints, listed: Flags) -> Ints:
    seller_class = np.empty_like(dwellings)
    for sale, dwelling in enumerate(dwellings):
        seller_class[sale] = occupant[at(dwelling)]
        occupant[at(dwelling)], listed[at(dwelling)] = buyer_class[sale], False
    return seller_class


@compiled
def publish(
    households: Ints,
    price: Floats,
    place: Ints,
    buyer_class: Ints,
    seller_class: Ints,
    paid: Floats,
) -> tuple[Ints, Ints]:
    """Bring households and prices up to date. Gives the sales by place and by class."""
    volume, housed = np.zeros(len(households), np.int64), np.zeros(households.shape[1], np.int64)
    for sale, here in enumerate(place):
        households[here, buyer_class[sale]] += 1
        households[here, seller_class[sale]] -= 1
        volume[here] += 1
        housed[buyer_class[sale]] += 1
    price[:] = market_price(price, place, paid, volume)
    return volume, housed


def market_price(last_price: Floats, place: Ints, paid: Floats, volume: Ints) -> Floats:
    """P: the mean of each location's trade prices, or its last price if nothing traded.

    The mean is taken around one of the prices, so that equal prices give exactly that price.
    Whether a class can afford a place may hang on it.
    """
    price, excess = last_price.copy(), np.zeros(len(last_price))
    for sale, here in enumerate(place):
        price[here] = paid[sale]
    for sale, here in enumerate(place):
        excess[here] += paid[sale] - price[here]
    for here, trades in enumerate(volume):
        price[here] += excess[here] / max(trades, 1)
    return price
