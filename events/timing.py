"""Events at exact times, in an explicit order within one time."""

from collections.abc import Generator
from enum import IntEnum
from heapq import heappush
from math import inf, nextafter
from typing import Any

import simpy

Process = Generator[simpy.Event, object, None]


class Phase(IntEnum):
    """SimPy priorities, the lowest first. SimPy's own are 0 and 1, so a user's process that wakes
    at time t sees all that the model did at t."""

    CHANGE_BEFORE_STEP = -5
    AUCTION = -4
    PUBLICATION = -3
    PLANNING = -2
    CHANGE_AFTER_PUBLICATION = -1
    TRADING = 1
    PAUSE = 2


class _Moment(simpy.Event):
    """An event that is triggered from birth, as a Timeout is, and takes half the time to make."""

    __init__ = object.__init__
    _ok = True


class Environment(simpy.Environment):
    """SimPy's, which can also wait until a time exactly, and knows what users have started."""

    def __init__(self, now: float) -> None:
        super().__init__(now)
        self._users: list[simpy.Process] = []

    def at(self, time: float, phase: Phase) -> simpy.Event:
        """An event at `time`, which takes its turn by `phase`. Its value is that time."""
        event: simpy.Event = _Moment()
        event.env, event.callbacks, event._value = self, [], time  # noqa: SLF001
        heappush(self._queue, (time, phase, next(self._eid), event))  # type: ignore[misc]
        return event

    def skip_to(self, time: float) -> bool:
        """Move on to `time` with no event, unless one comes by then. Says whether it did."""
        if is_first := time < self.peek():
            self._now = time
        return is_first

    def start(self, generator: Process) -> None:
        """Start one of the model's own processes."""
        simpy.Process(self, generator)

    def process(self, generator: Any) -> simpy.Process:
        """Start a user's process."""
        self._users = [*self.users_processes(), simpy.Process(self, generator)]
        return self._users[-1]

    def users_processes(self) -> list[simpy.Process]:
        """Those that have not ended."""
        return [process for process in self._users if process.is_alive]


def reached(time: float, now: float) -> float:
    """`time` as a delay from `now` reaches it, which can be a last digit off.

    A seed's draws hang on that digit of the times of changes and clearings.
    """
    delay = time - now
    if now + delay != time:
        delay = nextafter(delay, inf if now + delay < time else 0.0)
    return now + delay
