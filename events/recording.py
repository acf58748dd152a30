"""What a run leaves behind, as arrays. Both clocks record through this."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from city.buyers import Arrivals
from city.loops import SalesTotals
from city.sellers import cost_of_selling
from city.state import City, StepCounts
from events.regret import RecordedRounds
from market import OrderEvent
from market.measures import Schedules, Tape, measure_rounds
from market.numerics.arrays import Flags, Floats, Ints, Records


class Offers(NamedTuple):
    """A step's supply and demand: a value per order in each field."""

    place: Ints
    is_bid: Flags
    limit: Floats
    value: Floats
    """A buyer's reservation price, or a seller's `cost_of_selling`."""


class Detail(NamedTuple):
    """A step order by order, for the table of trades and the measures."""

    sales: Records
    bid_id: Ints
    """This and the next are by sale."""
    buyers: Arrivals
    offers: Offers
    unmatched: Offers
    """The orders that stand in the books as the step ends."""


class Choices(NamedTuple):
    """What the learning buyers who left in a step had bid."""

    multiples: Floats
    counts: Ints
    """By class, market and multiple."""


class Recorder:
    """Row t-1 of each array is step t. The last class is the foreigners.

    `on_detail` is called with each step and its `Detail`, and `on_listings` with the records of
    its sales and of its withdrawals.
    """

    def __init__(
        self,
        steps: int,
        places: int,
        classes: int,
        *,
        measure: bool = False,
        on_detail: Callable[[int, Detail], object] | None = None,
        on_listings: Callable[[Records, Records], object] | None = None,
        on_order_event: Callable[[int, OrderEvent], object] | None = None,
        rounds: RecordedRounds | None = None,
    ) -> None:
        self.done = 0
        self.price = np.zeros((steps, places))
        self.attractiveness = np.zeros((steps, places))
        self.bids = np.zeros((steps, places), np.int32)
        self.asks = np.zeros((steps, places), np.int32)
        self.trades = np.zeros((steps, places), np.int32)
        self.unpublished = np.zeros((steps, places))
        """What buyers paid beyond the published price, where a rule publishes another."""
        self.households = np.zeros((steps, places, classes), np.int32)
        self.incomes = np.zeros((steps, classes))
        self.arrivals = np.zeros((steps, classes), np.int64)
        self.priced_out = np.zeros((steps, classes), np.int64)
        self.housed = np.zeros((steps, classes), np.int64)
        self.sales = np.zeros(steps, [(name, float) for name in SalesTotals._fields])
        """The fields of `SalesTotals`."""
        self.auctioneer_revenue = np.zeros(steps)
        self.public_revenue = np.zeros(steps)
        self.dwellings = np.zeros(steps, np.int64)
        self.withdrawals = np.zeros(steps, np.int64)
        self.measures: dict[str, Floats] = {}
        self.last_round: Detail | None = None
        self.rounds = rounds or RecordedRounds(burn_in=steps, window=1, buyers=0, seed=0)
        self.bid_choices: dict[int, Choices] = {}
        """This and the next two are by step."""
        self.list_choices: dict[int, Ints] = {}
        """How many learners' listings ended, by market and multiple."""
        self.seller_regret: dict[int, float | None] = {}
        """Where it has been measured."""
        self.why_no_seller_regret = "too few homes are listed to tell if sellers have adapted"
        self.on_order_event = on_order_event
        self.wants_detail = measure or on_detail is not None
        self._measure = measure
        self._on_detail = on_detail
        self._on_listings = on_listings

    @property
    def turnover(self) -> Floats:
        """The sum of the prices paid."""
        return self.sales["paid"]

    def until(self, step: int) -> "Recorder":
        """The history up to a step, in views of the same arrays."""
        part = object.__new__(Recorder)
        for name, value in vars(self).items():
            setattr(part, name, value[:step] if isinstance(value, np.ndarray) else value)
        part.done = step
        part.measures = {name: by_step[:step] for name, by_step in self.measures.items()}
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

    def record_bids(self, multiples: Floats, counts: Ints) -> None:
        """How the learners had bid who leave in the step under way."""
        self.bid_choices[self.done + 1] = Choices(multiples, counts)

    def record_list_prices(self, counts: Ints) -> None:
        """How the learners had listed whose listings end in the step under way."""
        (self.list_choices[self.done + 1],) = counts

    def record_step(self, city: City, counts: StepCounts, sales: SalesTotals, taxes: float) -> None:
        """The step that has just been published."""
        row = self.done
        self.price[row] = city.price
        self.attractiveness[row] = city.attractiveness
        self.households[row] = city.households
        self.incomes[row] = city.buyers.incomes
        self.dwellings[row] = len(city.homes.due)
        self.bids[row] = counts.bids
        self.asks[row] = counts.asks
        self.trades[row] = counts.trades
        self.arrivals[row] = counts.arrivals
        self.priced_out[row] = counts.priced_out
        self.housed[row] = counts.housed
        self.sales[row] = sales
        self.public_revenue[row] = taxes
        self.done += 1

    def record_listings(self, sales: Records, withdrawals: Records, *, has_fees: bool) -> None:
        """Those that ended in the step that was just recorded."""
        row = self.done - 1
        self.withdrawals[row] = len(withdrawals)
        if has_fees:
            self.auctioneer_revenue[row] = np.sum(sales["price"] - sales["seller_price"])
        if self._on_listings is not None:
            self._on_listings(sales, withdrawals)

    def record_detail(self, detail: Detail) -> None:
        """More about the step that was just recorded."""
        if self._on_detail is not None:
            self._on_detail(self.done, detail)
        if not self._measure:
            return
        self.last_round = detail
        for name, values in _measure(detail, self.price.shape[1]).items():
            if name not in self.measures:
                self.measures[name] = np.zeros(self.price.shape)
            self.measures[name][self.done - 1] = values


def _measure(detail: Detail, places: int) -> dict[str, Floats]:
    sales = detail.sales
    offers = detail.offers
    unmatched = detail.unmatched
    best_bid = np.full(places, np.nan)
    best_ask = np.full(places, np.nan)
    np.fmax.at(best_bid, unmatched.place[unmatched.is_bid], unmatched.limit[unmatched.is_bid])
    np.fmin.at(best_ask, unmatched.place[~unmatched.is_bid], unmatched.limit[~unmatched.is_bid])
    schedules = Schedules(offers.place, offers.is_bid, offers.value, np.ones(len(offers.place)))
    tape = Tape(
        round=sales["place"].astype(np.int64),
        bid=detail.buyers.reservation_price,
        ask=cost_of_selling(sales["ask"], sales["reserve"]),
        price=sales["price"].copy(),
        seller_price=sales["seller_price"].copy(),
        quantity=np.ones(len(sales)),
        time_on_market=sales["time"] - sales["listed_at"],
    )
    return measure_rounds(schedules, tape, best_ask - best_bid)
