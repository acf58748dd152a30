"""Events at exact times, in an explicit order within one time."""

from collections.abc import Generator
from enum import IntEnum
from typing import Any

import simpy
from simpy.events import NORMAL, EventPriority

Process = Generator[simpy.Event, object, None]


class Phase(IntEnum):
    """What happens at one time happens in this order. These are SimPy priorities.

    SimPy's own are 0 and 1, so a user's process that wakes at time t sees that time's publication.
    """

    START = -10
    CHANGE_BEFORE_STEP = -9
    REVISION = -8
    LISTING = -7
    ARRIVAL = -6
    AUCTION = -5
    WITHDRAWAL = -4
    PUBLICATION = -3
    PLANNING = -2
    CHANGE_AFTER_PUBLICATION = -1
    TRADING = 2
    PAUSE = 3


class _DelayUntil(float):
    """A delay that ends at exactly this time. A plain `time - now` can end a last digit off."""

    def __radd__(self, now: float) -> float:
        return float(self)


class Environment(simpy.Environment):
    """SimPy's, which can also wait for a phase of a time, and knows what users have started."""

    def __init__(self, now: float) -> None:
        super().__init__(now)
        self._next_phase: Any = None
        self._users: list[simpy.Process] = []

    def at(self, time: float, phase: Phase) -> simpy.Timeout:
        """A timeout that ends at `time`, and takes its turn there by `phase`."""
        self._next_phase = phase
        return simpy.Timeout(self, _DelayUntil(time))

    def start(self, generator: Process) -> None:
        """Start one of the model's own processes, before anything else happens."""
        self._next_phase = Phase.START
        simpy.Process(self, generator)

    def schedule(
        self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0
    ) -> None:
        """SimPy calls this for each new event. Those of `at` and `start` get their phase here."""
        if self._next_phase is None:
            # With one of NumPy's numbers as the time, `_DelayUntil` would fail.
            delay = float(delay)
        else:
            priority = self._next_phase
            self._next_phase = None
        simpy.Environment.schedule(self, event, priority, delay)

    def process(self, generator: Any) -> simpy.Process:
        """Start a user's process."""
        self._users = [*self.users_processes(), simpy.Process(self, generator)]
        return self._users[-1]

    def users_processes(self) -> list[simpy.Process]:
        """Those that have not ended."""
        return [process for process in self._users if process.is_alive]
