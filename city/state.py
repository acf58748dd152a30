"""The city as it stands, and the few ways in which it changes."""

from typing import NamedTuple, cast

import numpy as np

from city import loops
from city.buyers import Buyers, Search, faint_utility
from city.errors import checked
from city.places import Places
from city.sellers import Listings, Sellers, opening_ask, revised_ask
from market.numerics.arrays import Floats, Ints

# One dwelling or many: the two clocks call the same methods, one event or one step at a time.
Dwellings = Ints | int


class Behaviour(NamedTuple):
    buyers: Buyers
    sellers: Sellers
    social: bool


class Sales(NamedTuple):
    """A value per sale in each field. Classes count from 0."""

    place: Ints
    buyer_class: Ints
    seller_class: Ints
    price: Floats


class City:
    """Plain arrays. `price`, `attractiveness` and `households` are as last published."""

    def __init__(
        self,
        places: Places,
        behaviour: Behaviour,
        occupant: Ints,
        price: Floats,
        rng: np.random.Generator,
    ) -> None:
        self.places = places
        self.price = price.astype(float)
        self.attractiveness, self._social_factor = np.ones((2, len(places)))
        # 32 bits hold any count or index here, and leave more of the city in the processor's cache.
        self.place_of = np.arange(len(places), dtype=np.int32).repeat(places.dwellings)
        self.occupant = occupant.astype(np.int32)
        self.listed = np.zeros(len(occupant), bool)
        self.ask = np.zeros(len(occupant))
        self.one_ask = cast("memoryview[float]", self.ask.data)
        """`ask` again, through a view that is several times as quick for a single dwelling."""
        self.listed_at = np.zeros(len(occupant))
        classes = len(behaviour.buyers.incomes)
        cells = np.bincount(self.place_of * classes + occupant, minlength=len(places) * classes)
        self.households = cells.reshape(len(places), classes).astype(np.int32)
        self._rng = rng
        self.adopt(behaviour)

    def adopt(self, behaviour: Behaviour) -> None:
        """Behave in this way from now on."""
        self.buyers, self.sellers, self.social = behaviour
        self._weights = np.zeros((len(self.buyers.incomes), len(self.places)))
        self._weights[-1] = self.places.dwellings_within(self.buyers.foreign_radius)
        self._appraise()

    def search_weights(self) -> Floats:
        """By class and place, numbers in proportion to the chance π of looking there.

        The paper's own were worked out at the last publication.
        """
        buyers, places, weight = self.buyers, self.places, self.buyers.attractiveness_weight
        if buyers.choice is not None:
            search = self._search(buyers.consumption(self.price))
            given = checked(buyers.choice, search, self._weights[:-1].shape)
            greatest = given.max(axis=1, keepdims=True)  # Scaled, so that no sum overflows.
            self._weights[:-1] = given / np.where(greatest > 0, greatest, 1.0) * places.dwellings
        elif places.underflows:
            faint = faint_utility(
                buyers.consumption(self.price), places, self._social_factor, weight
            )
            self._weights[:-1] = faint * places.dwellings
        return self._weights

    def put_on_sale(self, dwellings: Dwellings, now: float) -> None:
        if isinstance(dwellings, int):
            self.listed[dwellings], self.listed_at[dwellings] = True, now
            price = self.price.item(self.place_of.item(dwellings))
            self.one_ask[dwellings] = opening_ask(price, self.sellers.markup)
        else:
            prices = self.place_of, self.price, self.sellers.markup
            loops.put_on_sale(dwellings, now, *prices, self.listed, self.listed_at, self.ask)
        if self.sellers.pricing is not None:
            self._price_as_told(dwellings, now, new=True)

    def revise(self, dwellings: Dwellings, now: float) -> None:
        if self.sellers.pricing is not None:
            self._price_as_told(dwellings, now, new=False)
        elif isinstance(dwellings, int):
            self.one_ask[dwellings] = revised_ask(self.one_ask[dwellings], self.sellers.discount)
        else:
            loops.revise_asks(dwellings, self.sellers.discount, self.ask)

    def publish(self, sales: Sales, volume: Ints, housed: Ints) -> None:
        """Update prices, households and attractiveness. Counts the sales by place and by class."""
        loops.publish(self.households, self.price, volume, housed, *sales)
        self._appraise()

    def _appraise(self) -> None:
        """Work out attractiveness and the paper's search weights from what is published."""
        buyers, places = self.buyers, self.places
        city = self.households, self.price, places.intrinsic, places.dwellings, self.social
        tastes = buyers.incomes, buyers.bids, buyers.cost_of_price, buyers.attractiveness_weight
        loops.appraise(*city, *tastes, self._social_factor, self.attractiveness, self._weights)

    def _search(self, consumption: Floats) -> Search:
        return Search(
            income=self.buyers.incomes[:-1, None].copy(),
            consumption=consumption,
            price=self.price.copy(),
            attractiveness=self.attractiveness.copy(),
            attractiveness_weight=self.buyers.attractiveness_weight,
            distance=self.places.distance.copy(),
            dwellings=self.places.dwellings.copy(),
            rng=self._rng,
        )

    def _price_as_told(self, dwellings: Dwellings, now: float, *, new: bool) -> None:
        selling = np.atleast_1d(dwellings)
        if self.sellers.pricing is None or not len(selling):
            return
        place = self.place_of[selling].astype(np.int64)
        listings = Listings(
            new=new,
            ask=self.price[place] if new else self.ask[selling],
            market_price=self.price[place],
            age=now - self.listed_at[selling],
            income=self.buyers.incomes[self.occupant[selling]],
            place=place,
            markup=self.sellers.markup,
            discount=self.sellers.discount,
            rng=self._rng,
        )
        self.ask[selling] = checked(self.sellers.pricing, listings, selling.shape)


def draw_occupants(dwellings: Ints, shares: Floats, rng: np.random.Generator) -> Ints:
    """Households by place and class at the start, drawn by the buyers' shares."""
    return rng.multinomial(dwellings, shares / shares.sum())


def occupants(households: Ints) -> Ints:
    """The class living in each dwelling, place after place, from counts by place and class."""
    places, classes = households.shape
    return np.tile(np.arange(classes), places).repeat(households.ravel())
