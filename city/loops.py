"""The compiled loops that apply the model's equations to whole arrays."""

from typing import Any, NamedTuple

import numpy as np

from city.buyers import consumption, utility
from city.choice import pick_places
from city.homes import Homes
from city.inequality import LEAST_RISE, entropy, entropy_primitive
from city.places import social_attractiveness
from market.numerics.arrays import Floats, Ints, Words
from market.numerics.compiling import at, compiled


class Sales(NamedTuple):
    """A value per sale in each field. Classes count from 0."""

    place: Ints
    buyer_class: Ints
    seller_class: Ints
    price: Floats


@compiled
def look_as_in_the_paper(
    tastes: Any, places: Any, weights: Floats, counts: Ints, chance: Words, priced_out: Ints
) -> tuple[Ints, Ints, Floats]:
    """`pick_places` by V for each dwelling. Gives the buyers' reservation prices as well.

    The domestic classes' rows of `weights` are filled in first.
    """
    (reservation, cost_of_price, weight), (price, attractiveness, dwellings) = tastes, places
    for k in range(len(reservation) - 1):
        most, cost, row = reservation[k], cost_of_price[k], weights[k]
        for place in range(len(price)):
            left = consumption(most, price[place], cost)
            row[place] = utility(left, attractiveness[place], weight) * dwellings[place]
    buyer_class, chosen = pick_places(weights, counts, chance, priced_out)
    own = np.empty(len(chosen))
    for buyer in range(len(own)):
        own[buyer] = reservation[at(buyer_class[buyer])]
    return buyer_class, chosen, own


@compiled
def update_attractiveness(neighbours: Any, attraction: Any) -> None:
    """Fill in A^S, which is 1 unless neighbours count, and A = A0·A^S."""
    (households, incomes, neighbours_count), (intrinsic, social, attractiveness) = (
        neighbours,
        attraction,
    )
    social[:] = social_factors(households, incomes) if neighbours_count else np.ones(len(social))
    for place in range(len(social)):
        attractiveness[place] = intrinsic[place] * social[place]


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
def publish(sales: Any, counts: Any, price: Floats, neighbours: Any, attraction: Any) -> float:
    """Bring households, prices and attractiveness up to date. Gives the sum of the sales' prices.

    It fills in the sales by place and by class, and keeps the step's bids and asks.
    """
    (place, buyer_class, seller_class, paid), (by_place, housed, last_step) = sales, counts
    households, volume = neighbours[0], by_place[2]
    volume[:], housed[:], turnover = 0, 0, 0.0
    for sale in range(len(place)):
        here, buyer, seller = at(place[sale]), at(buyer_class[sale]), seller_class[sale]
        households[here, buyer] += 1
        households[here, at(max(seller, 0))] -= seller >= 0  # Nobody leaves a new home.
        volume[here] += 1
        housed[buyer] += 1
        turnover += paid[sale]
    for each, new in enumerate(market_price(price, place, paid, volume)):
        price[each], last_step[0, each], last_step[1, each] = (
            new,
            by_place[0, each],
            by_place[1, each],
        )
    update_attractiveness(neighbours, attraction)
    return turnover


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
