"""What a run leaves behind, as arrays. Both clocks record through this."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from city.state import City, Counts
from events.regret import RecordedRounds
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
    reservation_price: Floats


class Offers(NamedTuple):
    """A step's supply and demand: a value per order in each field."""

    place: Ints
    is_bid: Flags
    limit: Floats
    value: Floats
    """A buyer's reservation price, or a seller's ask."""


class Detail(NamedTuple):
    """A step order by order, for the tape and the measures."""

    deals: Deals
    offers: Offers
    unmatched: Offers
    """The orders that stand in the books as the step ends."""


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
        rounds: RecordedRounds | None = None,
    ) -> None:
        self.done = 0
        self.price, self.attractiveness = np.zeros((2, steps, places))
        self._by_place = np.zeros((steps, 3, places), np.int32)
        self._by_class = np.zeros((steps, 3, classes), np.int64)
        self._money = np.zeros((steps, 3))
        self.unpublished = np.zeros((steps, places))
        """What buyers paid beyond the published price, where a rule publishes another."""
        self.households = np.zeros((steps, places, classes), np.int32)
        self.incomes = np.zeros((steps, classes))
        self._name_columns()
        self.measures: dict[str, Floats] = {}
        self.last_round: Detail | None = None
        self.rounds = rounds or RecordedRounds(0, steps, 0, 0)
        self.ways_taken: dict[int, tuple[Floats, Ints]] = {}
        """By step: learners' ways of bidding, and who took each by class, market and way."""
        self.on_order_event = on_order_event
        self.wants_detail = measure or on_deals is not None
        self._measure, self._on_deals = measure, on_deals

    def _name_columns(self) -> None:
        self.bids, self.asks, self.trades = self._by_place.swapaxes(0, 1)
        self.arrivals, self.priced_out, self.housed = self._by_class.swapaxes(0, 1)
        self.turnover, self.auctioneer_revenue, self.public_revenue = self._money.T

    def until(self, step: int) -> "Recorder":
        """The history up to a step, in views of the same arrays."""
        part = object.__new__(Recorder)
        for name, value in vars(self).items():
            setattr(part, name, value[:step] if isinstance(value, np.ndarray) else value)
        part.done, part.measures = step, {name: by[:step] for name, by in self.measures.items()}
        return part

    def __getstate__(self) -> tuple[int, dict[str, Any]]:
        """The rows that are still to come are left out, and so cost a copy nothing."""
        return len(self.price), vars(self.until(self.done))

    def __setstate__(self, state: tuple[int, dict[str, Any]]) -> None:
        steps, own = state
        for arrays in (own, own["measures"]):
            for name, done in arrays.items():
                if isinstance(done, np.ndarray):
                    arrays[name] = np.zeros((steps, *done.shape[1:]), done.dtype)
                    arrays[name][: len(done)] = done
        vars(self).update(own)
        self._name_columns()

    def record_step(self, city: City, counts: Counts, money: tuple[float, float, float]) -> None:
        """`money` is the sum of the prices paid, the auctioneer's revenue and the public's."""
        row = self.done
        self.price[row], self.attractiveness[row] = city.price, city.attractiveness
        self.households[row], self.incomes[row] = city.households, city.buyers.incomes
        self._by_place[row], self._by_class[row] = counts.by_place, counts.by_class
        self._money[row] = money
        self.done += 1

    def record_ways(self, ways: Floats, taken: Ints) -> None:
        """How the learners had bid who leave in the step under way."""
        self.ways_taken[self.done + 1] = ways, taken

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
    schedules = Schedules(offers.place, offers.is_bid, offers.value, np.ones(len(offers.place)))
    tape = Tape(
        round=deals.place,
        bid=deals.reservation_price,
        ask=deals.ask,
        price=deals.price,
        seller_price=deals.seller_price,
        quantity=np.ones(len(deals.place)),
        time_on_market=deals.time_on_market,
    )
    return measure_rounds(schedules, tape, best_ask - best_bid)
