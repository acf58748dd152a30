"""A step's buyers come to the city: each gets a budget, picks a place, and makes a bid."""

import numpy as np

from city import loops
from city.budgets import reservation_price
from city.buyers import Arrivals, Bidders, Search, faint_utility, log_appeal, utility
from city.choice import NOWHERE, Menu, pick_by_budget, pick_places
from city.errors import checked
from city.learning import NO_CHOICE, capped_bid
from city.state import City
from market.numerics.arrays import Floats, Ints

_NO_CHOICES = np.broadcast_to(np.int64(NO_CHOICE), 2**48)
"""One number that stands for any count of them. A slice of it is quicker than a new array."""


def arrive(city: City, counts: Ints, priced_out: Ints) -> Arrivals:
    """Give so many buyers of each class a budget, a place and a bid.

    Those who can afford no place are left out, and counted by class into `priced_out`.
    """
    if city.buyers.spread:
        income_class, place, reservation = _look_by_own_budget(city, counts, priced_out)
    else:
        income_class, place = _look_by_class(city, counts, priced_out)
        reservation = city.buyers.reservation_prices.take(income_class)
    bid, bid_choice = _bid(city, income_class, place, reservation)
    return Arrivals(income_class, place, reservation, bid, bid_choice)


def _look_by_class(city: City, counts: Ints, priced_out: Ints) -> tuple[Ints, Ints]:
    """The class and the place of each buyer who can afford a place."""
    buyers = city.buyers
    chance = city.streams.choice.state
    if buyers.choice is not None or buyers.duty_bands or city.places.underflows:
        return pick_places(_search_weights(city), counts, chance, priced_out)
    return loops.look_as_in_the_paper(  # The same, in a third of the time.
        buyers.reservation_prices,
        buyers.cost_of_price,
        buyers.attractiveness_weight,
        city.price,
        city.attractiveness,
        city.places.dwellings,
        city.search_weights,
        counts,
        chance,
        priced_out,
    )


def _search_weights(city: City) -> Floats:
    """By class and place, numbers in proportion to the chance π of looking there."""
    buyers = city.buyers
    places = city.places
    weight = buyers.attractiveness_weight
    if buyers.choice is not None:
        given = checked(buyers.choice, _search(city), city.search_weights[:-1].shape)
        greatest = given.max(axis=1, keepdims=True)  # Scaled, so that no sum overflows.
        each = given / np.where(greatest > 0, greatest, 1.0)
    elif places.underflows:
        each = faint_utility(buyers.consumption(city.price), places, city.social_factor, weight)
    else:
        each = utility(buyers.consumption(city.price), city.attractiveness, weight)
    city.search_weights[:-1] = each * places.dwellings
    return city.search_weights


def _look_by_own_budget(city: City, counts: Ints, priced_out: Ints) -> tuple[Ints, Ints, Floats]:
    """The class, the place and the reservation price of each buyer who can afford a place."""
    buyers = city.buyers
    by_price = city.price.argsort(kind="stable")
    price = city.price[by_price]
    classes = np.arange(len(counts))
    with np.errstate(divide="ignore"):
        if buyers.choice is not None:
            logs = np.log(_search_weights(city))
            exponent = 0.0
        else:
            weight = buyers.attractiveness_weight
            logs = np.empty_like(city.search_weights)
            appeal = log_appeal(city.places, city.social_factor, weight)
            logs[:-1] = appeal + np.log(city.places.dwellings)
            logs[-1] = np.log(city.search_weights[-1])
            exponent = 1.0 - weight
    cost = price + buyers.tax(classes[:, None], price)
    cost[-1] = -1.0  # Foreigners come whatever the price.
    income_class = classes.repeat(counts)
    z = city.streams.budgets.standard_normal(counts.sum())
    budget = buyers.own_budgets(income_class, z)
    menu = Menu(cost, logs.take(by_price, axis=1), exponent)
    picked = pick_by_budget(menu, income_class, budget, city.streams.choice.state)
    looks = picked != NOWHERE
    priced_out[:] = np.bincount(income_class[~looks], minlength=len(counts))
    income_class = income_class[looks]
    reservation = reservation_price(budget[looks], buyers.rates[income_class], buyers.duty_bands)
    return income_class, by_price[picked[looks]], reservation


def _bid(city: City, income_class: Ints, place: Ints, reservation: Floats) -> tuple[Floats, Ints]:
    """Each buyer's bid and, for a learner, its choice of multiple."""
    if city.buyers.bidding is None or not len(place):
        return reservation, _NO_CHOICES[: len(place)]
    rng = city.streams.bidding
    if city.learning_buyers is not None:
        draws = rng.random(len(place))
        is_contested = city.is_contested[place]
        choice, multiple = city.learning_buyers.choose(income_class, is_contested, draws)
        return capped_bid(reservation, city.price[place], multiple), choice
    assert callable(city.buyers.bidding)
    bidders = Bidders(
        reservation_price=reservation.copy(),
        income=city.buyers.incomes[income_class],
        income_class=income_class + 1,
        place=place.copy(),
        price=city.price[place],
        attractiveness=city.attractiveness[place],
        lowest_ask=city.lowest_ask[place],
        bids=city.last_bids[place].astype(np.int64),
        asks=city.last_asks[place].astype(np.int64),
        rng=rng,
    )
    bid = checked(city.buyers.bidding, bidders, place.shape, reservation)
    return bid.copy(), _NO_CHOICES[: len(place)]


def _search(city: City) -> Search:
    return Search(
        income=city.buyers.incomes[:-1, None].copy(),
        consumption=city.buyers.consumption(city.price),
        price=city.price.copy(),
        attractiveness=city.attractiveness.copy(),
        attractiveness_weight=city.buyers.attractiveness_weight,
        distance=city.places.distance.copy(),
        dwellings=city.places.dwellings.copy(),
        rng=city.streams.own_functions,
    )
