"""`market.Book`, for single units that lie sorted in memory, best first, on each side."""

from typing import Any

from market.compiler.layout import BUYING, ORDER, SELLING, TRADE
from market.compiler.runtime.handles import (
    address_of,
    code_of,
    fields,
    header,
    inlined,
    line_at,
    order_at,
)
from market.compiler.runtime.numbers import to_float
from market.compiler.runtime.scalars import whole

_STRIDE, _LINE = ORDER.itemsize, TRADE.itemsize


@inlined
def open_round(book: Any, orders: int, first_ask: int, end: int) -> None:
    """Empty the book, for a round whose orders lie at these slots."""
    here = header(book)
    here.top_bid = here.bids_end = orders + _STRIDE * first_ask
    here.top_ask = here.asks_end = orders + _STRIDE * end


@inlined
def arrive(book: Any, orders: int, slot: int) -> Any:
    """Let the order at this slot arrive, and give it."""
    order = order_at(orders + _STRIDE * slot)
    header(book).arriving = address_of(order)
    return order


@inlined
def rest(book: Any, order: Any) -> None:
    """Let the arriving order rest, unless it has traded."""
    here, address = header(book), address_of(order)
    here.arriving = 0
    if fields(order).quantity:
        fields(order).resting = True
        buying = address < here.bids_end
        here.top_bid = min(here.top_bid, address)  # No ask lies before the bids' end.
        here.top_ask = min(here.top_ask, here.asks_end if buying else address)


@inlined
def _first_resting(address: int, end: int) -> int:
    while address < end and not fields(order_at(address)).resting:
        address += _STRIDE
    return address


@inlined
def best_bid(book: Any) -> Any:
    """`book.best_bid`."""
    here = header(book)
    here.top_bid = _first_resting(here.top_bid, here.bids_end)
    return order_at(here.top_bid) if here.top_bid < here.bids_end else None


@inlined
def best_ask(book: Any) -> Any:
    """`book.best_ask`."""
    here = header(book)
    here.top_ask = _first_resting(here.top_ask, here.asks_end)
    return order_at(here.top_ask) if here.top_ask < here.asks_end else None


@inlined
def expiry(order: Any) -> Any:
    """`order.expires`."""
    return fields(order).expires if fields(order).expires else None


@inlined
def spread(book: Any) -> Any:
    """`book.spread`."""
    bid, ask = best_bid(book), best_ask(book)
    return None if bid is None or ask is None else fields(ask).price - fields(bid).price


@inlined
def _all_resting(top: int, end: int) -> Any:
    found, count = [order_at(top)] * ((end - top) // _STRIDE), 0
    for address in range(top, end, _STRIDE):
        found[count] = order_at(address)
        count += fields(order_at(address)).resting
    while len(found) > count:
        found.pop()
    return found


@inlined
def bids(book: Any) -> Any:
    """`book.bids`."""
    return _all_resting(header(book).top_bid, header(book).bids_end)


@inlined
def asks(book: Any) -> Any:
    """`book.asks`."""
    return _all_resting(header(book).top_ask, header(book).asks_end)


@inlined
def depth(book: Any, side: Any, levels: Any) -> Any:
    """`book.depth`."""
    most = 1 << 62 if levels is None else whole(levels)
    if most < 0 or code_of(side) > SELLING:
        raise ValueError
    found = [(0.0, 0)] * 0
    for order in bids(book) if code_of(side) <= BUYING else asks(book):
        if len(found) and found[-1][0] == fields(order).price:
            found[-1] = found[-1][0], found[-1][1] + 1
        elif len(found) < most:
            found.append((fields(order).price, 1))
    return found


@inlined
def trade(book: Any, bid: Any, ask: Any, price: Any, seller_price: Any, quantity: Any) -> None:
    """`book.trade`, which writes a line of the tape."""
    here, buyer, seller = header(book), fields(bid), fields(ask)
    paid = to_float(price)
    received = paid if seller_price is None else to_float(seller_price)
    if quantity is not None and to_float(quantity) != 1:
        raise ValueError
    low, high = seller.price, buyer.price
    live = (buyer.quantity == 1) & (seller.quantity == 1)
    sides = (buyer.side == BUYING) & (seller.side == SELLING)
    if not live & sides & (low <= paid) & (paid <= high) & (low <= received) & (received <= high):
        raise ValueError
    buyer.quantity = seller.quantity = 0
    buyer.resting = seller.resting = False
    line = line_at(here.tape)
    line.bid, line.ask = buyer.position, seller.position
    line.price, line.seller_price = paid, received
    line.aggressor = (address_of(bid) == here.arriving) - (address_of(ask) == here.arriving)
    here.tape += _LINE
