"""The compiled loops that apply the model's equations to whole arrays."""

from typing import NamedTuple

import numpy as np

from city.buyers import consumption, utility
from city.choice import pick_places
from city.homes import NOBODY
from city.inequality import LEAST_RISE, entropy, entropy_primitive
from city.learning import NO_CHOICE
from city.places import social_attractiveness
from city.sellers import earnings, usual_earnings
from market.numerics.arrays import Flags, Floats, Ints, Records, Words
from market.numerics.compiling import compiled, unsigned
from market.numerics.nonzero import find_true


class SalesTotals(NamedTuple):
    """Sums over a step's sales."""

    paid: float
    time_on_market: float
    sale_to_list: float
    """Of the price over the first ask, where that was above 0."""
    with_list_price: int
    """How many those were."""
    above_list: int
    with_fee: int
    """In how many the seller received another price than was paid."""


@compiled
def look_as_in_the_paper(
    reservation_price: Floats,
    cost_of_price: Floats,
    attractiveness_weight: float,
    price: Floats,
    attractiveness: Floats,
    dwellings: Ints,
    weights: Floats,
    counts: Ints,
    chance: Words,
    priced_out: Ints,
) -> tuple[Ints, Ints]:
    """`pick_places`, once each domestic class's row of `weights` has V times the dwellings."""
    for k in range(len(reservation_price) - 1):
        most = reservation_price[k]
        cost = cost_of_price[k]
        row = weights[k]
        for place in range(len(price)):
            left = consumption(most, price[place], cost)
            worth = utility(left, attractiveness[place], attractiveness_weight)
            row[place] = worth * dwellings[place]
    return pick_places(weights, counts, chance, priced_out)


@compiled
def find_attractiveness(
    households: Ints, incomes: Floats, intrinsic: Floats, social: Floats, attractiveness: Floats
) -> None:
    """Fill in A^S, which is 1 where nobody lives, and A = A0·A^S."""
    sizes = np.empty(len(households), np.int64)
    total = 0.0
    for place in range(len(social)):
        income = 0.0
        size = 0
        for k in range(len(incomes)):
            income += households[place, k] * incomes[k]
            size += households[place, k]
        social[place] = income
        sizes[place] = size
        total += income  # Not social.sum(), which adds in another order uncompiled.
    city_mean = total / sizes.sum()
    for place in range(len(social)):
        size = sizes[place]
        social[place] = social_attractiveness(social[place] / size, city_mean) if size else 1.0
        attractiveness[place] = intrinsic[place] * social[place]


@compiled
def find_lowest_asks(
    place: Ints, ask: Floats, listed: Flags, withdrawals: Records, now: float, lowest: Floats
) -> None:
    """Fill in the lowest ask on sale at each place; infinite where there is none.

    An ask that was withdrawn only `now`, after the step's auctions, still counts as on sale.
    """
    lowest[:] = np.inf
    for ended in withdrawals:
        if ended["time"] >= now:
            lowest[ended["place"]] = min(lowest[ended["place"]], ended["ask"])
    on_sale = np.empty(len(listed), np.int32)
    for turn in range(find_true(listed, on_sale)):
        home = unsigned(on_sale[turn])
        lowest[unsigned(place[home])] = min(lowest[unsigned(place[home])], ask[home])


@compiled
def take_in_sales(
    sales: Records, shown_price: Floats, price: Floats, households: Ints, trades: Ints, housed: Ints
) -> tuple[float, float, float, int, int, int]:
    """Bring `price` and `households` up to date, and fill in `trades` and `housed`.

    Gives the fields of `SalesTotals`.
    """
    trades[:] = 0
    housed[:] = 0
    paid = time_on_market = sale_to_list = 0.0
    with_list_price = above_list = with_fee = 0
    for sale in sales:
        here = unsigned(sale["place"])
        households[here, unsigned(sale["buyer_class"])] += 1
        if sale["seller_class"] != NOBODY:
            households[here, unsigned(sale["seller_class"])] -= 1
        trades[here] += 1
        housed[unsigned(sale["buyer_class"])] += 1
        paid += sale["price"]
        time_on_market += sale["time"] - sale["listed_at"]
        if sale["first_ask"] > 0:
            sale_to_list += sale["price"] / sale["first_ask"]
            with_list_price += 1
        above_list += int(sale["price"] > sale["first_ask"])
        with_fee += int(sale["price"] != sale["seller_price"])
    # Not `price[:] = ...`, which would take Numba seconds to compile.
    for place, new_price in enumerate(market_price(price, sales["place"], shown_price, trades)):
        price[place] = new_price
    return paid, time_on_market, sale_to_list, with_list_price, above_list, with_fee


@compiled
def listing_outcomes(
    sales: Records, withdrawals: Records, waiting_cost: float
) -> tuple[Ints, Floats, Floats, Floats, Floats]:
    """The fields of `Outcomes`. A listing that was withdrawn has earned nothing."""
    most = len(sales) + len(withdrawals)
    choice = np.empty(most, np.int64)
    earned = np.zeros(most)
    usual = np.empty(most)
    chance = np.empty(most)
    listed_at = np.empty(most)
    count = 0
    for row in range(most):
        ended = sales[row] if row < len(sales) else withdrawals[row - len(sales)]
        if ended["list_choice"] == NO_CHOICE:
            continue
        if row < len(sales):
            gain = ended["seller_price"] - ended["reserve"]
            waited = ended["time"] - ended["listed_at"]
            earned[count] = earnings(gain, waited, ended["market_price"], waiting_cost)
        choice[count] = ended["list_choice"]
        usual[count] = usual_earnings(ended["reserve"], ended["market_price"])
        chance[count] = ended["chance"]
        listed_at[count] = ended["listed_at"]
        count += 1
    return choice[:count], earned[:count], usual[:count], chance[:count], listed_at[:count]


def market_price(last_price: Floats, place: Ints, paid: Floats, volume: Ints) -> Floats:
    """P: the mean of each location's trade prices, or its last price if nothing traded.

    The mean is taken around one of the prices, so that equal prices give exactly that price.
    Whether a class can afford a place may hang on it.
    """
    price = last_price.copy()
    excess = np.zeros(len(last_price))
    for sale in range(len(place)):
        price[unsigned(place[sale])] = paid[sale]
    for sale in range(len(place)):
        excess[unsigned(place[sale])] += paid[sale] - price[unsigned(place[sale])]
    for here in range(len(volume)):
        price[here] += excess[here] / max(volume[here], 1)
    return price


@compiled
def segregation_by_ranks(counts: Floats) -> float:
    """`inequality.segregation(counts)` up to rounding, unchecked, for a run that watches itself."""
    by_class = np.zeros(counts.shape[1])
    by_place = np.zeros(len(counts))
    for place in range(len(counts)):  # NumPy's sums would take Numba seconds to compile.
        for k in range(len(by_class)):
            by_class[k] += counts[place, k]
            by_place[place] += counts[place, k]
    everybody = mixing = 0.0
    classes = 0
    for size in by_class:
        everybody += size
        classes += int(size > 0)
    if classes == 1:
        return 0.0
    for place, households in enumerate(by_place):
        poorer = share = primitive = 0.0
        for k in range(len(by_class) if households else 0):
            poorer += counts[place, k]
            below = share
            primitive_below = primitive
            share = poorer / households
            if share > below:
                primitive = entropy_primitive(share)
            if share - below > LEAST_RISE:
                mean_entropy = (primitive - primitive_below) / (share - below)
            else:
                mean_entropy = entropy((below + share) / 2)
            mixing += households * by_class[k] * mean_entropy
    return max(0.0, 1 - 2 * mixing / everybody**2)
