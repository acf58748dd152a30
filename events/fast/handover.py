"""Handing a run from the fast path to the model's processes, at any time."""

import numpy as np

from events.clock import Clock, ContinuousClock, Phase, SteppedClock
from events.clock.calendar import EXPIRY, Appointment
from events.fast.agenda import Agenda
from events.processes import ContinuousProcesses, SteppedProcesses
from market import OrderBook
from market.compiler import UnsupportedError
from market.numerics.arrays import Records

_ONLY_PYTHON = (
    "the compiled rule met something that only Python does exactly, such as a whole number "
    "beyond 2**53, a list that outgrew its room, or an error"
)


def hand_over_stepped(
    clock: SteppedClock, books: list[OrderBook], step: int, reached: Phase, why: Exception | None
) -> None:
    """The processes go on after the phase `reached` of this step, on these books."""
    _open(clock, books, why)
    processes = clock.driver = SteppedProcesses(clock)
    processes.take_over(step, reached)


def hand_over_continuous(
    clock: ContinuousClock, books: list[OrderBook], agenda: Agenda, why: Exception | None
) -> None:
    """The processes go on with what is left on the agenda, on these books."""

    def appointments(rows: Records) -> list[Appointment]:
        return [
            Appointment(time, kind, clock.visits.id.item(who) if kind == EXPIRY else who)
            for time, kind, who in rows.tolist()
        ]

    _open(clock, books, why)
    clock.books.row_of = clock.visits.waiting()
    if clock.flow is not None:
        clock.books.take_notes()
    (cursor,) = agenda.cursor
    turns = np.sort(agenda.heap_turns[: cursor["on_heap"]])
    clock.calendar.take_over(
        before=appointments(agenda.booked[turns[turns < cursor["planned_turn"]]]),
        planned=appointments(agenda.planned[cursor["row"] : -1]),
        after=appointments(agenda.booked[turns[turns >= cursor["planned_turn"]]]),
    )
    processes = clock.driver = ContinuousProcesses(clock)
    processes.take_over()


def _open(clock: Clock, books: list[OrderBook], why: Exception | None) -> None:
    """`why` is None if the user asked for the books, or for what needs them."""
    clock.books.open(books)
    homes = clock.city.homes
    (on_sale,) = homes.listed.nonzero()
    clock.books.home_of = dict(zip(homes.ask_id[on_sale].tolist(), on_sale.tolist(), strict=True))
    if isinstance(why, UnsupportedError):
        clock.why_on_books = f"the new rule does not compile. {why}"
    elif why is not None:
        clock.why_on_books = str(why) or _ONLY_PYTHON
