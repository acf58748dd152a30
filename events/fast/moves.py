"""What households and buyers do in continuous time, as one compiled loop on books of arrays.

A move whose request makes the hooks give up is taken back whole, for the processes to make.
"""

from typing import Any, NamedTuple

import numpy as np

from city.buyers import Arrivals
from city.homes import (
    Homes,
    cut_ask,
    deadline,
    list_price,
    next_move,
    put_on_sale,
    settle,
    take_off_sale,
)
from city.sellers import SellingTerms
from events.clock.calendar import ARRIVAL, EXPIRY, HOME
from events.clock.visits import EXPIRED, HOUSED, WAITING
from events.fast.agenda import (
    Agenda,
    book,
    move_on,
    next_appointment,
    planned_comes_next,
    still_holds,
)
from market.compiler.layout import AMEND, BUYING, CANCEL, LIMIT, SELLING
from market.engines.array_books import RequestLog, send_logged
from market.engines.arrays import Arrays
from market.numerics.arrays import Floats, Ints, Records
from market.numerics.compiling import compiled_in_place, prefetch, unsigned

PROGRESS = np.dtype([(name, "i8") for name in ("next_id", "listings", "sales", "withdrawals")])
"""The id of the next order, and how many of three things have happened in a stretch."""
_AHEAD = 4


class Stretch(NamedTuple):
    """All that the moves of a stretch of time read and write, but the books."""

    agenda: Agenda
    homes: Homes
    terms: SellingTerms
    buyers: Arrivals
    bid_patience: float
    visits: Records
    """The records of `Visits`."""
    slots: Any
    """By home: the slot in its book that its ask last took, which makes it quick to find."""
    bids: Ints
    """This and the next three are `StepCounts`."""
    asks: Ints
    arrivals: Ints
    priced_out: Ints
    waits: Floats
    """This and the next two are the `HouseholdDraws` that come next."""
    reserve_shares: Floats
    list_price_draws: Floats
    sales: Records
    """This and the next are blank records."""
    withdrawals: Records
    progress: Records
    """One record of `PROGRESS`."""


@compiled_in_place
def run_stretch(stretch: Stretch, books: Arrays, log: RequestLog, until: float, most: int) -> bool:
    """Keep the appointments before `until`, up to `most` of them. False if the hooks gave up."""
    agenda = stretch.agenda
    for _ in range(most):
        is_planned = planned_comes_next(agenda)
        appointment = next_appointment(agenda, is_planned)
        now = appointment["time"]
        if now >= until:
            break
        who = appointment["who"]
        _fetch_ahead(agenda, stretch.homes, log)
        if appointment["kind"] == HOME:
            holds = still_holds(appointment, stretch.homes, now, stretch.terms)
            if holds and not _move_household(stretch, books, log, who, now):
                return False
        elif appointment["kind"] == ARRIVAL:
            if not _bid(stretch, books, log, who, now):
                return False
        elif appointment["kind"] == EXPIRY:
            # The book drops the bid by itself, before it does anything later.
            if stretch.visits[unsigned(who)]["state"] == WAITING:
                stretch.visits[unsigned(who)]["state"] = EXPIRED
        else:
            stretch.arrivals[unsigned(who)] += 1
            stretch.priced_out[unsigned(who)] += 1
        move_on(agenda, is_planned, stretch.homes, now, stretch.terms)
    return True


@compiled_in_place
def settle_trades(stretch: Stretch, trades: Records, now: float) -> None:
    """Record each trade as a sale, and move its buyer in."""
    progress = stretch.progress[0]
    for trade in trades:
        sale = stretch.sales[unsigned(progress["sales"])]
        sale["time"] = now
        sale["dwelling"] = trade["ask"]
        sale["buyer"] = trade["bid"]
        sale["buyer_class"] = stretch.buyers.income_class[unsigned(trade["bid"])]
        sale["price"] = trade["price"]
        sale["seller_price"] = trade["seller_price"]
        sale["aggressor"] = trade["aggressor"]
        next_listing = now + _next_wait(stretch)
        settle(stretch.homes, sale, next_listing)
        progress["sales"] += 1
        stretch.visits[unsigned(trade["bid"])]["state"] = HOUSED
        book(stretch.agenda, next_listing, HOME, trade["ask"])


def _fetch_ahead(agenda: Agenda, homes: Homes, log: RequestLog) -> None:
    """Homes come in no order, so the loop would otherwise mostly wait for memory."""
    row = min(agenda.cursor[0]["row"] + _AHEAD, len(agenda.planned) - 1)
    home = agenda.planned[unsigned(row)]["who"]
    prefetch(homes.due, home)
    prefetch(homes.ask, home)
    prefetch(homes.ask_id, home)  # With the fields that lie beside it.
    prefetch(homes.reserve, home)
    prefetch(homes.cuts, home)
    prefetch(homes.place, home)
    prefetch(log.requests, log.in_use[0]["requests"] + _AHEAD)


def _move_household(stretch: Stretch, books: Arrays, log: RequestLog, who: int, now: float) -> bool:
    """List, cut or withdraw."""
    homes = stretch.homes
    progress = stretch.progress[0]
    home = unsigned(who)
    was_listed = homes.listed[home]
    old_ask = homes.ask[home]
    old_cuts = homes.cuts[home]
    if not was_listed:
        action = LIMIT
        reserve_share = stretch.reserve_shares[unsigned(progress["listings"])]
        draw = stretch.list_price_draws[unsigned(progress["listings"])]
        price = list_price(homes, home, stretch.terms, draw)
        put_on_sale(homes, home, now, progress["next_id"], stretch.terms, reserve_share, price)
    elif now < deadline(homes, home, stretch.terms):
        action = AMEND
        cut_ask(homes, home, now, stretch.terms)
    else:
        action = CANCEL  # It calls no hook, and so cannot fail.
        withdrawal = stretch.withdrawals[unsigned(progress["withdrawals"])]
        withdrawal["time"] = now
        withdrawal["dwelling"] = who
        take_off_sale(homes, withdrawal, now + _next_wait(stretch))
        progress["withdrawals"] += 1

    request = _new_request(log, action, SELLING, homes.place[home], who, now)
    request["group"] = homes.occupant[home] + 1
    request["id"] = homes.ask_id[home]
    request["price"] = homes.ask[home]
    request["was"] = old_ask
    request["hint"] = stretch.slots[home]
    trades = send_logged(books, log)
    stretch.slots[home] = books.headers[unsigned(homes.place[home])]["slot"]
    if trades < 0:
        homes.listed[home] = was_listed
        homes.ask[home] = old_ask
        homes.cuts[home] = old_cuts
        homes.due[home] = now
        return False

    if not was_listed:
        progress["next_id"] += 1
        progress["listings"] += 1
        stretch.asks[unsigned(homes.place[home])] += 1
    book(stretch.agenda, next_move(homes, home, now, stretch.terms), HOME, who)
    if trades:
        _settle_latest(stretch, books, log, trades, now)
    return True


def _bid(stretch: Stretch, books: Arrays, log: RequestLog, who: int, now: float) -> bool:
    buyers = stretch.buyers
    progress = stretch.progress[0]
    row = unsigned(who)
    visit = stretch.visits[row]
    expires = now + stretch.bid_patience
    request = _new_request(log, LIMIT, BUYING, buyers.place[row], who, now)
    request["group"] = buyers.income_class[row] + 1
    request["id"] = progress["next_id"]
    request["price"] = buyers.bid[row]
    request["expires"] = expires
    trades = send_logged(books, log)
    if trades < 0:
        return False

    visit["id"] = progress["next_id"]
    visit["state"] = WAITING
    progress["next_id"] += 1
    stretch.bids[unsigned(buyers.place[row])] += 1
    stretch.arrivals[unsigned(buyers.income_class[row])] += 1
    if trades:
        _settle_latest(stretch, books, log, trades, now)
    if visit["state"] == WAITING:
        visit["expires"] = expires
        book(stretch.agenda, expires, EXPIRY, who)
    return True


def _new_request(log: RequestLog, action: int, side: int, place: int, who: int, now: float) -> Any:
    """The record at the end of the log. Its order's group, id and price are left to fill in."""
    request = log.requests[unsigned(log.in_use[0]["requests"])]
    request["action"] = action
    request["side"] = side
    request["book"] = place
    request["position"] = who
    request["time"] = request["entered"] = now
    request["was"] = request["expires"] = 0.0
    request["hint"] = request["sequence"] = 0
    return request


def _settle_latest(
    stretch: Stretch, books: Arrays, log: RequestLog, count: int, now: float
) -> None:
    end = log.in_use[0]["trades"]
    settle_trades(stretch, books.tape[end - count : end], now)


def _next_wait(stretch: Stretch) -> float:
    progress = stretch.progress[0]
    wait: float = stretch.waits[unsigned(progress["sales"] + progress["withdrawals"])]
    return wait
