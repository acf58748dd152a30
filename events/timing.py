"""Events at exact times, in an explicit order within one time."""

from collections.abc import Generator
from enum import IntEnum
from math import inf, nextafter

import simpy
from simpy.events import EventPriority

Process = Generator[simpy.Event, object, None]


class Phase(IntEnum):
    """SimPy priorities, the lowest first. SimPy's own are 0 and 1, so a user's process that wakes
    at time t sees all that the model did at t."""

    CHANGE_BEFORE_STEP = -5
    AUCTION = -4
    PUBLICATION = -3
    PLANNING = -2
    CHANGE_AFTER_PUBLICATION = -1
    PAUSE = 2


class Moment(simpy.Event):
    """A timeout until `time` exactly, which takes its turn by `phase`."""

    def __init__(self, env: simpy.Environment, time: float, phase: Phase) -> None:
        self.env, self.callbacks = env, []
        self._ok, self._value = True, None  # As simpy.Timeout sets itself up.
        now = env.now
        delay = time - now
        if now + delay != time:  # SimPy adds the delay to the time, and that rounds.
            delay = nextafter(delay, inf if now + delay < time else 0.0)
        env.schedule(self, EventPriority(phase), delay)
