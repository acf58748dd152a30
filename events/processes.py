"""Starting the model's processes, on each clock.

A process keeps what it knows in the city's tables, and can begin at any point of its life. So a
copy of a run, or a run that the fast path hands over, only has to start them again.
"""

from collections.abc import Iterator

import numpy as np

from city.homes import deadline, next_move
from events.arrivals import arrivals, buyer, demand, priced_out, waiting_buyer
from events.auctions import auctions, clearings, uncross
from events.clock import ContinuousClock, Phase, SteppedClock
from events.clock.calendar import ARRIVAL, EXPIRY, HOME, PRICED_OUT, Appointment
from events.clock.visits import ComingBuyers
from events.listings import household, listings, revisions, withdrawals
from events.publication import publications
from events.setup import Regime
from market.engines.requests import Snapshot


class SteppedProcesses:
    """The paper's clock: everybody moves in lockstep, at times 1, 2, 3 ..."""

    engine = "book"

    def __init__(self, clock: SteppedClock) -> None:
        self._clock = clock

    def start(self) -> None:
        """With the next step."""
        self.take_over(self._clock.recorder.done, Phase.PUBLICATION)

    def take_over(self, step: int, reached: Phase) -> None:
        """Go on after the phase `reached` of this step."""
        clock = self._clock
        for phase, process in (
            (Phase.REVISION, revisions),
            (Phase.LISTING, listings),
            (Phase.ARRIVAL, arrivals),
            (Phase.AUCTION, auctions),
            (Phase.WITHDRAWAL, withdrawals),
            (Phase.PUBLICATION, publications),
        ):
            first = step if phase > reached else step + 1
            clock.env.start(process(clock, range(first, clock.setup.steps + 1)))

    def adapt(self, old: Regime) -> None:
        """The regime has just changed."""
        if self._clock.regime.rule_identity != old.rule_identity:
            self._clock.books.change_rule(self._clock.regime.rule)

    def hand_over(self) -> None:
        """The run is on real books already."""


class ContinuousProcesses:
    """Each arrival, listing, revision and expiry happens at a time of its own."""

    engine = "book"

    def __init__(self, clock: ContinuousClock) -> None:
        self._clock = clock

    def start(self) -> None:
        """From where the clock stands."""
        self._clock.env.start(demand(self._clock))
        self.take_over()

    def take_over(self) -> None:
        """Start all but `demand`, which the fast path uses too."""
        clock = self._clock
        env = clock.env
        self._households = 0
        self._clearings: object = None
        self._start_households_and_clearings()
        for row in clock.calendar.arrivals_to_come():
            env.start(buyer(clock, row))
        for bid_id in clock.visits.waiting():
            env.start(waiting_buyer(clock, bid_id))
        for income_class in range(len(clock.counts.arrivals)):
            env.start(priced_out(clock, income_class))
        env.start(publications(clock, range(clock.recorder.done + 1, clock.setup.steps + 1)))
        clock.calendar.start(env)

    def plan(self, coming: ComingBuyers) -> None:
        """Start these buyers, and put all that is due before the step ends on the calendar."""
        clock = self._clock
        for row in coming.rows.tolist():
            clock.env.start(buyer(clock, row))
        due = self._appointments(coming)
        clock.calendar.plan(each for each in due if each.time < clock.calendar.step_ends)

    def snapshot(self) -> Snapshot:
        """The books as they stand. They note what they do from now on, for regret's trials."""
        return self._clock.books.take_notes()

    def adapt(self, old: Regime) -> None:
        """The regime has just changed."""
        clock = self._clock
        self._start_households_and_clearings()
        if clock.regime.rule_identity != old.rule_identity:
            clock.books.change_rule(clock.regime.rule)
            if not clock.regime.rule.sealed:
                uncross(clock)

    def hand_over(self) -> None:
        """The run is on real books already."""

    def _start_households_and_clearings(self) -> None:
        """A change may have built homes, or set another interval."""
        clock = self._clock
        for home in range(self._households, len(clock.city.homes.due)):
            clock.env.start(household(clock, home))
        self._households = len(clock.city.homes.due)
        if self._clearings is not clock.clearings:
            self._clearings = clock.clearings
            clock.env.start(clearings(clock))

    def _appointments(self, coming: ComingBuyers) -> Iterator[Appointment]:
        """Those for one time are kept in this order."""
        clock = self._clock
        city = clock.city
        for time, row in zip(coming.times.tolist(), coming.rows.tolist(), strict=True):
            yield Appointment(time, ARRIVAL, row)
        for time, k in zip(coming.priced_out_times, coming.priced_out_classes, strict=True):
            yield Appointment(float(time), PRICED_OUT, int(k))
        homes = np.arange(len(city.homes.due))
        earliest = np.minimum(city.homes.due, deadline(city.homes, homes, city.terms))
        for home in homes[earliest < clock.calendar.step_ends].tolist():
            time = next_move(city.homes, home, clock.env.now, city.terms)
            yield Appointment(float(time), HOME, home)
        for row in np.flatnonzero(clock.visits.carried_expiries() >= clock.env.now).tolist():
            yield Appointment(clock.visits.expires.item(row), EXPIRY, clock.visits.id.item(row))
