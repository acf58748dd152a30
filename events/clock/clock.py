"""What the two clocks have in common."""

import gc
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import replace
from typing import Any, ClassVar, Literal, NamedTuple, Protocol, Self

import numpy as np

from city.buyers import Arrivals
from city.loops import SalesTotals
from city.sellers import Sellers
from city.state import City, RandomStreams, StepCounts, draw_occupants
from events.clock.books import BookInUse, Books
from events.clock.changes import Changes
from events.clock.draws import HouseholdDraws
from events.clock.ended_listings import EndedListings
from events.clock.own_functions import Copies, copies_of, with_copies
from events.clock.timing import Environment, Phase
from events.recording import Detail, Offers, Recorder
from events.setup import Regime, Setup, spawn_streams
from market.numerics.arrays import Floats, Records
from market.numerics.streams import Chance

Kind = Literal[
    "arrival", "listing", "revision", "withdrawal", "expiry", "trade", "publication", "change"
]

_MANY_OBJECTS = 100_000


class Event(NamedTuple):
    """Something that has just happened. What does not apply to its kind is None."""

    time: float
    kind: Kind
    place: int | None = None
    """The location's row in the results' `locations`."""
    bid_id: int | None = None
    ask_id: int | None = None
    price: float | None = None
    """The bid, the ask, or the price paid."""
    income_class: int | None = None
    """The buyer's or, for a listing, a revision or a withdrawal, the seller's; the poorest is 1."""


class Driver(Protocol):
    """What moves a city: the model's processes, or the fast path."""

    engine: str
    """It is "book" or "compiled"."""

    def start(self) -> None:
        """Start its processes in the clock's environment, from where the run stands."""

    def adapt(self, old: Regime) -> None:
        """The regime has just changed."""

    def hand_over(self) -> None:
        """Go on as the model's processes, on real books, for good."""


class Clock(ABC):
    """A city, its SimPy environment, and all else that a run knows.

    None of that is in a process's frame. So a copy of a clock, with its processes started again,
    goes on as the original would. Give a new one its `driver`, and call `start`.
    """

    change_phase: ClassVar[Phase]
    waits_a_block: ClassVar[int]
    driver: Driver

    def __init__(self, setup: Setup, seed: int, recorder: Recorder) -> None:
        self.setup = setup
        self.regime = setup.regime
        self.recorder = recorder
        self.seed = seed
        self.streams = streams = spawn_streams(seed)
        households = setup.households
        if households is None:
            households = draw_occupants(setup.places.dwellings, setup.shares, streams.occupants)
        peoples_streams = RandomStreams(
            Chance(streams.arrival), streams.behaviour, streams.budgets, streams.bidding
        )
        behaviour = setup.regime.behaviour
        self.city = City(setup.places, behaviour, households, setup.prices, peoples_streams)
        self.draws = HouseholdDraws(self.city, streams, self.waits_a_block)
        self.buyers = Arrivals.none()
        """The table of buyers."""
        self.books = Books(recorder)
        self.next_id = 1
        self.counts = StepCounts(*households.shape)
        self.sales = EndedListings()
        self.withdrawals = EndedListings()
        self.is_learning_frozen = False
        self.is_midway = False
        """Whether a watcher is being told of part of a step, or an error has cut one short."""
        self.why_on_books: str | None = None
        """Why the fast path gave up during the run, if it did."""
        self._changes = Changes(setup.changes)
        self._functions: Copies = {}

    # Running it

    def start(self, now: float = 0.0) -> None:
        """Start the processes, in a new environment."""
        self.env = Environment(now)
        self.watchers: list[Callable[[Event], object]] = []
        self._is_running = False
        self.driver.start()
        self.plan_changes(self._changes.planned)

    def advance(self, until: float) -> None:
        """Run through everything that happens up to `until`, and at it."""
        if self._is_running:
            raise RuntimeError("this simulation is running, or was stopped midway by an error")
        self._is_running = True
        try:
            with _collecting_garbage_seldom():
                self.env.run(self.env.at(until, Phase.PAUSE))
        except BaseException as error:
            self.is_midway = True
            # SimPy raises a copy of a process's error, without its attributes or its traceback.
            original = error.__cause__
            if type(original) is type(error) and original.args == error.args:
                raise original from original.__cause__
            raise
        self._is_running = False

    def plan_changes(self, changes: Sequence[tuple[float, Regime]]) -> None:
        """Replace the run's changes. They are in order of time, and begin with those made."""
        self._changes.planned = list(changes)
        self.env.start(self._changes.process(self.env, self.change_phase, self._make_change))

    @abstractmethod
    def next_change_time(self) -> float:
        """The earliest time at which a change leaves all that has happened as it is."""

    def _make_change(self, regime: Regime) -> None:
        old = self.regime
        old_sellers = self.city.sellers
        self.regime = regime
        if regime.built is not None:
            self.city.build(regime.built, self.env.now)
        self.city.adopt(with_copies(regime.behaviour, self._functions))
        self._adapt(old, old_sellers)
        self.tell(Event(self.env.now, "change"))

    @abstractmethod
    def _adapt(self, old: Regime, old_sellers: Sellers) -> None:
        """The city has just adopted a new regime: bring the draws and the driver into line."""

    # Copying it

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {"now": self.env.now}
        del state["env"], state["watchers"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        now = state.pop("now")
        vars(self).update(state)
        self.start(now)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__setstate__(deepcopy(self.__getstate__(), memo))
        regimes = twin.regime, *(regime for _, regime in twin._changes.planned)
        twin._functions = copies_of((regime.behaviour for regime in regimes), twin._functions)
        own = with_copies(twin.regime.behaviour, twin._functions)
        twin.city.buyers = own.buyers
        twin.city.sellers = own.sellers
        return twin

    def copy_for_trial(self, steps: int, recorder: Recorder) -> Self:
        """A copy that goes on until the step `steps` with no more changes, into this recorder."""
        in_place_of = {
            id(self.setup): replace(self.setup, steps=steps),
            id(self.recorder): recorder,
            id(self._changes): Changes(()),
        }
        with self.books.without_users_watchers():
            return deepcopy(self, in_place_of)

    # For the processes

    def new_id(self) -> int:
        """For an order. Bids and asks are numbered together."""
        self.next_id += 1
        return self.next_id - 1

    def new_ask_id(self, home: int) -> int:
        """For a home that is being listed. The books will know the home by it."""
        ask_id = self.new_id()
        self.books.home_of[ask_id] = home
        return ask_id

    def book_at(self, place: int) -> BookInUse:
        """For `with`: a place's book, brought up to the present."""
        book = self.books[place]
        book.advance(self.env.now)
        return BookInUse(book, self.city.places.names, place)

    @abstractmethod
    def bid_ids(self, rows: Any) -> Any:
        """Those of one row of the table of buyers, or of several."""

    # Ending a step

    def close_step(self) -> None:  # noqa: B027
        """The step's trading is over, and its prices are about to be published."""

    @abstractmethod
    def buyers_who_left(self) -> tuple[Arrivals, Floats]:
        """The learners who were housed or gave up in this step, and what each paid, or NaN."""

    def record_step(
        self, sales: Records, withdrawals: Records, totals: SalesTotals, shown_price: Floats
    ) -> None:
        """Record the step whose prices were just published."""
        recorder = self.recorder
        if self.regime.published_price != "paid":
            beyond = sales["price"] - shown_price
            np.add.at(recorder.unpublished[recorder.done], sales["place"], beyond)
        recorder.record_step(self.city, self.counts, totals, self._taxes())
        recorder.record_listings(sales, withdrawals, has_fees=totals.with_fee > 0)
        if recorder.wants_detail:
            rows = sales["buyer"]
            buyers = self.buyers.rows(rows)
            recorder.record_detail(
                Detail(sales.copy(), self.bid_ids(rows), buyers, *self._offers())
            )

    def carry_over(self) -> None:
        """Make ready for the next step."""
        self.sales.count = 0
        self.withdrawals.count = 0

    def prices_paid(self) -> Floats:
        """By row of the table of buyers; NaN for one who has bought nothing."""
        sales = self.sales.so_far
        paid = np.full(len(self.buyers.bid), np.nan)
        paid[sales["buyer"]] = sales["price"]
        return paid

    @abstractmethod
    def _taxes(self) -> float:
        """What the step's buyers paid on top of their prices."""

    @abstractmethod
    def _offers(self) -> tuple[Offers, Offers]:
        """The step's supply and demand, and the part of it that stands in the books at its end."""

    # Telling watchers

    def watch(self, watcher: Callable[[Event], object]) -> None:
        """Call `watcher` with every event from now on."""
        self.watchers.append(watcher)

    def tell(self, event: Event) -> None:
        """Call the watchers."""
        self.is_midway = event.kind not in ("publication", "change")
        for watcher in self.watchers:
            watcher(event)
        self.is_midway = False


@contextmanager
def _collecting_garbage_seldom() -> Iterator[None]:
    """Python would spend a quarter of a run looking for garbage among the households' processes."""
    youngest, *older = gc.get_threshold()
    if not 0 < youngest < _MANY_OBJECTS:
        yield
        return
    gc.set_threshold(_MANY_OBJECTS, *older)
    try:
        yield
    finally:
        gc.set_threshold(youngest, *older)
