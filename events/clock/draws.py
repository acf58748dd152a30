"""The random numbers of the city's households, each kind from a stream of its own."""

import numpy as np

from city.sellers import Sellers
from city.state import City
from events.setup import Streams
from market.numerics.arrays import Floats
from market.numerics.streams import Always, DrawnAhead


class HouseholdDraws:
    """`waits` are until a household lists. The other two are taken once for each listing.

    A change of the listing rate drops the rest of a block of `waits_a_block` waits. That fixes what
    a seed means.
    """

    def __init__(self, city: City, streams: Streams, waits_a_block: int) -> None:
        self._streams = streams
        self._waits_a_block = waits_a_block
        self._draw_waits(city, since=0.0)
        self._draw_for_listings(city.sellers)

    def adopt(self, city: City, old: Sellers, since: float) -> None:
        """The sellers may have changed. A new listing rate holds from the time `since`."""
        if city.sellers.listing_rate != old.listing_rate:
            self.waits.close(self._waits_a_block)
            self._draw_waits(city, since)
        if city.sellers != old:
            self.reserve_shares.close()
            self.list_prices.close()
            self._draw_for_listings(city.sellers)

    def _draw_waits(self, city: City, since: float) -> None:
        homes = city.homes
        (housed,) = (~homes.listed & (homes.occupant >= 0)).nonzero()
        homes.due[housed] = since + city.sellers.times_to_listing(
            len(housed), self._streams.listing
        )
        self.waits = DrawnAhead(city.sellers.times_to_listing, self._streams.listing)

    def _draw_for_listings(self, sellers: Sellers) -> None:
        self.reserve_shares: DrawnAhead = Always(sellers.reserve)
        self.list_prices: DrawnAhead = Always(0.0)
        if sellers.reserve and sellers.reserve_spread:
            self.reserve_shares = DrawnAhead(sellers.reserve_shares, self._streams.reserves)
        if sellers.learning is not None:
            self.list_prices = DrawnAhead(_uniform, self._streams.list_prices)


def _uniform(count: int, rng: np.random.Generator) -> Floats:
    return rng.random(count)
