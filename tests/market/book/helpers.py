from market import OrderBook


def book_with(rule="cda-resting", *, bids=(), asks=()):
    """A book with the orders b1, b2 ... and s1, s2 ..., each a price or (price, quantity)."""
    book = OrderBook(rule)
    for side, limits in (("buy", bids), ("sell", asks)):
        for number, limit in enumerate(limits, 1):
            price, quantity = limit if isinstance(limit, tuple) else (limit, 1)
            book.limit(f"{side[0]}{number}", side, price, quantity)
    return book


def sales(trades):
    return [(trade.bid_id, trade.ask_id, trade.quantity, trade.price) for trade in trades]


def queue(orders):
    return [(order.id, order.price, order.quantity) for order in orders]
