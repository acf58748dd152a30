"""The city as it stands, and the few ways in which it changes."""

from typing import NamedTuple

import numpy as np

from city.buyers import Buyers, Search, faint_utility, utility
from city.errors import checked
from city.places import Places, social_attractiveness
from city.sellers import Listings, Sellers
from market.arrays import Floats, Ints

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
        self.price = price.copy()
        self.place_of = np.arange(len(places)).repeat(places.dwellings)
        self.occupant = occupant
        self.listed = np.zeros(len(occupant), bool)
        self.ask = np.zeros(len(occupant))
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
        self._size = self.places.dwellings.astype(float)
        self._update_attractiveness()

    def search_weights(self) -> Floats:
        """By class and place, numbers in proportion to the chance π of looking there.

        Every dwelling is an alternative, so V counts once for each. Foreigners ignore V.
        """
        buyers, weight = self.buyers, self.buyers.attractiveness_weight
        consumption = buyers.consumption(self.price)
        if buyers.choice is not None:
            given = checked(buyers.choice, self._search(consumption), consumption.shape)
            greatest = given.max(axis=1, keepdims=True)  # Scaled, so that no sum overflows.
            appeal = given / np.where(greatest > 0, greatest, 1.0)
        elif self.places.underflows:
            appeal = faint_utility(consumption, self.places, self._social_factor, weight)
        else:
            appeal = utility(consumption, self.attractiveness, weight)
        np.multiply(appeal, self._size, out=self._weights[:-1])
        return self._weights

    def put_on_sale(self, dwellings: Dwellings, now: float) -> None:
        self.listed[dwellings] = True
        self.listed_at[dwellings] = now
        if self.sellers.pricing is None:
            self.ask[dwellings] = self.sellers.opening_ask(self.price[self.place_of[dwellings]])
        else:
            self._price_as_told(dwellings, now, new=True)

    def revise(self, dwellings: Dwellings, now: float) -> None:
        if self.sellers.pricing is None:
            self.ask[dwellings] = self.sellers.revised_ask(self.ask[dwellings])
        else:
            self._price_as_told(dwellings, now, new=False)

    def settle(self, dwellings: Dwellings, buyer_class: Ints | int) -> Ints:
        """The buyers move in. Gives the classes of the sellers, who leave."""
        seller_class: Ints = self.occupant[dwellings]
        self.occupant[dwellings] = buyer_class
        self.listed[dwellings] = False
        return seller_class

    def publish(self, sales: Sales) -> Ints:
        """Bring prices, households and attractiveness up to date. Gives the sales by place."""
        cells, row = self.households.reshape(-1), sales.place * self.households.shape[1]
        np.add.at(cells, row + sales.buyer_class, 1)
        np.subtract.at(cells, row + sales.seller_class, 1)
        volume = np.bincount(sales.place, minlength=len(self.places))
        self.price = market_price(self.price, sales, volume)
        self._update_attractiveness()
        return volume

    def _update_attractiveness(self) -> None:
        """A = A0·A^S."""
        self._social_factor = (
            social_attractiveness(self.households, self.buyers.incomes, self.places.dwellings)
            if self.social
            else np.ones(len(self.places))
        )
        self.attractiveness = self.places.intrinsic * self._social_factor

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


def market_price(last_price: Floats, sales: Sales, volume: Ints) -> Floats:
    """P: the mean of each location's trade prices, or its last price if nothing traded.

    The mean is taken around one of the prices, so that equal prices give exactly that price.
    Whether a class can afford a place may hang on it.
    """
    price = last_price.copy()
    price[sales.place] = sales.price
    excess = np.bincount(sales.place, sales.price - price[sales.place], len(price))
    price += excess / np.maximum(volume, 1)
    return price


def draw_occupants(dwellings: Ints, shares: Floats, rng: np.random.Generator) -> Ints:
    """Households by place and class at the start, drawn by the buyers' shares."""
    return rng.multinomial(dwellings, shares / shares.sum())


def occupants(households: Ints) -> Ints:
    """The class living in each dwelling, place after place, from counts by place and class."""
    places, classes = households.shape
    return np.tile(np.arange(classes), places).repeat(households.ravel())
