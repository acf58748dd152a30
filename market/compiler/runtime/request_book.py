"""Inserting, amending and expiring, in a book of arrays that lasts from request to request.

A side lies as `array_book` reads it: sorted, with orders that have gone left as holes. Orders move
only between two calls of a hook, so a hook never holds a stale address.
"""

from math import inf
from typing import Any

from market.compiler.layout import (
    AMEND,
    BUYING,
    CANCEL,
    CANCEL_ALL,
    CANCEL_BIDS,
    CLEAR,  # noqa: F401  The translation takes it from here.
    LIMIT,
    ORDER,
    REST,
)
from market.compiler.runtime.handles import fields, header, inlined, move_orders, order_at

_STRIDE = ORDER.itemsize


@inlined
def receive(book: Any, request: Any) -> bool:
    """Do what comes before a hook. True if an order is now arriving, for `on_order`."""
    here = header(book)
    if request.action != REST:
        here.now = request.time
        if here.next_expiry <= here.now:
            _expire(here)
    if request.action in (CANCEL_ALL, CANCEL_BIDS):
        here.top_bid = here.bids_end = here.start
    if request.action == CANCEL_ALL:
        here.top_ask = here.asks_end = here.middle
    if request.action == CANCEL:
        old = _find_ask(here, request.was, request.id)
        if old:
            fields(order_at(old)).resting = False
    if request.action != LIMIT and request.action != AMEND and request.action != REST:
        return False
    order = fields(order_at(here.stop))  # An arriving order waits beyond both sides.
    if request.action == AMEND:
        old = _find_ask(here, request.was, request.id)
        if not old or request.price == request.was:
            return False
        order.time, fields(order_at(old)).resting = fields(order_at(old)).time, False
    else:
        order.time = request.entered
    order.id, order.side, order.price = request.id, request.side, request.price
    order.position, order.group, order.expires = request.position, request.group, request.expires
    order.quantity, order.resting = 1, False
    if request.action == REST:
        order.sequence = request.sequence
        take_place(book, order_at(here.stop))
        return False
    here.sequence += 1
    order.sequence, here.arriving = here.sequence, here.stop
    return True


@inlined
def take_place(book: Any, arriving: Any) -> None:
    """Let the order rest behind all that are as good, unless it has traded."""
    here, order = header(book), fields(arriving)
    here.arriving = 0
    if not order.quantity:
        return
    order.resting = True
    if order.side == BUYING:
        side = here.start, here.top_bid, here.bids_end, here.middle
        here.top_bid, here.bids_end = _insert(side, here.stop, -1.0)
        here.next_expiry = min(here.next_expiry, order.expires if order.expires else inf)
    else:
        side = here.middle, here.top_ask, here.asks_end, here.stop
        here.top_ask, here.asks_end = _insert(side, here.stop, 1.0)


@inlined
def _insert(side: tuple[int, int, int, int], new: int, sign: float) -> tuple[int, int]:
    """Shift the orders behind the new one as far as the first hole. Gives the new top and end."""
    start, top, end, stop = side
    if end == stop:
        top, end = start, _close_holes(start, top, end)
        if end == stop:
            raise ValueError
    place = hole = _first_worse(top, end, sign, fields(order_at(new)).price)
    if place > start and (place == top or not fields(order_at(place - _STRIDE)).resting):
        place = hole = place - _STRIDE
    else:
        while hole < end and fields(order_at(hole)).resting:
            hole += _STRIDE
        move_orders(place + _STRIDE, place, hole - place)
    move_orders(place, new, _STRIDE)
    return min(top, place), max(end, hole + _STRIDE)


@inlined
def _close_holes(start: int, top: int, end: int) -> int:
    for address in range(top, end, _STRIDE):
        if fields(order_at(address)).resting:
            move_orders(start, address, _STRIDE)
            start += _STRIDE
    return start


@inlined
def _first_worse(top: int, end: int, sign: float, price: float) -> int:
    """A binary search without a branch. A hole keeps its price, so the side stays sorted."""
    count = (end - top) // _STRIDE + 1
    while count > 1:
        half = count >> 1
        as_good = sign * fields(order_at(top + (half - 1) * _STRIDE)).price <= sign * price
        top, count = top + (half * _STRIDE & -int(as_good)), count - half
    return top


@inlined
def _find_ask(here: Any, price: float, id: int) -> int:
    """The address of a resting ask, or 0."""
    address: int = _first_worse(here.top_ask, here.asks_end, 1.0, price) - _STRIDE
    while address >= here.top_ask and fields(order_at(address)).price == price:
        if fields(order_at(address)).id == id and fields(order_at(address)).resting:
            return address
        address -= _STRIDE
    return 0


@inlined
def _expire(here: Any) -> None:
    here.next_expiry = inf
    for address in range(here.top_bid, here.bids_end, _STRIDE):
        bid = fields(order_at(address))
        if bid.resting and bid.expires:
            bid.resting = bid.expires > here.now
            here.next_expiry = min(here.next_expiry, bid.expires if bid.resting else inf)
