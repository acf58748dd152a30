"""The compiled loops that apply the model's equations to whole arrays."""

from typing import NamedTuple

import numpy as np

from city.buyers import consumption, utility
from city.homes import Homes
from city.inequality import LEAST_RISE, entropy, entropy_primitive
from city.places import social_attractiveness
from market.numerics.arrays import Floats, Ints
from market.numerics.compiling import at, compiled


class Sales(NamedTuple):
    """A value per sale in each field. Classes count from 0."""

    place: Ints
    buyer_class: Ints
    seller_class: Ints
    price: Floats


@compiled
def class_weights(
    reservation: Floats,
    cost_of_price: Floats,
    weight: float,
    price: Floats,
    attractiveness: Floats,
    dwellings: Ints,
    weights: Floats,
) -> None:
    """Fill in each domestic class's row of `weights`: V once for each dwelling at a place."""
    for k in range(len(reservation) - 1):
        most, cost, row = reservation[k], cost_of_price[k], weights[k]
        for place in range(len(price)):
            left = consumption(most, price[place], cost)
            row[place] = utility(left, attractiveness[place], weight) * dwellings[place]


@compiled
def social_factors(households: Ints, incomes: Floats) -> Floats:
    """A^S at each location. It is 1 where nobody lives."""
    social, sizes, total = np.zeros(len(households)), np.zeros(len(households), np.int64), 0.0
    for place in range(len(social)):
        for k in range(len(incomes)):
            social[place] += households[place, k] * incomes[k]
            sizes[place] += households[place, k]
        total += social[place]  # Not social.sum(), which adds in another order uncompiled.
    city_mean = total / sizes.sum()
    for place, size in enumerate(sizes):
        social[place] = social_attractiveness(social[place] / size, city_mean) if size else 1.0
    return social


@compiled
def lowest_asks(homes: Homes, places: int) -> Floats:
    """The lowest ask on sale at each place; infinite where there is none."""
    lowest = np.full(places, np.inf)
    for home in range(len(homes.ask)):
        ask, place = homes.ask[home] if homes.listed[home] else np.inf, at(homes.place[home])
        lowest[place] = min(lowest[place], ask)
    return lowest


@compiled
def count_sales(households: Ints, price: Floats, volume: Ints, housed: Ints, sales: Sales) -> None:
    """Bring households and prices up to date, and fill in the sales by place and by class."""
    volume[:], housed[:] = 0, 0
    for sale in range(len(sales.place)):
        here, buyer, seller = (
            at(sales.place[sale]),
            at(sales.buyer_class[sale]),
            sales.seller_class[sale],
        )
        households[here, buyer] += 1
        households[here, at(max(seller, 0))] -= seller >= 0  # Nobody leaves a new home.
        volume[here] += 1
        housed[buyer] += 1
    price[:] = market_price(price, sales.place, sales.price, volume)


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
