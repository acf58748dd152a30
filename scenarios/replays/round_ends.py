"""Ending a flow's rounds: at an interval if one is given, and after its last row."""

from bisect import bisect_left
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from math import inf
from operator import itemgetter

from market.flow import NO_TERMS, Step
from market.orders import as_float
from market.times import as_decimal, exact_time
from scenarios.common.input_error import InputError
from scenarios.readers.order_flow import Flow

# More rounds than these, and so many more for each row, mean that the unit of time is mistaken.
_MOST_ROUNDS, _AND_FOR_EACH_ROW = 10_000_000, 1000
_STEPS_AT_ONCE = 5000


def checked_seconds(name: str, seconds: float) -> Decimal:
    """A span of time above 0, as the decimal that was written."""
    if not 0 < (value := as_float(seconds)) < inf:
        raise InputError(f"{name} must be a number of seconds above 0, not {seconds!r}")
    return as_decimal(value)


def in_rounds(flow: Flow, every: float | None) -> Iterator[list[Step]]:
    """The flow's batches, with the steps that clear."""
    if every is not None:
        yield from _at_intervals(flow, checked_seconds("--clear-every", every) * flow.second)
        return
    last = None
    for steps in flow.batches:
        last = steps[-1]
        yield steps
    if last and last[2] != "clear":
        yield [_clear("at its end", last[1])]


def _at_intervals(flow: Flow, interval: Decimal) -> Iterator[list[Step]]:
    """Rounds end at the multiples of `interval`. A row at that very time is in the next."""
    first = number = _round_at(flow.start, interval, flow)
    end, rows = _end_of(number, interval), 0
    for steps in flow.batches:
        made: list[Step] = []
        done = 0
        while (upto := bisect_left(steps, end, done, key=itemgetter(1))) < len(steps):
            made += steps[done:upto]
            done, time = upto, steps[upto][1]
            ahead = _round_at(time, interval, flow) - first
            if ahead > _MOST_ROUNDS + _AND_FOR_EACH_ROW * (rows + done):
                raise _too_many(flow, time, f"{ahead:,}")
            while end <= time:
                made.append(_clear(f"in the clearing at time {end!r}", end))
                number += 1
                end = _end_of(number, interval)
                if len(made) > _STEPS_AT_ONCE:
                    yield made
                    made = []
        rows += len(steps)
        yield made + steps[done:]
    if rows:
        yield [_clear("at its end", end)]


def _round_at(time: float, interval: Decimal, flow: Flow) -> int:
    try:
        number = int(as_decimal(time) // interval) + 1
    except InvalidOperation:
        raise _too_many(flow, time, "countless") from None
    if _end_of(number + 1, interval) == _end_of(number, interval):  # Finer than the clock.
        raise _too_many(flow, time, "countless")
    return number


def _end_of(number: int, interval: Decimal) -> float:
    end = number * interval
    return exact_time(int(end) if end == int(end) else end.normalize())


def _clear(where: str, time: float) -> Step:
    return where, time, "clear", None, None, None, None, NO_TERMS


def _too_many(flow: Flow, time: float, rounds: str) -> InputError:
    return InputError(
        f"{flow.source}: --clear-every would end {rounds} rounds by the time {time!r}, which is "
        f"taken to be in {flow.unit}; give a longer interval"
    )
