"""Carrying out the agenda: each entry becomes a request to a book, and its trades are settled.

The functions are written once. `run_compiled` has them compiled, on arrays. For a watcher, a user's
`pricing` or real books, the clock calls them one entry at a time, on views of the same arrays.
"""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from city.buyers import Arrivals
from city.homes import Homes, cut_ask, move_in, put_on_sale
from city.sellers import Habit
from events.agenda import (
    ARRIVAL,
    EXPIRY,
    KINDS,
    LATEST,
    NOTHING,
    PRICED_OUT,
    TIMER,
    Agenda,
    expect,
    next_time,
    queue_next,
    take_entry,
)
from market.compiler.layout import ADVANCE, AMEND, BUYING, LIMIT, SELLING
from market.lasting.array_books import Log, send_logged
from market.lasting.arrays import Arrays
from market.lasting.real_books import Fill, Request
from market.numerics.arrays import Floats, Ints
from market.numerics.compiling import compiled_in_place

TO_COME, WAITING, HOUSED, EXPIRED, GONE = range(5)
"""A buyer's `state`. It is `GONE` once a publication has counted it."""
NEXT_ID, SOLD, WAITS_TAKEN, ENTRY = range(4)
SALE: tuple[str, ...] = ("time", "buyer", "dwelling", "ask_id", "seller_class", "price")
SALE += ("seller_price", "ask", "aggressor", "listed_at")
"""The rows of `Step.sales`."""


class Visits(NamedTuple):
    """More columns of the table of buyers: how the visit of each stands."""

    id: Ints
    state: Ints
    expires: Floats
    """Infinite unless its expiry lies beyond the step in which it came."""


class Step(NamedTuple):
    """All that an entry reads and writes."""

    agenda: Agenda
    homes: Homes
    buyers: Arrivals
    visits: Visits
    price: Floats
    habit: Habit
    bid_patience: float
    waits: Floats
    """Until each of the next buyers lists its home."""
    by_place: Ints
    by_class: Ints
    """As in `Counts`."""
    sales: Floats
    tally: Ints
    """The next order's id, the step's sales, the waits taken, and the entry under way."""


def viewed(arrays: Any) -> Any:
    """The same with a `memoryview` for each array, from which Python gets a value far faster."""
    if isinstance(arrays, tuple):
        return type(arrays)(*map(viewed, arrays))
    return arrays.data if isinstance(arrays, np.ndarray) else arrays


def begin_entry(step: Step) -> Request:
    """Apply the next entry to the city, and give the request that it makes of a book."""
    homes, buyers, visits, tally = step.homes, step.buyers, step.visits, step.tally
    entry = tally[ENTRY] = take_entry(step.agenda, homes.due)
    kind, who, now = entry % KINDS, entry // KINDS, step.agenda.moments[LATEST]
    if kind == TIMER:
        place, was, action = (
            homes.place[who] + 0,
            homes.ask[who],
            AMEND if homes.listed[who] else LIMIT,
        )
        if action == AMEND:
            cut_ask(homes, who, now, step.habit)
        else:
            put_on_sale(homes, who, now, tally[NEXT_ID], step.price[place], step.habit)
            tally[NEXT_ID] += 1
            step.by_place[1, place] += 1
        expect(step.agenda, homes.due[who], entry)
        group, id = homes.occupant[who] + 1, homes.ask_id[who]
        return action, SELLING, place, who, group, id, homes.ask[who], was, now, 0.0, 0
    if kind == ARRIVAL:
        place, group, id = buyers.place[who], buyers.income_class[who] + 1, tally[NEXT_ID]
        visits.id[who], visits.state[who], tally[NEXT_ID] = id, WAITING, id + 1
        step.by_place[0, place] += 1
        step.by_class[0, group - 1] += 1
        expires = now + step.bid_patience
        return LIMIT, BUYING, place, who, group, id, buyers.bid[who], 0.0, now, expires, 0
    place = NOTHING
    if kind == EXPIRY:
        visits.expires[who] = inf
        if visits.state[who] == WAITING:
            place, visits.state[who] = buyers.place[who], EXPIRED
    elif kind == PRICED_OUT and entry != NOTHING:
        step.by_class[0, who] += 1
        step.by_class[1, who] += 1
    return ADVANCE, BUYING, place, who, 0, 0, 0.0, 0.0, now, 0.0, 0


def settle(step: Step, fill: Fill, now: float) -> None:
    """Move a buyer in, and note the sale."""
    buyer, home, price, seller_price, aggressor = fill
    homes, tally, sales, sale = step.homes, step.tally, step.sales, step.tally[SOLD]
    next_listing = now + step.waits[tally[WAITS_TAKEN]]
    seller = move_in(homes, home, step.buyers.income_class[buyer], next_listing)
    expect(step.agenda, next_listing, home * KINDS + TIMER)
    step.visits.state[buyer], tally[SOLD], tally[WAITS_TAKEN] = (
        HOUSED,
        sale + 1,
        tally[WAITS_TAKEN] + 1,
    )
    sales[0, sale], sales[1, sale], sales[2, sale] = now, buyer, home
    sales[3, sale], sales[4, sale], sales[5, sale] = homes.ask_id[home], seller, price
    sales[6, sale], sales[7, sale] = seller_price, homes.ask[home]
    sales[8, sale], sales[9, sale] = aggressor, homes.listed_at[home]


def end_entry(step: Step) -> None:
    """Set when a buyer who is left waiting gives up, and queue the next entry."""
    entry, now = step.tally[ENTRY], step.agenda.moments[LATEST]
    who, expires = entry // KINDS, now + step.bid_patience
    waits = entry % KINDS == ARRIVAL and step.visits.state[who] == WAITING
    if waits and not expect(step.agenda, expires, who * KINDS + EXPIRY):
        step.visits.expires[who] = expires
    queue_next(step.agenda, step.homes.due, now)


@compiled_in_place
def run_compiled(step: Step, books: Arrays, log: Log, given: int, until: float) -> bool:
    """Send the `given` requests at the end of the log, and then the entries due before `until`.

    It stops early if the log is full. False if the hooks gave up, on the request at the log's end.
    """
    while given or (next_time(step.agenda) < until and log.used[0] < len(log.requests)):
        row, line = log.requests[log.used[0]], log.used[1]
        if not given:
            request = begin_entry(step)
            row["action"], row["side"], row["book"], row["position"] = request[:4]
            row["group"], row["id"], row["price"], row["was"] = request[4:8]
            row["time"], row["expires"], row["sequence"] = request[8:]
        trades = 0 if row["action"] == ADVANCE else send_logged(books, log)
        if trades < 0:
            return False
        for each in range(line, line + trades):
            t = books.tape[each]
            settle(
                step,
                (t["bid"], t["ask"], t["price"], t["seller_price"], t["aggressor"]),
                row["time"],
            )
        if given:
            given -= 1
        else:
            end_entry(step)
    return True
