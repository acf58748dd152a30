"""What has happened on the continuous clock since the last publication."""

from typing import Any

import numpy as np

from city.state import City
from events.recording import Counts, Deals, Detail, Offers
from market import Trade
from market.numerics.arrays import Floats, Ints
from market.unit_rounds import AGGRESSOR

Limits = list[tuple[int, float]]
"""The place and the limit of each of some orders."""


class Interval:
    def __init__(self, places: int, classes: int) -> None:
        self.arrivals, self.priced_out, self.bids = [0] * classes, [0] * classes, [0] * places
        self.expired: Limits = []
        self._deals: list[object] = []  # The fields of `Deals`, trade after trade.

    def add_deal(
        self, trade: Trade, place: int, dwelling: int, buyer: int, seller: int, on_market: float
    ) -> None:
        time, bid_id, ask_id, _, price, seller_price, bid, ask, aggressor, _ = trade
        self._deals += time, place, dwelling, bid_id, ask_id, buyer, seller
        self._deals += price, seller_price, bid, ask, AGGRESSOR[aggressor], on_market

    def count_demand(self, counts: Counts) -> None:
        counts.arrivals[:], counts.priced_out[:] = self.arrivals, self.priced_out
        counts.bids[:] = self.bids

    def tape(self) -> Deals:
        width = len(Deals._fields)
        columns: list[Any] = [
            np.array(self._deals[field::width], float if kind == Floats else np.int64)
            for field, kind in enumerate(Deals.__annotations__.values())
        ]
        return Deals(*columns)

    def detail(self, deals: Deals, city: City, resting_bids: Limits) -> Detail:
        """As on the stepped clock, a bid counts in one step, the one in which it trades or
        expires, and an ask in every step in which it is on sale."""
        unsold = _limits(city.place_of[city.listed], city.ask[city.listed])
        bids = self.expired + _limits(deals.place, deals.bid)
        asks = unsold + _limits(deals.place, deals.ask)
        return Detail(deals, _offers(bids, asks), _offers(resting_bids, unsold))


def _limits(place: Ints, limit: Floats) -> Limits:
    return list(zip(place.tolist(), limit.tolist(), strict=True))


def _offers(bids: Limits, asks: Limits) -> Offers:
    place, limit = np.array(bids + asks, float).reshape(-1, 2).T
    return Offers(place.astype(np.int64), np.arange(len(place)) < len(bids), limit)
