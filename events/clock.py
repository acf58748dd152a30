"""What the two clocks have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from city.buyers import Arrivals
from city.loops import Sales
from city.state import City, Counts, Luck, draw_occupants
from events.own_functions import Copies, copies_of, with_copies
from events.recording import Detail, Recorder
from events.setup import Regime, Setup, spawn_streams
from events.timing import Environment, Phase, Process, reached
from market import OrderBook
from market.numerics.arrays import Floats
from market.numerics.streams import Chance, DrawnAhead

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
    """Runs a city in a SimPy environment. A subclass says in what order things happen.

    All that it knows is in its attributes, and none in a process's frame. So a copy of those, with
    its processes started again, goes on as the original would.
    """

    change_phase: ClassVar[Phase]
    waits_a_draw: ClassVar[int] = 1
    """In what blocks the waits until households list are drawn. It fixes what a seed means."""
    remade: ClassVar[tuple[str, ...]] = ("env", "watchers", "_running")
    """The attributes that a copy does not take over."""

    def __init__(self, setup: Setup, seed: int, recorder: Recorder) -> None:
        self.setup, self.regime, self.recorder = setup, setup.regime, recorder
        self._seed, self._streams = seed, (streams := spawn_streams(seed))
        households = setup.households
        if households is None:
            households = draw_occupants(setup.places.dwellings, setup.shares, streams.occupants)
        luck = Luck(Chance(streams.arrival), streams.behaviour, streams.budgets, streams.bidding)
        self.city = City(setup.places, setup.regime.behaviour, households, setup.prices, luck)
        self._counts = Counts(*households.shape)
        self._start_listing_timers(0.0)
        self._changes, self._changes_made = setup.changes, 0
        self._change_at: float | None = None
        self._functions: Copies = {}
        self.is_midway = False
        """Whether a watcher is being told of part of a step, or an error has cut one short."""
        self._prepare()
        self._start(0.0)

    def __getstate__(self) -> tuple[float, dict[str, Any]]:
        return self.env.now, {k: v for k, v in vars(self).items() if k not in self.remade}

    def __setstate__(self, state: tuple[float, dict[str, Any]]) -> None:
        vars(self).update(state[1])
        self._start(state[0])

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__setstate__(deepcopy(self.__getstate__(), memo))
        regimes = twin.regime, *(regime for _, regime in twin._changes)
        twin._functions = copies_of((regime.behaviour for regime in regimes), twin._functions)
        twin.city.buyers, twin.city.sellers, *_ = with_copies(
            twin.regime.behaviour, twin._functions
        )
        return twin

    def _start(self, now: float) -> None:
        self.env, self._running = Environment(now), False
        self.watchers: list[Callable[[Event], object]] = []
        self._start_processes()
        self.env.start(self._make_changes(self._changes))

    def advance(self, until: float) -> None:
        """Run through everything that happens up to `until`, and at it."""
        if self._running:
            raise RuntimeError("this simulation is running, or was stopped midway by an error")
        self._running = True
        try:
            self.env.run(self.env.at(float(until), Phase.PAUSE))
        except BaseException as error:
            self.is_midway = True
            # SimPy raises a copy of a process's error, without its attributes or its traceback.
            original = error.__cause__
            if type(original) is type(error) and original.args == error.args:
                raise original from original.__cause__
            raise
        self._running = False

    def plan_changes(self, changes: Sequence[tuple[float, Regime]]) -> None:
        """Replace the run's changes. They are in order of time, and begin with those made."""
        self._changes, self._change_at = list(changes), None
        self.env.start(self._make_changes(self._changes))

    @property
    @abstractmethod
    def engine(self) -> str:
        """What matches the orders now: "compiled" or "book"."""

    @property
    @abstractmethod
    def open_books(self) -> Sequence[OrderBook]:
        """The real books, if the run is on them."""

    @abstractmethod
    def go_on_books(self) -> None:
        """Move from compiled hooks to real books, for good. A kernel has none to move to."""

    @abstractmethod
    def next_change_time(self) -> float:
        """The earliest time at which a change leaves all that has happened as it is."""

    @abstractmethod
    def _prepare(self) -> None:
        """Set up this clock's own attributes, at time 0."""

    @abstractmethod
    def _start_processes(self) -> None:
        """Start this clock's processes, from where its attributes say that it stands."""

    @abstractmethod
    def _before_change(self) -> float:
        """The regime is about to change. Gives the time from which a new rate of listing holds."""

    @abstractmethod
    def _adapt(self, old: Regime) -> None:
        """The regime has just changed: bring the books into line."""

    def _make_changes(self, changes: Sequence[tuple[float, Regime]]) -> Process:
        while changes is self._changes and self._changes_made < len(changes):
            time, regime = changes[self._changes_made]
            if self._change_at is None:
                self._change_at = reached(time, self.env.now)
            yield self.env.at(self._change_at, self.change_phase)
            if changes is self._changes:
                self._changes_made, self._change_at = self._changes_made + 1, None
                self._change_to(regime)
                self._tell(Event(time, "change"))

    def _change_to(self, regime: Regime) -> None:
        since, old, self.regime = self._before_change(), self.regime, regime
        if regime.built is not None:
            self.city.build(regime.built, self.env.now)
        self.city.adopt(with_copies(regime.behaviour, self._functions))
        if regime.behaviour.sellers.listing_rate != old.behaviour.sellers.listing_rate:
            self._waits.close(self.waits_a_draw)
            self._start_listing_timers(since)
        self._adapt(old)

    def _start_listing_timers(self, since: float) -> None:
        homes, rng = self.city.homes, self._streams.listing
        draw = self.city.sellers.times_to_listing
        (housed,) = (~homes.listed & (homes.occupant >= 0)).nonzero()
        homes.due[housed] = since + draw(len(housed), rng)
        self._waits = DrawnAhead(draw, rng)

    def _learn(self, gone: Arrivals, paid: Floats) -> None:
        assert self.city.learners is not None
        self.recorder.record_ways(self.city.learners.learning.ways, self.city.learn(gone, paid))

    def _publish(
        self, sales: Sales, seller_price: Floats, taxes: float, detail: Callable[[], Detail]
    ) -> None:
        """End a step: publish its prices, and record it."""
        shown = sales
        if self.regime.published_price == "received":
            shown = sales._replace(price=seller_price)
        elif self.regime.published_price == "midpoint":
            shown = sales._replace(price=(sales.price + seller_price) / 2)
        turnover = self.city.publish(shown, self._counts)
        if shown is not sales:
            turnover, beyond = sum(sales.price.tolist()), sales.price - shown.price
            np.add.at(self.recorder.unpublished[self.recorder.done], sales.place, beyond)
        kept = 0.0 if seller_price is sales.price else float(np.sum(sales.price - seller_price))
        self.recorder.record_step(self.city, self._counts, (turnover, kept, taxes))
        if self.recorder.wants_detail:
            self.recorder.record_detail(detail())

    def _tell(self, event: Event) -> None:
        self.is_midway = event.kind not in ("publication", "change")
        for watcher in self.watchers:
            watcher(event)
        self.is_midway = False

    def _tell_of_seller(self, kind: Kind, home: int) -> None:
        homes = self.city.homes
        place, ask_id = homes.place.item(home), homes.ask_id.item(home)
        ask, seller = homes.ask.item(home), homes.occupant.item(home)
        self._tell(Event(self.env.now, kind, place, None, ask_id, ask, seller + 1))

    def _tell_of_buyer(self, kind: Kind, id: int, buyers: Arrivals, row: int) -> None:
        place, bid = buyers.place.item(row), buyers.bid.item(row)
        buyer = buyers.income_class.item(row)
        self._tell(Event(self.env.now, kind, place, id, None, bid, buyer + 1))
