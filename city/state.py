"""The city as it stands, and the few ways in which it changes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from city import loops
from city.budgets import reservation_price
from city.buyers import Arrivals, Bidders, Buyers, Search, faint_utility, log_appeal, utility
from city.choice import NOWHERE, Menu, pick_by_budget, pick_places
from city.errors import checked
from city.homes import NOBODY, new_homes
from city.learning import Learners, Learning
from city.places import Places
from city.sellers import Listings, Sellers
from market.numerics.arrays import Floats, Ints, joined
from market.numerics.streams import Chance


class Behaviour(NamedTuple):
    """How people act, and what they are shown."""

    buyers: Buyers
    sellers: Sellers
    social: bool
    shows_lowest_ask: bool = False
    """Whether a place with no trade publishes its lowest ask, if that is below its price."""


class Luck(NamedTuple):
    """The random streams of the city's people."""

    choice: Chance
    own_functions: np.random.Generator
    budgets: np.random.Generator
    bidding: np.random.Generator


class Counts:
    """The counts of the step under way. A clock keeps them up to date, in place."""

    def __init__(self, places: int, classes: int) -> None:
        self.__setstate__((np.zeros((3, places), np.int32), np.zeros((3, classes), np.int64)))

    def __getstate__(self) -> tuple[Ints, Ints]:
        return self.by_place, self.by_class

    def __setstate__(self, state: tuple[Ints, Ints]) -> None:
        self.by_place, self.by_class = state
        self.bids, self.asks, self.trades = self.by_place
        self.arrivals, self.priced_out, self.housed = self.by_class


class City:
    """Plain arrays. `price`, `attractiveness` and `households` are as last published."""

    def __init__(
        self, places: Places, behaviour: Behaviour, households: Ints, price: Floats, luck: Luck
    ) -> None:
        self.places, self.price, self._luck = places, price.astype(float), luck
        self.households = households.astype(np.int32)
        self.homes = new_homes(places.dwellings, occupants(households))
        self.learners: Learners | None = None
        self._bids_and_asks = np.zeros((2, len(places)), np.int32)
        self.attractiveness, self._social_factor = np.ones(len(places)), np.ones(len(places))
        self._no_ways = np.empty(0, np.int64)
        self.adopt(behaviour)

    def adopt(self, behaviour: Behaviour) -> None:
        """Behave in this way from now on. Learners keep what they know while their ways stay."""
        self.buyers, self.sellers, self.social, self._shows_lowest_ask = behaviour
        classes, bidding = len(self.buyers.incomes), self.buyers.bidding
        self._weights = np.zeros((classes, len(self.places)))
        self._weights[-1] = self.places.dwellings_within(self.buyers.foreign_radius)
        if not isinstance(bidding, Learning):
            self.learners = None
        elif self.learners and self.learners.learning.multiples == bidding.multiples:
            self.learners.adopt(bidding)
        else:
            self.learners = Learners(bidding, classes)
        self._lowest_ask = loops.lowest_asks(self.homes, len(self.places))
        self._neighbours = self.households, self.buyers.incomes, self.social
        self._attraction = self.places.intrinsic, self._social_factor, self.attractiveness
        loops.update_attractiveness(self._neighbours, self._attraction)

    def build(self, dwellings: Ints, now: float) -> None:
        """Add so many empty homes to each place, due to be listed `now`. Call `adopt` next."""
        new = new_homes(dwellings, np.full(dwellings.sum(), NOBODY))
        new.due[:] = now
        self.homes = joined(self.homes, new)
        self.places = replace(self.places, dwellings=self.places.dwellings + dwellings)

    def arrive(self, counts: Ints, priced_out: Ints) -> Arrivals:
        """Give so many buyers of each class a budget, a place and a bid.

        Those who can afford no place are left out, and counted by class into `priced_out`.
        """
        buyers, places, chance = self.buyers, self.places, self._luck.choice.state
        if buyers.spread:
            found = self._look_by_own_budget(counts, priced_out)
        elif buyers.choice is not None or buyers.duty_bands or places.underflows:
            income_class, place = pick_places(self._search_weights(), counts, chance, priced_out)
            found = income_class, place, buyers.reservation_prices[income_class]
        else:  # The same, in a third of the time.
            tastes = buyers.reservation_prices, buyers.cost_of_price, buyers.attractiveness_weight
            seen = self.price, self.attractiveness, places.dwellings
            found = loops.look_as_in_the_paper(
                tastes, seen, self._weights, counts, chance, priced_out
            )
        return Arrivals(*found, *self._bid(*found))

    def price_as_told(self, selling: Ints, now: float, *, new: bool) -> None:
        """Let a user's `sellers.pricing` set the asks of homes that were just listed, or cut."""
        if self.sellers.pricing is None or not len(selling):
            return
        homes, place = self.homes, self.homes.place[selling].astype(np.int64)
        incomes = np.append(self.buyers.incomes, 0.0)  # NOBODY's is last.
        listings = Listings(
            new=new,
            ask=self.price[place] if new else homes.ask[selling],
            market_price=self.price[place],
            age=now - homes.listed_at[selling],
            income=incomes[homes.occupant[selling]],
            place=place,
            markup=self.sellers.markup,
            discount=self.sellers.discount,
            rng=self._luck.own_functions,
        )
        homes.ask[selling] = checked(self.sellers.pricing, listings, selling.shape)
        if new and not self.sellers.first_cut:
            self.price_as_told(selling, now, new=False)

    def learn(self, gone: Arrivals, paid: Floats) -> Ints:
        """Tell learners what the buyers who left had `paid`, NaN if nothing. Counts their ways."""
        assert self.learners is not None
        earned = self.buyers.utility(gone, paid, self.attractiveness)
        usual = self.buyers.utility(gone, self.price[gone.place], self.attractiveness)
        return self.learners.learn(gone.way, earned, usual)

    def publish(self, sales: loops.Sales, counts: Counts) -> float:
        """Update prices, households and attractiveness, and count the sales by place and class.

        Gives the sum of their prices.
        """
        tallies = counts.by_place, counts.housed, self._bids_and_asks
        turnover = loops.publish(sales[:], tallies, self.price, self._neighbours, self._attraction)
        if self._shows_lowest_ask or callable(self.buyers.bidding):
            self._lowest_ask = loops.lowest_asks(self.homes, len(self.places))
        if self._shows_lowest_ask:
            np.minimum(self.price, self._lowest_ask, out=self.price, where=counts.trades == 0)
        return turnover

    def _search_weights(self) -> Floats:
        """By class and place, numbers in proportion to the chance π of looking there."""
        buyers, places, weight = self.buyers, self.places, self.buyers.attractiveness_weight
        if buyers.choice is not None:
            given = checked(buyers.choice, self._search(), self._weights[:-1].shape)
            greatest = given.max(axis=1, keepdims=True)  # Scaled, so that no sum overflows.
            each = given / np.where(greatest > 0, greatest, 1.0)
        elif places.underflows:
            each = faint_utility(
                buyers.consumption(self.price), places, self._social_factor, weight
            )
        else:
            each = utility(buyers.consumption(self.price), self.attractiveness, weight)
        self._weights[:-1] = each * places.dwellings
        return self._weights

    def _look_by_own_budget(self, counts: Ints, priced_out: Ints) -> tuple[Ints, Ints, Floats]:
        buyers, by_price = self.buyers, self.price.argsort(kind="stable")
        classes, price = np.arange(len(counts)), self.price[by_price]
        with np.errstate(divide="ignore"):
            if buyers.choice is not None:
                logs, exponent = np.log(self._search_weights()), 0.0
            else:
                weight, logs = buyers.attractiveness_weight, np.empty_like(self._weights)
                appeal = log_appeal(self.places, self._social_factor, weight)
                logs[:-1] = appeal + np.log(self.places.dwellings)
                logs[-1] = np.log(self._weights[-1])
                exponent = 1.0 - weight
        cost = price + buyers.tax(classes[:, None], price)
        cost[-1] = -1.0  # Foreigners come whatever the price.
        income_class = classes.repeat(counts)
        budget = buyers.own_budgets(income_class, self._luck.budgets.standard_normal(counts.sum()))
        menu = Menu(cost, logs.take(by_price, axis=1), exponent)
        picked = pick_by_budget(menu, income_class, budget, self._luck.choice.state)
        looks = picked != NOWHERE
        priced_out[:] = np.bincount(income_class[~looks], minlength=len(counts))
        income_class = income_class[looks]
        reservation = reservation_price(
            budget[looks], buyers.rates[income_class], buyers.duty_bands
        )
        return income_class, by_price[picked[looks]], reservation

    def _bid(self, income_class: Ints, place: Ints, reservation: Floats) -> tuple[Floats, Ints]:
        """Each buyer's bid and, for a learner, its way of bidding."""
        if len(place) > len(self._no_ways):
            self._no_ways = np.full(2 * len(place), -1)
        if self.buyers.bidding is None or not len(place):
            return reservation, self._no_ways[: len(place)]
        bids, asks, rng = self._bids_and_asks[0], self._bids_and_asks[1], self._luck.bidding
        if self.learners is not None:
            buyers = income_class, place, reservation
            return self.learners.bid(buyers, self.price, bids > asks, rng.random(len(place)))
        assert callable(self.buyers.bidding)
        bidders = Bidders(
            reservation_price=reservation.copy(),
            income=self.buyers.incomes[income_class],
            income_class=income_class + 1,
            place=place.copy(),
            price=self.price[place],
            attractiveness=self.attractiveness[place],
            lowest_ask=self._lowest_ask[place],
            bids=bids[place].astype(np.int64),
            asks=asks[place].astype(np.int64),
            rng=rng,
        )
        bid = checked(self.buyers.bidding, bidders, place.shape, reservation)
        return bid.copy(), self._no_ways[: len(place)]

    def _search(self) -> Search:
        return Search(
            income=self.buyers.incomes[:-1, None].copy(),
            consumption=self.buyers.consumption(self.price),
            price=self.price.copy(),
            attractiveness=self.attractiveness.copy(),
            attractiveness_weight=self.buyers.attractiveness_weight,
            distance=self.places.distance.copy(),
            dwellings=self.places.dwellings.copy(),
            rng=self._luck.own_functions,
        )


def draw_occupants(dwellings: Ints, shares: Floats, rng: np.random.Generator) -> Ints:
    """Households by place and class at the start, drawn by the buyers' shares."""
    return rng.multinomial(dwellings, shares / shares.sum())


def occupants(households: Ints) -> Ints:
    """The class living in each dwelling, place after place, from counts by place and class."""
    places, classes = households.shape
    return np.tile(np.arange(classes), places).repeat(households.ravel())
