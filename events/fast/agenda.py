"""Who is due when, before the step ends: `Calendar` as arrays, for compiled loops.

What is known as the step begins is sorted once. What falls due during it goes on a heap. Of two
appointments for one time, the one that was queued first goes first, as in SimPy.
"""

from typing import Any, NamedTuple

import numpy as np

from city.homes import Homes, next_move
from city.sellers import SellingTerms
from events.clock.calendar import ARRIVAL, EXPIRY, HOME, PRICED_OUT
from events.clock.visits import ComingBuyers
from market.matching.heap import pop, push
from market.numerics.arrays import Floats, Ints, Records
from market.numerics.compiling import compiled, compiled_in_place, unsigned

APPOINTMENT = np.dtype([("time", "f8"), ("kind", "i4"), ("who", "i4")])
"""As `Appointment`, but an expiry is for a buyer's row."""
_CURSOR = np.dtype(
    [
        ("row", "i8"),  # That of the next planned appointment.
        ("planned_turn", "i8"),  # How many had been booked when that one was queued.
        ("booked", "i8"),
        ("on_heap", "i8"),
        ("latest", "f8"),
        ("step_ends", "f8"),
    ]
)


class Agenda(NamedTuple):
    """The appointments, and where the clock stands among them."""

    planned: Records
    """In order of time. The last is at infinity."""
    booked: Records
    """Those made during the step, by their turn."""
    heap_times: Floats
    heap_turns: Ints
    cursor: Records
    """One record."""


def empty_agenda() -> Agenda:
    """One with nothing on it."""
    cursor = np.zeros(1, _CURSOR)
    cursor["latest"] = -1.0
    never = np.array([(np.inf, ARRIVAL, 0)], APPOINTMENT)
    return Agenda(never, np.empty(0, APPOINTMENT), np.empty(0), np.empty(0, np.int64), cursor)


def replanned(
    agenda: Agenda,
    coming: ComingBuyers,
    homes: Homes,
    terms: SellingTerms,
    expiries: Floats,
    now: float,
    step_ends: float,
) -> Agenda:
    """The agenda with what is due from now on as its planned part. `expiries` is by row."""
    most = len(coming.rows) + len(coming.priced_out_times) + len(homes.due) + len(expiries)
    due = np.empty(most + 1, APPOINTMENT)
    count = _gather(coming[:], homes[:], terms[:], expiries, now, step_ends, due)
    cursor = agenda.cursor[0]
    if not cursor["on_heap"]:
        cursor["booked"] = 0
    cursor["row"] = 0
    cursor["planned_turn"] = cursor["booked"]
    cursor["step_ends"] = step_ends
    return agenda._replace(planned=_by_time(due[:count]))


def with_room(agenda: Agenda, more: int) -> Agenda:
    """The agenda, on which so many more can be booked."""
    needed = agenda.cursor["booked"].item() + more
    if needed <= len(agenda.booked):
        return agenda
    return agenda._replace(
        booked=np.resize(agenda.booked, 2 * needed),
        heap_times=np.resize(agenda.heap_times, 2 * needed),
        heap_turns=np.resize(agenda.heap_turns, 2 * needed),
    )


@compiled_in_place
def next_time(agenda_fields: Any) -> Any:
    """That of the next appointment."""
    agenda = Agenda(*agenda_fields)
    return next_appointment(agenda, planned_comes_next(agenda))["time"]


def planned_comes_next(agenda: Agenda) -> bool:
    """Whether the next appointment is a planned one, and not the first on the heap."""
    cursor = agenda.cursor[0]
    if not cursor["on_heap"]:
        return True
    time = agenda.planned[unsigned(cursor["row"])]["time"]
    if time == agenda.heap_times[0]:
        return bool(cursor["planned_turn"] <= agenda.heap_turns[0])
    return bool(time < agenda.heap_times[0])


def next_appointment(agenda: Agenda, is_planned: bool) -> Any:
    """Its record."""
    if is_planned:
        return agenda.planned[unsigned(agenda.cursor[0]["row"])]
    return agenda.booked[unsigned(agenda.heap_turns[0])]


def still_holds(appointment: Any, homes: Homes, now: float, terms: SellingTerms) -> bool:
    """A sale, or a change, may have given a household another time."""
    if appointment["kind"] != HOME:
        return True
    return bool(appointment["time"] == next_move(homes, unsigned(appointment["who"]), now, terms))


def move_on(
    agenda: Agenda, was_planned: bool, homes: Homes, now: float, terms: SellingTerms
) -> None:
    """The next appointment has been kept. After a planned one, queue the next that still holds."""
    cursor = agenda.cursor[0]
    cursor["latest"] = now
    if not was_planned:
        cursor["on_heap"] = pop(agenda.heap_times, agenda.heap_turns, cursor["on_heap"])
        return
    row = cursor["row"] + 1
    while not still_holds(agenda.planned[unsigned(row)], homes, now, terms):
        row += 1
    cursor["row"] = row
    cursor["planned_turn"] = cursor["booked"]


def book(agenda: Agenda, time: float, kind: int, who: int) -> None:
    """Make an appointment, if it falls within the step."""
    cursor = agenda.cursor[0]
    if time < cursor["step_ends"]:
        turn = cursor["booked"]
        _write(agenda.booked[unsigned(turn)], time, kind, who)
        cursor["booked"] += 1
        cursor["on_heap"] = push(
            agenda.heap_times, agenda.heap_turns, cursor["on_heap"], time, turn
        )


def _write(appointment: Any, time: float, kind: int, who: int) -> None:
    appointment["time"] = time
    appointment["kind"] = kind
    appointment["who"] = who


@compiled_in_place
def _gather(
    coming_fields: Any,
    homes_fields: Any,
    terms_fields: Any,
    expiries: Floats,
    now: float,
    step_ends: float,
    due: Records,
) -> int:
    """Fill in `due`, and give how many there are. To spare a branch, each is written in the next
    free slot, and then counted only if it is due."""
    coming = ComingBuyers(*coming_fields)
    homes = Homes(*homes_fields)
    terms = SellingTerms(*terms_fields)
    count = 0
    for each, time in enumerate(coming.times):
        _write(due[unsigned(count)], time, ARRIVAL, coming.rows[each])
        count += int(time < step_ends)
    for each, time in enumerate(coming.priced_out_times):
        _write(due[unsigned(count)], time, PRICED_OUT, coming.priced_out_classes[each])
        count += int(time < step_ends)
    for home in range(len(homes.due)):
        time = next_move(homes, home, now, terms)
        _write(due[unsigned(count)], time, HOME, home)
        count += int(time < step_ends)
    for row, time in enumerate(expiries):
        _write(due[unsigned(count)], time, EXPIRY, row)
        count += int(now <= time < step_ends)
    _write(due[count], np.inf, ARRIVAL, 0)
    return count + 1


def _by_time(due: Records) -> Records:
    """A stable sort. NumPy sorts plain numbers fastest, so each row travels in its time's last
    bits. That leaves out of order only times that differ in no other bits."""
    row_bits = 2 ** len(due).bit_length() - 1
    keys = _times_with_rows(due, row_bits)
    keys.sort()
    planned = np.empty_like(due)
    if _take_in_order(due, keys, row_bits, planned):
        return planned
    return planned.take(planned["time"].argsort(kind="stable"))


@compiled
def _times_with_rows(due: Records, row_bits: int) -> Ints:
    keys = np.empty(len(due), np.int64)
    for row in range(len(due)):
        keys[row] = np.float64(due[row]["time"]).view(np.int64) & ~row_bits | row
    return keys


@compiled_in_place
def _take_in_order(due: Records, keys: Ints, row_bits: int, planned: Records) -> bool:
    is_sorted = True
    latest = 0.0
    for turn, key in enumerate(keys):
        planned[turn] = due[unsigned(key & row_bits)]
        is_sorted &= latest <= planned[turn]["time"]
        latest = planned[turn]["time"]
    return is_sorted
