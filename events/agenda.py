"""What is due on the continuous clock before the next publication, in order of time.

An entry is a kind and whom it concerns, in one number. Those known at the start of a step are
sorted once; those that fall due during it go on a heap. Of two at one time, the one that was queued
first goes first, as in SimPy. These functions run compiled on arrays, and in Python on their views.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from market.matching.heap import pop, push
from market.numerics.arrays import Floats, Ints
from market.numerics.compiling import at, compiled

TIMER, ARRIVAL, EXPIRY, PRICED_OUT = range(4)
"""The kinds. They concern a dwelling, a row of the table of buyers (twice), and a class."""
KINDS, NOTHING = 4, -1

_ROW, _HEAPED, _TURNS, _HEAD_TURN, _WAS_PLANNED = range(5)
_HEAD, LATEST, HORIZON = range(3)
_ENTRY_BITS, _MOST_IN_A_BUCKET = 32, 64


class Agenda(NamedTuple):
    """The planned entries, the heap, and where the clock stands in each."""

    times: Floats
    entries: Ints
    heap_times: Floats
    heap: Ints
    marks: Ints
    moments: Floats
    """When the next planned entry comes, when the latest entry came, and when the step ends."""


def empty_agenda() -> Agenda:
    """One with nothing on it."""
    none = np.empty(0), np.empty(0, np.int64)
    return Agenda(*none, *none, np.zeros(5, np.int64), np.array([inf, -1.0, 0.0]))


def replanned(agenda: Agenda, when: Sequence[Floats], what: Sequence[Ints], room: int) -> Agenda:
    """The agenda with other planned entries, and with `room` on its heap for so many more."""
    times, entries = np.concatenate(when), np.concatenate(what)
    turn = _order_by_buckets(times)
    if len(turn) < len(times):
        turn = times.argsort(kind="stable")
    heaped, heap = agenda.marks[_HEAPED], agenda[2:4]
    if heaped + room > len(agenda.heap):
        heap = (
            np.resize(agenda.heap_times, heaped + 2 * room),
            np.resize(agenda.heap, heaped + 2 * room),
        )
    agenda.marks[_ROW], agenda.marks[_WAS_PLANNED] = -1, True
    agenda.marks[_TURNS] *= heaped > 0
    return Agenda(times[turn], entries[turn], *heap, agenda.marks, agenda.moments)


def next_time(agenda: Agenda) -> float:
    """When the next entry comes; infinite if there is none."""
    planned: float = agenda.moments[_HEAD]
    return min(planned, agenda.heap_times[0]) if agenda.marks[_HEAPED] else planned


def take_entry(agenda: Agenda, due: Floats) -> int:
    """Move on to the next entry. It is `NOTHING` for a timer that has been set anew since."""
    marks, head = agenda.marks, agenda.moments[_HEAD]
    marks[_WAS_PLANNED] = not marks[_HEAPED] or (head, marks[_HEAD_TURN]) < (
        agenda.heap_times[0],
        agenda.heap[0] >> _ENTRY_BITS,
    )
    if marks[_WAS_PLANNED]:
        now, time, entry = head, agenda.times[marks[_ROW]], agenda.entries[marks[_ROW]]
    else:
        now = time = agenda.heap_times[0]
        entry = agenda.heap[0] & ((1 << _ENTRY_BITS) - 1)
        marks[_HEAPED] = pop(agenda.heap_times, agenda.heap, marks[_HEAPED])
    agenda.moments[LATEST] = now
    return NOTHING if entry % KINDS == TIMER and due[entry // KINDS] != time else int(entry)


def queue_next(agenda: Agenda, due: Floats, now: float) -> None:
    """Once a planned entry has been carried out, queue the next that still holds."""
    marks, times, entries = agenda.marks, agenda.times, agenda.entries
    if not marks[_WAS_PLANNED]:
        return
    row = marks[_ROW] + 1
    while (
        row < len(times)
        and entries[row] % KINDS == TIMER
        and due[entries[row] // KINDS] != times[row]
    ):
        row += 1
    marks[_ROW], marks[_HEAD_TURN], marks[_TURNS] = row, marks[_TURNS], marks[_TURNS] + 1
    # As a delay from now, which rounds before time 1. A seed's trades hang on that.
    agenda.moments[_HEAD] = now + max(times[row] - now, 0.0) if row < len(times) else inf


def expect(agenda: Agenda, time: float, entry: int) -> bool:
    """Add an entry if it falls within the step, and say whether it did."""
    marks = agenda.marks
    if not time < agenda.moments[HORIZON]:
        return False
    queued, marks[_TURNS] = marks[_TURNS] << _ENTRY_BITS | entry, marks[_TURNS] + 1
    marks[_HEAPED] = push(agenda.heap_times, agenda.heap, marks[_HEAPED], time, queued)
    return True


@compiled
def _order_by_buckets(times: Floats) -> Ints:
    """A stable `argsort` in linear time, if the times are spread evenly. Otherwise it is empty."""
    count = len(times)
    if count < 2 or times.min() == times.max():
        return np.arange(count)
    first, ends = times.min(), np.zeros(2 * count + 2, np.int64)
    bucket = ((times - first) / (times.max() - first) * (2 * count)).astype(np.int64)
    for each in bucket:
        ends[at(each + 1)] += 1
    if ends.max() > _MOST_IN_A_BUCKET:
        return np.arange(0)
    ends, turn = ends.cumsum(), np.empty(count, np.int64)
    for row in range(count):
        turn[at(ends[at(bucket[row])])] = row
        ends[at(bucket[row])] += 1
    for last in range(1, count):
        row, slot = turn[last], last
        while slot and times[at(turn[at(slot - 1)])] > times[at(row)]:
            turn[at(slot)], slot = turn[at(slot - 1)], slot - 1
        turn[at(slot)] = row
    return turn
