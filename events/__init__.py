"""SimPy processes that move a city through time, on two clocks. It knows nothing of files."""

from events.clock import Event

__all__ = ["Event"]
