"""The city as it stands, and the few ways in which it changes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from city import loops
from city.buyers import Arrivals, Buyers
from city.errors import checked
from city.homes import ENDED_LISTING, NOBODY, new_homes
from city.learning import MARKETS, Learners, Learning, Outcomes
from city.places import Places
from city.sellers import Listings, Sellers, SellingTerms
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
        self.streams = streams
        self.last_bids = np.zeros(len(places), np.int32)
        self.last_asks = np.zeros(len(places), np.int32)
        self.is_contested = np.zeros(len(places), bool)
        self.lowest_ask = np.empty(len(places))
        self.social_factor = np.empty(len(places))
        self.attractiveness = np.empty(len(places))
        self.adopt(behaviour)

    def adopt(self, behaviour: Behaviour) -> None:
        """Behave in this way from now on."""
        self.buyers = behaviour.buyers
        self.sellers = behaviour.sellers
        self._is_social = behaviour.social
        self._shows_lowest_ask = behaviour.shows_lowest_ask
        self.search_weights = np.zeros((len(self.buyers.incomes), len(self.places)))
        """By class and place. The foreigners' row stays, and the rest is filled in at each step."""
        self.search_weights[-1] = self.places.dwellings_within(self.buyers.foreign_radius)
        few_buyers = self.buyers.arrivals < _FEW_BUYERS
        self.learning_buyers = _learners(self.learning_buyers, self.buyers.bidding, few_buyers)
        few_sellers = np.array([len(self.homes.ask) * self.sellers.listing_rate < _FEW_LISTINGS])
        self.learning_sellers = _learners(self.learning_sellers, self.sellers.learning, few_sellers)
        self.terms = self._selling_terms()
        self._find_contested_places()
        self._find_lowest_asks(np.empty(0, ENDED_LISTING), now=0.0)
        self._update_attractiveness()

    def build(self, dwellings: Ints, now: float) -> None:
        """Add so many empty homes to each place, due to be listed `now`. Call `adopt` next."""
        new = new_homes(dwellings, np.full(dwellings.sum(), NOBODY))
        new.due[:] = now
        self.homes = joined(self.homes, new).laid_out()
        self.places = replace(self.places, dwellings=self.places.dwellings + dwellings)
        self.has_built = True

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
            rng=self.streams.own_functions,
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

    def sellers_outcomes(self, sales: Records, withdrawals: Records) -> Outcomes:
        """How the learners' listings fared that have ended."""
        return Outcomes(*loops.listing_outcomes(sales, withdrawals, self.sellers.waiting_cost))

    def publish(
        self,
        sales: Records,
        shown_price: Floats,
        withdrawals: Records,
        now: float,
        counts: StepCounts,
    ) -> loops.SalesTotals:
        """Update households, prices and attractiveness, and count the sales by place and class."""
        totals = loops.take_in_sales(
            sales, shown_price, self.price, self.households, counts.trades, counts.housed
        )
        self._update_attractiveness()
        self.last_bids = counts.bids.copy()
        self.last_asks = counts.asks.copy()
        self._find_contested_places()
        if self._shows_lowest_ask or callable(self.buyers.bidding):
            self._find_lowest_asks(withdrawals, now)
        if self._shows_lowest_ask:
            np.minimum(self.price, self.lowest_ask, out=self.price, where=counts.trades == 0)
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
            is_contested=self.is_contested,
        )

    def _find_contested_places(self) -> None:
        """Those that last had more bids than asks. Only learners ask."""
        if self.learning_buyers or self.learning_sellers:
            np.greater(self.last_bids, self.last_asks, out=self.is_contested)

    def _find_lowest_asks(self, withdrawals: Records, now: float) -> None:
        homes = self.homes
        loops.find_lowest_asks(
            homes.place, homes.ask, homes.listed, withdrawals, now, self.lowest_ask
        )

    def _update_attractiveness(self) -> None:
        """A = A0·A^S, where A^S is 1 unless neighbours count."""
        intrinsic = self.places.intrinsic
        if self._is_social:
            incomes = self.buyers.incomes
            loops.find_attractiveness(
                self.households, incomes, intrinsic, self.social_factor, self.attractiveness
            )
        else:
            self.social_factor[:] = 1.0
            self.attractiveness[:] = intrinsic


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
