"""The fast path: the trades of the model's processes, bit for bit, from arrays and compiled loops.

It shares the equations of `city/` with the processes, and the table of buyers. The order in which
things happen is written here a second time, so that each checks the other.
"""

from contextlib import suppress
from copy import deepcopy

from events.clock import Clock, ContinuousClock, SteppedClock
from events.fast.continuous import FastContinuous
from events.fast.stepped import FastStepped
from events.processes import ContinuousProcesses, SteppedProcesses
from events.recording import Recorder
from events.setup import Setup
from market import OrderBook
from market.compiler import NeedsBookError, UnsupportedError


def start_fastest(setup: Setup, seed: int, recorder: Recorder, *, continuous: bool) -> Clock:
    """A run at time 0: on the fast path if its rule and settings allow, or else as processes."""
    clock: Clock
    if continuous:
        clock = ContinuousClock(setup, seed, recorder)
        clock.driver = ContinuousProcesses(clock)
    else:
        clock = SteppedClock(setup, seed, recorder)
        clock.driver = SteppedProcesses(clock)
    if setup.engine != "book" and recorder.on_order_event is None:
        with suppress(UnsupportedError, NeedsBookError):
            clock.driver = (
                FastContinuous(clock) if isinstance(clock, ContinuousClock) else FastStepped(clock)
            )
    if clock.driver.engine == "book":
        rule = setup.regime.rule
        books = [OrderBook(deepcopy(rule), seed=clock.streams.rule) for _ in setup.prices]
        clock.books.open(books)
    clock.start()
    return clock
