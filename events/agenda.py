"""Giving each arrival and each dwelling's timer a SimPy event of its own, at little cost."""

from collections.abc import Callable, Iterator
from typing import cast

import numpy as np
import simpy

from market.arrays import Floats, Ints

NOWHERE = -1
"""The place of a buyer who is priced out."""
_TIMER = -2


class Agenda:
    """What is known to happen before a horizon, in order of time.

    An entry becomes an event only as its turn comes. With them all in SimPy's queue, it would be
    a hundred times as long, and a run would take twice the time.
    """

    def __init__(
        self,
        env: simpy.Environment,
        due: Floats,
        wake: Callable[[float, int], None],
        arrive: Callable[[float, int, int], None],
    ) -> None:
        """`wake` gets the time and a dwelling, and `arrive` the time, a class and a place."""
        self._env, self._due, self._wake, self._arrive = env, due, wake, arrive
        self._due_at = cast("memoryview[float]", due.data)  # Quicker for one value.
        self._horizon = 0.0
        self._entries: Iterator[tuple[float, int, int]] = iter(())
        self._next: simpy.Event | None = None

    def plan(self, horizon: float, times: Floats, classes: Ints, places: Ints) -> None:
        """Start afresh, with these arrivals and the timers that are due before `horizon`."""
        (dwellings,) = (self._due < horizon).nonzero()
        times = np.append(times, self._due[dwellings])
        who, where = (
            np.append(classes, dwellings),
            np.append(places, np.full_like(dwellings, _TIMER)),
        )
        turn = times.argsort(kind="stable")
        self._entries = zip(*(each[turn].tolist() for each in (times, who, where)), strict=True)
        self._horizon = horizon
        self._schedule_next(self._env.now)

    def set_timer(self, dwelling: int, now: float, wait: float) -> None:
        """Replace a dwelling's timer."""
        time = self._due_at[dwelling] = now + wait
        if time < self._horizon:
            self.after(wait, self._ring, dwelling, time)

    def after(self, delay: float, action: Callable[..., None], *arguments: object) -> None:
        """An event outside the agenda. `action` gets the time, and then the arguments."""
        event = simpy.Timeout(self._env, delay)
        event.callbacks.append(lambda _: action(self._env.now, *arguments))

    def _ring(self, now: float, dwelling: int, time: float) -> None:
        if self._due_at[dwelling] == time:  # SimPy cannot withdraw the event of an old timer.
            self._wake(now, dwelling)

    def _schedule_next(self, now: float) -> None:
        for entry in self._entries:
            time, who, where = entry
            if where != _TIMER or self._due_at[who] == time:
                self._entry = entry
                self._next = simpy.Timeout(self._env, time - now if time > now else 0.0)
                self._next.callbacks.append(self._happen)
                return
        self._next = None

    def _happen(self, event: simpy.Event) -> None:
        if event is not self._next:  # It belongs to an earlier plan.
            return
        now = self._env.now
        time, who, where = self._entry
        if where != _TIMER:
            self._arrive(now, who, where)
        elif self._due_at[who] == time:
            self._wake(now, who)
        self._schedule_next(now)
