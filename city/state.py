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
        self.place_of = np.arange(len(places)).repeat(places.dwellings)
        self.occupant = occupant
        self.listed = np.zeros(len(occupant), bool)
        self.ask = np.zeros(len(occupant))
        self.one_ask = cast("memoryview[float]", self.ask.data)
        """`ask` again, through a view that is several times as quick for a single dwelling."""
        self.listed_at = np.zeros(len(occupant))
        classes = len(behaviour.buyers.incomes)
        cells = np.bincount(self.place_of * classes + occupant, minlength=len(places) * classes)
        self.households = cells.reshape(len(places), classes)
        self._rng = rng
        self.adopt(behaviour)

    def adopt(self, behaviour: Behaviour) -> None:
        """Behave in this way from now on."""
        self.buyers, self.sellers, self.social = behaviour
        self._weights = np.zeros((len(self.buyers.incomes), len(self.places)))
        self._weights[-1] = self.places.dwellings_within(self.buyers.foreign_radius)
        self._update_attractiveness()

    def search_weights(self) -> Floats:
        """By class and place, numbers in proportion to the chance π of looking there."""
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
        else:
            means = buyers.bids, buyers.cost_of_price, self.price
            loops.weigh_places(self._weights, *means, self.attractiveness, weight, places.dwellings)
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

    def settle(self, dwellings: Dwellings, buyer_class: Ints | int) -> Ints:
        """The buyers move in. Gives the classes of the sellers, who leave."""
        if not isinstance(dwellings, int):
            return loops.move_in(dwellings, np.asarray(buyer_class), self.occupant, self.listed)
        seller_class: Ints = self.occupant[dwellings]
        self.occupant[dwellings] = buyer_class
        self.listed[dwellings] = False
        return seller_class

    def publish(self, sales: Sales) -> tuple[Ints, Ints]:
        """Update prices, households and attractiveness. Gives the sales by place and by class."""
        volume, housed = loops.publish(self.households, self.price, *sales)
        self._update_attractiveness()
        return volume, housed

    def _update_attractiveness(self) -> None:
        """A = A0·A^S."""
        places, results = self.places, (self._social_factor, self.attractiveness)
        if self.social:
            residents = self.households, self.buyers.incomes, places.dwellings
            loops.attract(*residents, places.intrinsic, *results)
        else:
            self._social_factor[:], self.attractiveness[:] = 1.0, places.intrinsic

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
        place = self.place_of[selling]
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
