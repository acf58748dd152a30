"""A run that its caller advances piece by piece."""

import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from math import ceil, floor
from pathlib import Path
from typing import Any, Self

import simpy

from events import Event
from market import OrderBook
from market.numerics.arrays import Floats, Ints
from market.pickling import pickled
from scenarios.common.arguments import names_wrong_types
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn
from scenarios.common.memory import check_memory
from scenarios.common.progress import progress_bar
from scenarios.results.footprint import needs
from scenarios.results.record import Record, start_clock
from scenarios.results.run_tables import tables_of
from scenarios.results.settling import Window, run_to_window
from scenarios.results.summary import summarise
from scenarios.runs.result import Result
from scenarios.spec.keys import Settings, flatten, settings_of
from scenarios.spec.loading import Source, files_of, unplanned
from scenarios.spec.plan import make_plan
from scenarios.spec.portable import make_portable
from scenarios.spec.validation import validated


class Simulation:
    """A scenario at time 0. `trades`, `measures` and `orders` ask for those tables."""

    _is_saved = False

    @names_wrong_types
    def __init__(
        self,
        scenario: Source = "baseline",
        *,
        trades: bool = False,
        measures: bool = False,
        orders: bool = False,
    ) -> None:
        self._scenario = unplanned(scenario)
        if orders and self._scenario.run.engine == "compiled":
            raise InputError('order events need books, and run.engine = "compiled" uses none')
        plan = self.plan = make_plan(self._scenario)
        wanted = needs(plan, measures=measures, trades=trades, orders=orders, saved=self._is_saved)
        check_memory(wanted, "the run")
        self._read_from = files_of(self._scenario)
        self.source = make_portable(plan.resolved, self._read_from)
        self.logs: dict[str, Any] = {}
        self._clock = start_clock(
            plan,
            self._scenario.run.seed,
            measure=measures,
            on_detail=self._open_log("trades") if trades else None,
            on_listings=self._open_log("listings") if trades else None,
            on_order_event=self._open_log("orders") if orders else None,
        )
        self._choose_columns()

    @property
    def env(self) -> simpy.Environment:
        """For processes of your own. One that wakes at time t sees all that the model did at t."""
        return self._clock.env

    @property
    def now(self) -> float:
        """The time that the run has reached."""
        return self.env.now

    @property
    def names(self) -> list[str]:
        """The locations, in the order of every array here and of `Event.place`."""
        return list(self.plan.setup.places.names)

    @property
    def price(self) -> Floats:
        """By location, as last published."""
        return self._clock.city.price.copy()

    @property
    def attractiveness(self) -> Floats:
        """By location, as last published."""
        return self._clock.city.attractiveness.copy()

    @property
    def households(self) -> Ints:
        """By location and class, as last published. The last class is the foreigners."""
        return self._clock.city.households.astype(int)

    @property
    def books(self) -> Sequence[OrderBook]:
        """Each location's book, to read and to watch but not to trade in."""
        self._clock.driver.hand_over()
        return tuple(self._clock.books)

    @names_wrong_types
    def watch(self, watcher: Callable[[Event], object]) -> None:
        """Call `watcher` with every event as it happens."""
        self._clock.watch(watcher)

    @names_wrong_types
    def advance(self, until: float) -> None:
        """Run through all that happens up to the time `until`, and at it."""
        end = self.plan.setup.steps
        if not self.now <= until <= end:
            raise InputError(f"until must be from {self.now:g} (now) to {end}, not {until!r}")
        self._clock.advance(float(until))

    @names_wrong_types
    def change(self, values: Mapping[str, Any]) -> None:
        """Set keys as `[[changes]]` would: from now on, or on the stepped clock the next step."""
        time = self._clock.next_change_time()
        new = flatten({"changes": [{**values, "time": time}]}, Path.cwd())["changes"]
        changes = sorted((*self._scenario.changes, *new), key=lambda change: change.time)
        self._replan({"changes": tuple(changes)})
        self._clock.plan_changes(self.plan.setup.changes)

    @names_wrong_types
    def fork(self) -> Self:
        """An independent copy, which makes the same trades as this one unless either is changed.

        `copy.copy`, `copy.deepcopy` and `pickle` give the same. Watchers and SimPy processes of
        your own stay behind, with a warning.
        """
        return deepcopy(self)

    def __copy__(self) -> Self:
        return self.fork()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        with self._left_alone():
            vars(twin).update(deepcopy(vars(self), memo))
        return twin

    def __getstate__(self) -> bytes:
        with self._left_alone():
            return pickled(vars(self))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))

    @contextmanager
    def _left_alone(self) -> Iterator[None]:
        """While it is copied, the books have none of the user's watchers."""
        clock = self._clock
        if clock.is_midway:
            raise RuntimeError(
                "this simulation is in the middle of an event, or was stopped there by an error; "
                "a watcher can fork it at a publication or a change"
            )
        with clock.books.without_users_watchers() as of_books:
            watchers = len(clock.watchers) + of_books
            if (processes := len(clock.env.users_processes())) or watchers:
                warn(
                    "a copy of a simulation does not carry your own SimPy processes "
                    f"({processes} here) or watchers ({watchers} here): add them to it again"
                )
            yield

    def finish(self, *, progress: bool = False) -> Result:
        """Run to the end, and give the result. `progress` shows a bar on a long run."""
        clock = self._clock
        has_learners = clock.recorder.bid_choices or clock.recorder.list_choices
        if self.plan.burn_in is None and has_learners and self.plan.steps < self.now:
            self._replan({"run.steps": ceil(self.now)})  # Regret is kept for the latest steps only.
        window = self._run_to_window(progress)
        if window.end < self.now:
            # Driven past the step at which it would have stopped: the scenario must get as far.
            self._replan({"run.steps": ceil(self.now)})
            window = self._run_to_window(progress)
        record = Record.of(self.plan, self._scenario.run.seed, clock, window)
        if "orders" in self.logs:
            # The end of an order file ends a round, which would trade what is still resting.
            for book in clock.books:
                book.advance(self.now)
                book.cancel_all()
        if "listings" in self.logs:
            self.logs["listings"].end_with(clock.city.homes)
        for log in self.logs.values():
            log.close()
        logs = {name: log.frame for name, log in self.logs.items()}
        return Result(summarise(record), tables_of(record) | logs, self.source)

    def _run_to_window(self, progress: bool) -> Window:
        with progress_bar("steps", shown=progress) as update:

            def advance(end: int) -> None:
                for step in range(floor(self.now) + 1, end) if progress else ():
                    self.advance(step)
                    update(step, end)
                self.advance(max(end, self.now))
                update(end, end)

            return run_to_window(self.plan, self._clock, advance)

    def _replan(self, settings: Settings) -> None:
        scenario = validated(settings_of(self._scenario) | settings)
        plan = make_plan(scenario)
        self.source = make_portable(plan.resolved, self._read_from)
        self._scenario, self.plan = scenario, plan
        self._choose_columns()

    def _choose_columns(self) -> None:
        shades = any(each.behaviour.buyers.bidding is not None for each in self.plan.setup.regimes)
        if "trades" in self.logs:
            self.logs["trades"].left_out = () if shades else ("reservation_price",)

    def _open_log(self, name: str) -> Any:
        """Gives the function that adds rows to it."""
        from scenarios.results.logs import ListingLog, OrderLog, TradeLog

        kinds = {"trades": TradeLog, "listings": ListingLog, "orders": OrderLog}
        self.logs[name] = kinds[name](self.plan.setup.places.names)
        return self.logs[name].add
