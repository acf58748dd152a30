"""Bids and asks meet in each place's book, under the rule, and the sales are settled."""

from copy import deepcopy
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from city.homes import settle
from events.clock import Clock, ContinuousClock, Phase, Process, SteppedClock
from events.telling import tell_of_auctions, tell_of_sale
from market import Property, Rounds, Rule, RuleError, Trade
from market.engines.queue import Queue
from market.orders import BUY
from market.unit_rounds import AGGRESSOR, place_ask, run_round, units_of

# The stepped clock


def auctions(clock: SteppedClock, steps: range) -> Process:
    """Each step, every place's orders go to its book in a random order, and the book clears."""
    for step in steps:
        yield clock.env.at(step, Phase.AUCTION)
        queue = clock.queue = line_up(clock)
        if clock.keeps_step_for_regret():
            clock.keep_for_regret([deepcopy(book.rule) for book in clock.books])
        rows = range(len(clock.buyers.bid))
        clock.books.row_of = {clock.first_bid_id + row: row for row in rows}
        orders = units_of(queue.rounds, clock.labels())
        for place, count in enumerate(np.diff(queue.rounds.starts).tolist()):
            kept = queue.kept.item(place)
            with clock.book_at(place) as book:
                for trade in run_round(book, orders, kept, count - kept, clock.setup.keep_asks):
                    clock.sales.add(as_sale(clock, place, trade))
        sales = clock.sales.so_far
        settle(clock.city.homes, sales, next_listing=step + clock.draws.waits.take(len(sales)))
        tell_of_auctions(clock)


def line_up(clock: SteppedClock) -> Queue:
    """At each place, the asks that were kept from the last step, and then the rest, shuffled."""
    homes = clock.city.homes
    places = len(clock.city.places)
    was_cut = homes.ask[clock.kept] != clock.kept_ask
    kept = clock.kept[was_cut.argsort(kind="stable")]  # A cut costs an ask its place in line.
    is_new = homes.listed.copy()
    is_new[kept] = False
    sellers = np.append(kept, np.flatnonzero(is_new))

    trader = np.append(sellers, np.arange(len(clock.buyers.bid)))
    is_bid = np.arange(len(trader)) >= len(sellers)
    limit = np.append(homes.ask[sellers], clock.buyers.bid)
    place = np.append(homes.place[sellers], clock.buyers.place)
    clock.counts.asks[:] = np.bincount(place[~is_bid], minlength=places)
    clock.counts.bids[:] = np.bincount(place[is_bid], minlength=places)
    in_front = np.bincount(homes.place[kept], minlength=places)
    starts = np.append(0, (clock.counts.asks + clock.counts.bids).cumsum())

    # Place after place, with 32 random bits for each order.
    line = place.argsort(kind="stable").tolist()
    draws = clock.streams.queue.bit_generator.random_raw(len(line) // 2 + 1).view(np.uint32)
    for first, end in zip((starts[:-1] + in_front).tolist(), starts[1:].tolist(), strict=True):
        line[first:end] = shuffled(line[first:end], draws[first:end])
    turn = np.array(line, np.int64)
    return Queue(Rounds(starts, is_bid[turn], limit[turn]), in_front, trader[turn].astype(np.int32))


def shuffled(orders: list[int], draws: NDArray[np.uint32]) -> list[int]:
    """Each in turn takes a random slot in line, by its 32 random bits, and sends whoever stood
    there to the back: the shuffle of Fisher and Yates."""
    slots = draws * np.arange(1, len(orders) + 1) >> 32
    line = orders.copy()
    for back, slot in enumerate(slots.tolist()):
        line[back] = line[slot]
        line[slot] = orders[back]
    return line


# The continuous clock


def clearings(clock: ContinuousClock) -> Process:
    """Every `market.interval`, each book clears. That is when a sealed rule trades."""
    schedule = clock.clearings
    while True:
        yield clock.env.at(schedule.next_time, Phase.AUCTION)
        if clock.clearings is not schedule:  # Another interval has a process of its own.
            return
        schedule.done += 1
        if type(clock.regime.rule).on_clear is not Rule.on_clear:
            for place in range(len(clock.books)):
                with clock.book_at(place) as book:
                    settle_trades(clock, place, book.clear())


def uncross(clock: ContinuousClock) -> None:
    """A sealed rule lets orders cross. They meet its continuous successor as they first came."""
    for place in range(len(clock.books)):
        with clock.book_at(place) as book:
            if book.spread is None or book.spread > 0:
                continue
            orders = sorted(book.bids + book.asks, key=attrgetter("sequence"))
            book.cancel_all()
            for order in orders:
                if order.side is BUY:
                    trades = book.limit(order.id, BUY, order.price, 1, order.expires, order.group)
                else:
                    trades = place_ask(book, order.id, order.price, order.group, order.time)
                settle_trades(clock, place, trades)


def settle_trades(clock: ContinuousClock, place: int, trades: list[Trade]) -> None:
    """Record each trade as a sale, and move its buyer in."""
    for trade in trades:
        sale = as_sale(clock, place, trade)
        settle(clock.city.homes, sale, next_listing=clock.env.now + clock.draws.waits.next())
        clock.sales.add(sale)
        clock.after_sale(sale["buyer"], sale["dwelling"])
        if clock.watchers:
            tell_of_sale(clock, sale)


# Both clocks


def as_sale(clock: Clock, place: int, trade: Trade) -> dict[str, Any]:
    """What a trade tells of a sale. `settle` adds what is known of the listing."""
    row, home = parties_to(clock, place, trade)
    return {
        "time": clock.env.now,
        "dwelling": home,
        "buyer": row,
        "buyer_class": clock.buyers.income_class.item(row),
        "price": trade.price,
        "seller_price": trade.seller_price,
        "aggressor": AGGRESSOR[trade.aggressor],
    }


def parties_to(clock: Clock, place: int, trade: Trade) -> tuple[int, int]:
    """The buyer's row and the home. A book cannot see that its rule rewrote an order, so the
    trade is held to the orders as they were placed."""
    homes = clock.city.homes
    buyers = clock.buyers
    row = clock.books.row_of.pop(trade.bid_id, None)
    home = clock.books.home_of.pop(trade.ask_id, None)
    if row is None or home is None or not place == homes.place.item(home) == buyers.place.item(row):
        what = "an order twice, or one that was never placed here,"
        broken = Property.CONSERVATION
    elif trade.bid != buyers.bid.item(row) or trade.ask != homes.ask.item(home):
        what = "outside the limits, which it had rewritten,"
        broken = Property.WITHIN_LIMITS
    else:
        return row, home
    orders = f"buy {trade.bid_id} (limit {trade.bid!r}) with sell {trade.ask_id}"
    message = f"rule {clock.regime.rule.name} traded {what} at time {trade.time:g}: {orders}"
    raise RuleError(f"{message} (limit {trade.ask!r}), at {trade.price!r}", broken)
