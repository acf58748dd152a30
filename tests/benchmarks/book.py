"""The book's Python API against two libraries, and against its own depth."""

import random
from functools import partial

from market import OrderBook
from tests.benchmarks.timing import side_by_side

REQUESTS = 100_000


def make_flow(ticks, always_cancel):
    """(id, side, price, quantity), with uniform prices; a cancel has no side.

    One turn in five picks an earlier order and cancels it if it still rests (both libraries raise
    otherwise). `always_cancel` picks until it finds one, which keeps the book all but empty.
    """
    rng, book, placed, flow = random.Random(0), OrderBook("cda-resting"), [], []
    while len(flow) < REQUESTS:
        if rng.random() >= 0.2:
            side, price = rng.choice(("buy", "sell")), float(rng.randint(1, ticks))
            flow.append((len(flow), side, price, rng.randint(1, 10)))
            placed.append(flow[-1][0])
            book.limit(*flow[-1])
            continue
        while placed:
            if cancelled := book.cancel(id := placed.pop(rng.randrange(len(placed)))):
                flow.append((id, None, None, None))
            if cancelled or not always_cancel:
                break
    return flow, len(book)


def citybook(flow):
    """Each contender gives a function for its tape, which is put in one form outside the timing."""
    book, tape = OrderBook("cda-resting"), []
    for id, side, price, quantity in flow:
        if side is None:
            book.cancel(id)
        else:
            tape += book.limit(id, side, price, quantity)
    return lambda: [({t.bid_id, t.ask_id}, t.quantity, t.price) for t in tape]


def lightmatchingengine(flow):
    from lightmatchingengine.lightmatchingengine import LightMatchingEngine, Side

    engine, sides, orders, tape = (
        LightMatchingEngine(),
        {"buy": Side.BUY, "sell": Side.SELL},
        {},
        [],
    )
    for id, side, price, quantity in flow:
        if side is None:
            engine.cancel_order(orders[id].order_id, "x")
        else:
            orders[id], trades = engine.add_order("x", price, quantity, sides[side])
            tape += trades

    def as_pairs():
        """It reports the arriving order once a price, and then each order that it hit."""
        ids, pairs, arriving = {order.order_id: id for id, order in orders.items()}, [], -1
        for trade in tape:
            arriving = max(arriving, id := ids[trade.order_id])
            if id != arriving:
                pairs.append(({arriving, id}, trade.trade_qty, trade.trade_price))
        return pairs

    return as_pairs


def pyorderbook(flow):
    from pyorderbook import Book, Order, Side

    book, sides, orders, tape = Book(), {"buy": Side.BID, "sell": Side.ASK}, {}, []
    for id, side, price, quantity in flow:
        if side is None:
            book.cancel(orders[id])
        else:
            order = orders[id] = Order(sides[side], "x", price, quantity)
            tape += book.match(order).trades

    def as_pairs():
        ids = {order.id: id for id, order in orders.items()}
        return [
            ({ids[t.incoming_order_id], ids[t.standing_order_id]}, t.fill_quantity, t.fill_price)
            for t in tape
        ]

    return as_pairs


def measure():
    contenders = (citybook, lightmatchingengine, pyorderbook)
    for ticks, always_cancel in ((500, False), (50_000, False), (500, True)):
        flow, resting = make_flow(ticks, always_cancel)
        ours, *theirs = (contender(flow)() for contender in contenders)
        if any(tape != ours for tape in theirs):
            raise SystemExit("the three books made different trades")
        times = side_by_side({each.__name__: partial(each, flow) for each in contenders})
        rates = {name: REQUESTS / time for name, time in times.items()}
        shown = ", ".join(f"{name} {rate:,.0f}/s" for name, rate in rates.items())
        lead = rates.pop("citybook") / max(rates.values())
        print(f"{ticks:,} ticks, {resting:,} orders left resting, {len(ours):,} equal trades")
        print(f"  {shown}: {lead:.1f} times the faster")
