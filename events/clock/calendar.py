"""Who is woken when, on the continuous clock.

A process could wait on a timeout of its own. It waits here so that a copy of the run knows when it
is due, and so that those who are due at one time keep an order that a seed's trades hang on. The
appointments that are known as a step begins join SimPy's queue one by one, each once the one before
has been kept. One that is made during the step joins at once.
"""

from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import simpy

from events.clock.timing import Environment, Phase

HOME, ARRIVAL, EXPIRY, PRICED_OUT = range(4)
"""The kinds of appointment. They are for a dwelling, a buyer's row, a bid's id and a class."""


class Appointment(NamedTuple):
    """A time at which somebody is to be woken."""

    time: float
    kind: int
    who: int


class Calendar:
    """The appointments until the step ends. `still_holds` says whether one is out of date."""

    def __init__(self, still_holds: Callable[[Appointment], bool]) -> None:
        self.step_ends = 0.0
        self.latest = -1.0
        """The time of the last appointment that came."""
        self._still_holds = still_holds
        self._planned: deque[Appointment] = deque()
        self._queued: dict[int, Appointment] = {}
        """Those in SimPy's queue, by the turn in which they joined it."""
        self._turns = 0
        self._planned_turn: int | None = None
        """That of the one among them that was planned."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: v for name, v in vars(self).items() if name not in ("_env", "_sleepers")}

    def start(self, env: Environment) -> None:
        """Go on in this environment, in which nobody waits yet."""
        self._env = env
        self._sleepers: dict[tuple[int, int], simpy.Event] = {}
        for turn in self._queued:
            self._join_queue(turn)

    def take_over(
        self, before: list[Appointment], planned: list[Appointment], after: list[Appointment]
    ) -> None:
        """From the fast path. The first of `planned` was queued between the other two lists."""
        self._queued = dict(enumerate(before + planned[:1] + after))
        self._turns = len(self._queued)
        self._planned_turn = len(before) if planned else None
        self._planned = deque(planned[1:])

    def plan(self, appointments: Iterable[Appointment]) -> None:
        """Replace those that were planned."""
        if self._planned_turn is not None:
            del self._queued[self._planned_turn]
        self._planned = deque(sorted(appointments, key=attrgetter("time")))
        self._queue_next_planned()

    def set(self, time: float, kind: int, who: int) -> None:
        """Make an appointment. One for a later step is planned when that step begins."""
        if time < self.step_ends:
            self._queue(Appointment(time, kind, who))

    def until_due(self, kind: int, who: int) -> simpy.Event:
        """The event that a process waits for, until its next appointment."""
        event = self._sleepers[kind, who] = simpy.Event(self._env)
        return event

    def wake(self, kind: int, who: int) -> simpy.Event | None:
        """End a wait now. Gives its event, if anybody was waiting."""
        event = self._sleepers.pop((kind, who), None)
        return event and event.succeed()

    def arrivals_to_come(self) -> list[int]:
        """The rows of the buyers who are expected."""
        due = (*self._queued.values(), *self._planned)
        return [each.who for each in due if each.kind == ARRIVAL]

    def _queue(self, appointment: Appointment) -> int:
        turn = self._turns
        self._turns += 1
        self._queued[turn] = appointment
        self._join_queue(turn)
        return turn

    def _join_queue(self, turn: int) -> None:
        timeout = self._env.at(self._queued[turn].time, Phase.TRADING)
        timeout.callbacks.append(partial(self._keep, turn))

    def _keep(self, turn: int, _: simpy.Event) -> None:
        appointment = self._queued.pop(turn, None)
        if appointment is None:  # It was planned before a change.
            return
        self.latest = appointment.time
        woken = None
        if self._still_holds(appointment):
            woken = self.wake(appointment.kind, appointment.who)
        if turn == self._planned_turn and woken:
            woken.callbacks.append(self._queue_next_planned)
        elif turn == self._planned_turn:
            self._queue_next_planned()

    def _queue_next_planned(self, _: object = None) -> None:
        while self._planned and not self._still_holds(self._planned[0]):
            self._planned.popleft()
        self._planned_turn = self._queue(self._planned.popleft()) if self._planned else None
