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
from market.numerics.compiling import unsigned

_STRIDE = ORDER.itemsize
_A_LITTLE_WAY = 48 * _STRIDE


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
        old = _find_ask(here, request)
        if old:
            fields(order_at(old)).resting = False
    if request.action != LIMIT and request.action != AMEND and request.action != REST:
        return False
    order = fields(order_at(here.stop))  # An arriving order waits beyond both sides.
    here.was_at = 0
    if request.action == AMEND:
        old = _find_ask(here, request)
        if not old or request.price == request.was:
            return False
        order.time = fields(order_at(old)).time
        fields(order_at(old)).resting = False
        if request.price < request.was:
            here.was_at = old
    else:
        order.time = request.entered
    order.id = request.id
    order.side = request.side
    order.price = request.price
    order.position = request.position
    order.group = request.group
    order.expires = request.expires
    order.quantity = 1
    order.resting = False
    if request.action == REST:
        order.sequence = request.sequence
        take_place(book, order_at(here.stop))
        return False
    here.sequence += 1
    order.sequence = here.sequence
    here.arriving = here.stop
    return True


@inlined
def take_place(book: Any, arriving: Any) -> None:
    """Let the order rest behind all that are as good, unless it has traded."""
    here = header(book)
    order = fields(arriving)
    here.arriving = 0
    if not order.quantity:
        return
    order.resting = True
    if order.side == BUYING:
        if here.bids_end == here.middle:
            here.bids_end = _close_holes(here.start, here.top_bid, here.bids_end)
            here.top_bid = here.start
        _move_up(here.stop, here.bids_end, here.top_bid, -1.0)
        here.bids_end += _STRIDE
        here.next_expiry = min(here.next_expiry, order.expires if order.expires else inf)
        return
    free = here.was_at
    if free < here.top_ask:  # Only an ask that was cut starts from where it lay.
        if here.asks_end == here.stop:
            here.asks_end = _close_holes(here.middle, here.top_ask, here.asks_end)
            here.top_ask = here.middle
        free = here.asks_end
        here.asks_end += _STRIDE
    place = _move_up(here.stop, free, here.top_ask, 1.0)
    here.slot = unsigned(place - here.middle) // unsigned(_STRIDE) + unsigned(1)


@inlined
def _move_up(new: int, free: int, top: int, sign: float) -> int:
    """Let an order pass all that are worse, from a `free` slot behind them. Gives its address."""
    price = fields(order_at(new)).price
    while free > top and sign * fields(order_at(free - _STRIDE)).price > sign * price:
        move_orders(free, free - _STRIDE, _STRIDE)
        free -= _STRIDE
    move_orders(free, new, _STRIDE)
    return free


@inlined
def _close_holes(start: int, top: int, end: int) -> int:
    """Give the new end of a side that has reached the end of its room. Raises if it is full."""
    new_end = start
    for address in range(top, end, _STRIDE):
        if fields(order_at(address)).resting:
            move_orders(new_end, address, _STRIDE)
            new_end += _STRIDE
    if new_end == end:
        raise ValueError
    return new_end


@inlined
def _first_dearer(top: int, end: int, price: float) -> int:
    """A binary search. A hole keeps its price, so the side stays sorted."""
    count = (end - top) // _STRIDE + 1
    while count > 1:
        half = count >> 1
        if fields(order_at(top + (half - 1) * _STRIDE)).price <= price:
            top += half * _STRIDE
        count -= half
    return top


@inlined
def _find_ask(here: Any, request: Any) -> Any:
    """The address of a resting ask, or 0. Mostly it has only been pushed a little way back."""
    if request.hint:
        address = max(here.top_ask, here.middle + (request.hint - 1) * _STRIDE)
        end = min(here.asks_end, address + _A_LITTLE_WAY)
        while address < end:
            if _holds(address, request.id):
                return address
            address += _STRIDE
    address = _first_dearer(here.top_ask, here.asks_end, request.was) - _STRIDE
    while address >= here.top_ask and fields(order_at(address)).price == request.was:
        if _holds(address, request.id):
            return address
        address -= _STRIDE
    return 0


@inlined
def _holds(address: int, id: int) -> Any:
    return fields(order_at(address)).id == id and fields(order_at(address)).resting


@inlined
def _expire(here: Any) -> None:
    here.next_expiry = inf
    for address in range(here.top_bid, here.bids_end, _STRIDE):
        bid = fields(order_at(address))
        if bid.resting and bid.expires:
            bid.resting = bid.expires > here.now
            here.next_expiry = min(here.next_expiry, bid.expires if bid.resting else inf)
