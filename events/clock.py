"""What the two clocks have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, Literal, NamedTuple

import numpy as np
import simpy

from city.state import City, Sales, draw_occupants, occupants
from events.recording import Detail, Recorder
from events.setup import Regime, Setup, spawn_streams
from events.timing import Moment, Phase, Process
from market import OrderBook
from market.numerics.arrays import Floats

Kind = Literal["arrival", "listing", "revision", "expiry", "trade", "publication", "change"]


class Event(NamedTuple):
    """Something that has just happened. What does not apply to its kind is None."""

    time: float
    kind: Kind
    place: int | None = None
    """The location's row in the results' `locations`."""
    bid_id: int | None = None
    ask_id: int | None = None
    price: float | None = None
    """The bid, the new ask, or the price paid."""
    income_class: int | None = None
    """The buyer's or, for a listing or a revision, the seller's; the poorest is 1."""


class Clock(ABC):
    """Runs a city in a SimPy environment. A subclass starts the processes that move it."""

    change_phase: ClassVar[Phase]
    engine: str

    def __init__(self, setup: Setup, seed: int, recorder: Recorder) -> None:
        self.env = simpy.Environment(0.0)
        self.setup, self.regime, self.recorder = setup, setup.regime, recorder
        self.watchers: list[Callable[[Event], object]] = []
        self._seed, self._streams = seed, spawn_streams(seed)
        self._counts = recorder.counts
        households = setup.households
        if households is None:
            households = draw_occupants(
                setup.places.dwellings, setup.shares, self._streams.occupants
            )
        self.city = City(
            setup.places,
            setup.regime.behaviour,
            occupants(households),
            setup.prices,
            self._streams.behaviour,
        )
        # When each dwelling will next be listed or, if it is on sale, have its ask cut.
        self._due = np.zeros(len(self.city.occupant))
        self._start_listing_timers(0.0)
        self._ask_id = np.zeros(len(self.city.occupant), np.int64)
        self._next_id = 1
        self._plans = self._changes_made = 0
        self._running = False
        self._start()
        self.plan_changes(setup.changes)

    def advance(self, until: float) -> None:
        """Run through everything that happens up to `until`, and at it."""
        if self._running:
            raise RuntimeError("this simulation is running, or was stopped midway by an error")
        self._running = True
        try:
            self.env.run(Moment(self.env, until, Phase.PAUSE))
        except Exception as error:
            # SimPy raises a copy of a process's error, without its attributes or its traceback.
            original = error.__cause__
            if type(original) is type(error) and original.args == error.args:
                raise original from original.__cause__
            raise
        self._running = False

    def plan_changes(self, changes: Sequence[tuple[float, Regime]]) -> None:
        """Replace the run's changes. They are in order of time, and begin with those made."""
        self._plans += 1
        self.env.process(self._make_changes(changes[self._changes_made :], self._plans))

    @property
    @abstractmethod
    def books(self) -> Sequence[OrderBook]: ...

    @abstractmethod
    def next_change_time(self) -> float:
        """The earliest time at which a change leaves all that has happened as it is."""

    @abstractmethod
    def _start(self) -> None:
        """Start this clock's processes."""

    @abstractmethod
    def _adapt(self, old: Regime) -> None:
        """The regime has just changed: bring the timers and the books into line."""

    @abstractmethod
    def _detail(self) -> Detail:
        """The orders and trades of the step that is ending."""

    def _make_changes(self, changes: Sequence[tuple[float, Regime]], plan: int) -> Process:
        for time, regime in changes:
            if plan == self._plans:
                yield Moment(self.env, time, self.change_phase)
            if plan != self._plans:
                return
            self._changes_made += 1
            old, self.regime = self.regime, regime
            self.city.adopt(regime.behaviour)
            self._adapt(old)
            self._tell(Event(time, "change"))

    def _start_listing_timers(self, since: float) -> None:
        (housed,) = (~self.city.listed).nonzero()
        waits = self.city.sellers.times_to_listing(len(housed), self._streams.listing)
        self._due[housed] = since + waits

    def _publish(self, sales: Sales, seller_price: Floats) -> None:
        shown = sales
        if self.regime.published_price == "received":
            shown = sales._replace(price=seller_price)
        elif self.regime.published_price == "midpoint":
            shown = sales._replace(price=(sales.price + seller_price) / 2)
        self.city.publish(shown, self._counts.trades, self._counts.housed)
        revenue = 0.0 if seller_price is sales.price else float(np.sum(sales.price - seller_price))
        self.recorder.record_step(self.city, revenue)
        if self.recorder.wants_detail:
            self.recorder.record_detail(self._detail())
        if self.watchers:
            self._tell(Event(self.env.now, "publication"))

    def _tell(self, event: Event) -> None:
        for watcher in self.watchers:
            watcher(event)

    def _tell_of_seller(self, kind: Kind, dwelling: int) -> None:
        city = self.city
        place, ask_id = city.place_of.item(dwelling), self._ask_id.item(dwelling)
        ask, seller = city.ask.item(dwelling), city.occupant.item(dwelling)
        self._tell(Event(self.env.now, kind, place, None, ask_id, ask, seller + 1))

    def _tell_of_buyer(self, kind: Kind, id: int, place: int, buyer: int, bid: float) -> None:
        self._tell(Event(self.env.now, kind, place, id, None, bid, buyer + 1))
