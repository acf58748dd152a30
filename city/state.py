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
from city.learning import MARKETS, NO_CHOICE, Learners, Learning, Outcomes, capped_bid
from city.places import Places
from city.sellers import ListingOutcomes, Listings, Sellers, SellingTerms
from market.numerics.arrays import Flags, Floats, Ints, Records, joined
from market.numerics.streams import Chance

# A class with fewer buyers a step cannot compare them with each other. Sellers' listings end one by
# one, and so sellers need more.
_FEW_BUYERS = 2
_FEW_LISTINGS = 20


class Behaviour(NamedTuple):
    """How people act, and what they are shown."""

    buyers: Buyers
    sellers: Sellers
    social: bool
    shows_lowest_ask: bool = False
    """Whether a place with no trade publishes its lowest ask, if that is below its price."""


class RandomStreams(NamedTuple):
    """Those that the city's people draw from."""

    choice: Chance
    own_functions: np.random.Generator
    budgets: np.random.Generator
    bidding: np.random.Generator


class StepCounts:
    """The counts of the step under way. A clock keeps them up to date, in place."""

    def __init__(self, places: int, classes: int) -> None:
        self.bids = np.zeros(places, np.int32)
        self.asks = np.zeros(places, np.int32)
        self.trades = np.zeros(places, np.int32)
        self.arrivals = np.zeros(classes, np.int64)
        self.priced_out = np.zeros(classes, np.int64)
        self.housed = np.zeros(classes, np.int64)


class City:
    """Plain arrays. `price`, `attractiveness` and `households` are as last published."""

    def __init__(
        self,
        places: Places,
        behaviour: Behaviour,
        households: Ints,
        price: Floats,
        streams: RandomStreams,
    ) -> None:
        self.places = places
        self.price = price.astype(float)
        self.households = households.astype(np.int32)
        self.homes = new_homes(places.dwellings, occupants(households))
        self.has_built = False
        """Until it has, the homes lie place after place."""
        self.learning_buyers: Learners | None = None
        self.learning_sellers: Learners | None = None
        self._starting_price = price.astype(float)
        self._streams = streams
        self._last_bids = np.zeros(len(places), np.int32)
        self._last_asks = np.zeros(len(places), np.int32)
        self._is_contested = np.zeros(len(places), bool)
        self._no_choices = np.empty(0, np.int64)
        self.adopt(behaviour)

    def adopt(self, behaviour: Behaviour) -> None:
        """Behave in this way from now on."""
        self.buyers = behaviour.buyers
        self.sellers = behaviour.sellers
        self._is_social = behaviour.social
        self._shows_lowest_ask = behaviour.shows_lowest_ask
        self._weights = np.zeros((len(self.buyers.incomes), len(self.places)))
        self._weights[-1] = self.places.dwellings_within(self.buyers.foreign_radius)
        few_buyers = self.buyers.arrivals < _FEW_BUYERS
        self.learning_buyers = _learners(self.learning_buyers, self.buyers.bidding, few_buyers)
        few_sellers = np.array([len(self.homes.ask) * self.sellers.listing_rate < _FEW_LISTINGS])
        self.learning_sellers = _learners(self.learning_sellers, self.sellers.learning, few_sellers)
        self.terms = self._selling_terms()
        self._find_lowest_asks()
        self._update_attractiveness()

    def build(self, dwellings: Ints, now: float) -> None:
        """Add so many empty homes to each place, due to be listed `now`. Call `adopt` next."""
        new = new_homes(dwellings, np.full(dwellings.sum(), NOBODY))
        new.due[:] = now
        self.homes = joined(self.homes, new)
        self.places = replace(self.places, dwellings=self.places.dwellings + dwellings)
        self.has_built = True

    def arrive(self, counts: Ints, priced_out: Ints) -> Arrivals:
        """Give so many buyers of each class a budget, a place and a bid.

        Those who can afford no place are left out, and counted by class into `priced_out`.
        """
        if self.buyers.spread:
            income_class, place, reservation = self._look_by_own_budget(counts, priced_out)
        else:
            income_class, place = self._look_by_class(counts, priced_out)
            reservation = self.buyers.reservation_prices[income_class]
        bid, bid_choice = self._bid(income_class, place, reservation)
        return Arrivals(income_class, place, reservation, bid, bid_choice)

    def apply_pricing(self, selling: Ints, now: float, *, new: bool) -> None:
        """Let a user's `sellers.pricing` set the asks of homes that were just listed, or cut."""
        if self.sellers.pricing is None or not len(selling):
            return
        homes = self.homes
        place = homes.place[selling].astype(np.int64)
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
            rng=self._streams.own_functions,
        )
        listings.reserve = homes.reserve[selling]
        asked = checked(self.sellers.pricing, listings, selling.shape)
        ask = np.maximum(asked, homes.reserve[selling])
        homes.cuts[selling] += ask < homes.ask[selling]
        homes.ask[selling] = ask
        if new:
            if not self.sellers.first_cut:
                self.apply_pricing(selling, now, new=False)
            homes.first_ask[selling] = homes.ask[selling]
            homes.cuts[selling] = 0

    def buyers_outcomes(self, gone: Arrivals, paid: Floats) -> Outcomes:
        """How the learners fared who have left. They `paid` NaN if they bought nothing."""
        earned = self.buyers.utility(gone, paid, self.attractiveness)
        usual = self.buyers.utility(gone, self.price[gone.place], self.attractiveness)
        return Outcomes(gone.bid_choice, earned, usual)

    def sellers_outcomes(self, sales: Records, withdrawals: Records) -> ListingOutcomes:
        """How the learners' listings fared that have ended."""
        fields = loops.listing_outcomes(sales, withdrawals, self.sellers.waiting_cost)
        return ListingOutcomes(*fields)

    def publish(
        self,
        sales: Records,
        shown_price: Floats,
        withdrawals: Records,
        now: float,
        counts: StepCounts,
    ) -> loops.SalesTotals:
        """Update households, prices and attractiveness, and count the sales by place and class.

        An ask that was withdrawn only `now`, after the step's auctions, still counts as on sale.
        """
        totals = loops.take_in_sales(
            sales, shown_price, self.price, self.households, counts.trades, counts.housed
        )
        self._update_attractiveness()
        self._last_bids = counts.bids.copy()
        self._last_asks = counts.asks.copy()
        np.greater(counts.bids, counts.asks, out=self._is_contested)
        if self._shows_lowest_ask or callable(self.buyers.bidding):
            self._find_lowest_asks()
            if len(withdrawals):
                just_withdrawn = withdrawals[withdrawals["time"].searchsorted(now) :]
                place = just_withdrawn["place"].astype(np.intp)  # `at` is slow on other arrays.
                np.minimum.at(self._lowest_ask, place, just_withdrawn["ask"].copy())
        if self._shows_lowest_ask:
            np.minimum(self.price, self._lowest_ask, out=self.price, where=counts.trades == 0)
        return loops.SalesTotals(*totals)

    def _selling_terms(self) -> SellingTerms:
        sellers = self.sellers
        learners = self.learning_sellers
        return SellingTerms(
            markup=float(sellers.markup),
            # With a user's `pricing` the terms only keep the time, and leave the cuts to that.
            discount=float(sellers.discount) if sellers.pricing is None else 1.0,
            patience=float(sellers.patience),
            first_cut=float(sellers.first_cut),
            withdraw_after=float(sellers.withdraw_after),
            multiples=learners.learning.options if learners else np.empty(0),
            chances=learners.chances if learners else np.empty((1, len(MARKETS), 0)),
            price=self.price,
            starting_price=self._starting_price,
            is_contested=self._is_contested,
        )

    def _find_lowest_asks(self) -> None:
        homes = self.homes
        self._lowest_ask = loops.lowest_asks(homes.place, homes.ask, homes.listed, len(self.price))

    def _update_attractiveness(self) -> None:
        """A = A0·A^S, where A^S is 1 unless neighbours count."""
        if self._is_social:
            self._social_factor = loops.social_factors(self.households, self.buyers.incomes)
        else:
            self._social_factor = np.ones(len(self.places))
        self.attractiveness = self.places.intrinsic * self._social_factor

    def _look_by_class(self, counts: Ints, priced_out: Ints) -> tuple[Ints, Ints]:
        """The class and the place of each buyer who can afford a place."""
        buyers = self.buyers
        chance = self._streams.choice.state
        if buyers.choice is not None or buyers.duty_bands or self.places.underflows:
            return pick_places(self._search_weights(), counts, chance, priced_out)
        return loops.look_as_in_the_paper(  # The same, in a third of the time.
            buyers.reservation_prices,
            buyers.cost_of_price,
            buyers.attractiveness_weight,
            self.price,
            self.attractiveness,
            self.places.dwellings,
            self._weights,
            counts,
            chance,
            priced_out,
        )

    def _search_weights(self) -> Floats:
        """By class and place, numbers in proportion to the chance π of looking there."""
        buyers = self.buyers
        places = self.places
        weight = buyers.attractiveness_weight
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
        """The class, the place and the reservation price of each buyer who can afford a place."""
        buyers = self.buyers
        by_price = self.price.argsort(kind="stable")
        price = self.price[by_price]
        classes = np.arange(len(counts))
        with np.errstate(divide="ignore"):
            if buyers.choice is not None:
                logs = np.log(self._search_weights())
                exponent = 0.0
            else:
                weight = buyers.attractiveness_weight
                logs = np.empty_like(self._weights)
                appeal = log_appeal(self.places, self._social_factor, weight)
                logs[:-1] = appeal + np.log(self.places.dwellings)
                logs[-1] = np.log(self._weights[-1])
                exponent = 1.0 - weight
        cost = price + buyers.tax(classes[:, None], price)
        cost[-1] = -1.0  # Foreigners come whatever the price.
        income_class = classes.repeat(counts)
        z = self._streams.budgets.standard_normal(counts.sum())
        budget = buyers.own_budgets(income_class, z)
        menu = Menu(cost, logs.take(by_price, axis=1), exponent)
        picked = pick_by_budget(menu, income_class, budget, self._streams.choice.state)
        looks = picked != NOWHERE
        priced_out[:] = np.bincount(income_class[~looks], minlength=len(counts))
        income_class = income_class[looks]
        reservation = reservation_price(
            budget[looks], buyers.rates[income_class], buyers.duty_bands
        )
        return income_class, by_price[picked[looks]], reservation

    def _bid(self, income_class: Ints, place: Ints, reservation: Floats) -> tuple[Floats, Ints]:
        """Each buyer's bid and, for a learner, its choice of multiple."""
        if len(place) > len(self._no_choices):
            self._no_choices = np.full(2 * len(place), NO_CHOICE)
        if self.buyers.bidding is None or not len(place):
            return reservation, self._no_choices[: len(place)]
        rng = self._streams.bidding
        if self.learning_buyers is not None:
            draws = rng.random(len(place))
            is_contested = self._is_contested[place]
            choice, multiple = self.learning_buyers.choose(income_class, is_contested, draws)
            return capped_bid(reservation, self.price[place], multiple), choice
        assert callable(self.buyers.bidding)
        bidders = Bidders(
            reservation_price=reservation.copy(),
            income=self.buyers.incomes[income_class],
            income_class=income_class + 1,
            place=place.copy(),
            price=self.price[place],
            attractiveness=self.attractiveness[place],
            lowest_ask=self._lowest_ask[place],
            bids=self._last_bids[place].astype(np.int64),
            asks=self._last_asks[place].astype(np.int64),
            rng=rng,
        )
        bid = checked(self.buyers.bidding, bidders, place.shape, reservation)
        return bid.copy(), self._no_choices[: len(place)]

    def _search(self) -> Search:
        return Search(
            income=self.buyers.incomes[:-1, None].copy(),
            consumption=self.buyers.consumption(self.price),
            price=self.price.copy(),
            attractiveness=self.attractiveness.copy(),
            attractiveness_weight=self.buyers.attractiveness_weight,
            distance=self.places.distance.copy(),
            dwellings=self.places.dwellings.copy(),
            rng=self._streams.own_functions,
        )


def _learners(old: Learners | None, learning: object, is_small: Flags) -> Learners | None:
    """Learners keep what they know for as long as their multiples stay the same."""
    if not isinstance(learning, Learning):
        return None
    if old is None or old.learning.multiples != learning.multiples:
        return Learners(learning, is_small)
    old.adopt(learning, is_small)
    return old


def draw_occupants(dwellings: Ints, shares: Floats, rng: np.random.Generator) -> Ints:
    """Households by place and class at the start, drawn by the buyers' shares."""
    return rng.multinomial(dwellings, shares / shares.sum())


def occupants(households: Ints) -> Ints:
    """The class living in each dwelling, place after place, from counts by place and class."""
    places, classes = households.shape
    return np.tile(np.arange(classes), places).repeat(households.ravel())
