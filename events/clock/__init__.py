"""A run as it stands, which the processes and the fast path both work on."""

from events.clock.clock import Clock, Event, Kind
from events.clock.continuous import ContinuousClock
from events.clock.stepped import SteppedClock
from events.clock.timing import Phase, Process

__all__ = ["Clock", "ContinuousClock", "Event", "Kind", "Phase", "Process", "SteppedClock"]
