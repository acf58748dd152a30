"""What a run leaves behind, as arrays. Both clocks record through this."""

from collections.abc import Callable
from copy import copy
from typing import NamedTuple

import numpy as np

from city.state import City
from market import OrderEvent
from market.measures import Schedules, Tape, measure_rounds
from market.numerics.arrays import Flags, Floats, Ints


class Deals(NamedTuple):
    """The tape of a step: a value per trade in each field."""

    time: Floats
    place: Ints
    dwelling: Ints
    bid_id: Ints
    ask_id: Ints
    buyer_class: Ints
    seller_class: Ints
    price: Floats
    seller_price: Floats
    bid: Floats
    ask: Floats
    aggressor: Ints
    """As `AGGRESSOR` codes it: 0 in a clearing."""
    time_on_market: Floats


class Offers(NamedTuple):
    """A step's supply and demand: a value per order in each field."""

    place: Ints
    is_bid: Flags
    limit: Floats


class Detail(NamedTuple):
    deals: Deals
    offers: Offers
    unmatched: Offers
    """The orders that stand in the books as the step ends."""


class Counts:
    """The counts of the step under way. A clock keeps them up to date, in place."""

    def __init__(self, places: int, classes: int) -> None:
        self.by_place = np.zeros((3, places), np.int32)
        self.by_class = np.zeros((3, classes), np.int64)
        self.bids, self.asks, self.trades = self.by_place
        self.arrivals, self.priced_out, self.housed = self.by_class


class Recorder:
    """Row t-1 of each array is step t. The last class is the foreigners."""

    def __init__(
        self,
        steps: int,
        places: int,
        classes: int,
        *,
        measure: bool = False,
        on_deals: Callable[[int, Deals], object] | None = None,
        on_order_event: Callable[[int, OrderEvent], object] | None = None,
    ) -> None:
        self.done = 0
        self.price, self.attractiveness = np.zeros((2, steps, places))
        self.counts = Counts(places, classes)
        self._by_place = np.zeros((steps, 3, places), np.int32)
        self._by_class = np.zeros((steps, 3, classes), np.int64)
        self.bids, self.asks, self.trades = self._by_place.swapaxes(0, 1)
        self.arrivals, self.priced_out, self.housed = self._by_class.swapaxes(0, 1)
        self.households = np.zeros((steps, places, classes), np.int32)
        self.incomes = np.zeros((steps, classes))
        self.auctioneer_revenue = np.zeros(steps)
        self.measures: dict[str, Floats] = {}
        self.last_round: Detail | None = None
        self.on_order_event = on_order_event
        self.wants_detail = measure or on_deals is not None
        self._measure, self._on_deals = measure, on_deals

    def until(self, step: int) -> "Recorder":
        """The history up to a step, in views of the same arrays."""
        part = copy(self)
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                setattr(part, name, value[:step])
        part.done, part.measures = step, {name: by[:step] for name, by in self.measures.items()}
        return part

    def record_step(self, city: City, auctioneer_revenue: float) -> None:
        row = self.done
        self.price[row], self.attractiveness[row] = city.price, city.attractiveness
        self.households[row], self.incomes[row] = city.households, city.buyers.incomes
        self._by_place[row], self._by_class[row] = self.counts.by_place, self.counts.by_class
        self.auctioneer_revenue[row] = auctioneer_revenue
        self.done += 1

    def record_detail(self, detail: Detail) -> None:
        """More about the step that was just recorded."""
        if self._on_deals is not None:
            self._on_deals(self.done, detail.deals)
        if not self._measure:
            return
        self.last_round = detail
        for name, values in _measure(detail, self.price.shape[1]).items():
            if name not in self.measures:
                self.measures[name] = np.zeros(self.price.shape)
            self.measures[name][self.done - 1] = values


def _measure(detail: Detail, places: int) -> dict[str, Floats]:
    deals, offers, unmatched = detail
    best_bid, best_ask = np.full((2, places), np.nan)
    np.fmax.at(best_bid, unmatched.place[unmatched.is_bid], unmatched.limit[unmatched.is_bid])
    np.fmin.at(best_ask, unmatched.place[~unmatched.is_bid], unmatched.limit[~unmatched.is_bid])
    schedules = Schedules(*offers, quantity=np.ones(len(offers.place)))
    tape = Tape(
        round=deals.place,
        bid=deals.bid,
        ask=deals.ask,
        price=deals.price,
        seller_price=deals.seller_price,
        quantity=np.ones(len(deals.place)),
        time_on_market=deals.time_on_market,
    )
    return measure_rounds(schedules, tape, best_ask - best_bid)
