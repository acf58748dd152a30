"""Continuous time: every arrival, listing, revision and expiry is a SimPy event of its own."""

from collections.abc import Callable, Iterator
from itertools import count
from math import floor, inf
from typing import Any

import numpy as np
import simpy

from city.buyers import pick_places
from city.state import Sales
from events.books import change_rule, located, open_books
from events.clock import Clock, Event
from events.engines import AGGRESSOR
from events.interval import Interval
from events.recording import Detail, Offers
from events.setup import Regime
from events.timing import Moment, Phase, Process
from market import OrderBook, Property, Rule, RuleError, Trade
from market.orders import BUY, SELL


class ContinuousClock(Clock):
    """Each location's book lives through the whole run."""

    change_phase = Phase.CHANGE_AFTER_PUBLICATION
    engine = "book"

    def _start(self) -> None:
        city, on_order_event = self.city, self.recorder.on_order_event
        self.books = open_books(
            len(city.places), self.regime.rule, self._streams.rule, on_order_event
        )
        self._place_of: list[int] = city.place_of.tolist()
        # SimPy cannot withdraw an event, so one that is no longer a dwelling's timer does nothing.
        self._timer: list[simpy.Event | None] = [None] * len(city.occupant)
        self._dwelling_of: dict[object, int] = {}
        self._buyers: dict[object, tuple[int, int, float]] = {}  # Place, class and bid, by id.
        self._interval = Interval(len(city.places), len(city.buyers.incomes))
        self._where = self._cohort = 0
        self._start_listing_timers()
        self.env.process(self._publications())
        self.env.process(self._arrivals())
        self._auctions = self.env.process(self._clearings())

    def advance(self, until: float) -> None:
        try:
            super().advance(until)
        except RuleError as error:
            raise located(error, self.city.places.names[self._where]) from error

    def _after(self, delay: float, action: Callable[[Any], None], value: object) -> simpy.Event:
        event = simpy.Timeout(self.env, delay, value)
        event.callbacks.append(action)
        return event

    def _start_listing_timers(self) -> None:
        (housed,) = (~self.city.listed).nonzero()
        waits = self.city.sellers.times_to_listing(len(housed), self._streams.listing)
        for dwelling, wait in zip(housed.tolist(), waits.tolist(), strict=True):
            self._list_after(wait, dwelling)

    def _list_after(self, wait: float, dwelling: int) -> None:
        self._timer[dwelling] = self._after(wait, self._list, dwelling) if wait < inf else None

    def _list(self, event: Any) -> None:
        dwelling = event.value
        if self._timer[dwelling] is not event:
            return
        city, now = self.city, self.env.now
        city.put_on_sale(dwelling, now)
        id = self._ask_id[dwelling] = self._next_id
        self._next_id += 1
        self._dwelling_of[id] = dwelling
        self._timer[dwelling] = self._after(city.sellers.first_cut, self._revise, dwelling)
        if self.watchers:
            self._tell_of_seller("listing", dwelling)
        self._where = self._place_of[dwelling]
        book = self.books[self._where]
        book.advance(now)
        if trades := book.limit(id, SELL, city.ask.item(dwelling)):
            self._settle(trades)

    def _revise(self, event: Any) -> None:
        dwelling = event.value
        if self._timer[dwelling] is not event:
            return
        city, now = self.city, self.env.now
        city.revise(dwelling, now)
        self._timer[dwelling] = self._after(city.sellers.patience, self._revise, dwelling)
        if self.watchers:
            self._tell_of_seller("revision", dwelling)
        self._where = self._place_of[dwelling]
        book, id, ask = (
            self.books[self._where],
            self._ask_id.item(dwelling),
            city.ask.item(dwelling),
        )
        book.advance(now)
        # If the rule withdrew the ask, the seller comes back with the new one.
        if trades := book.amend(id, ask) if id in book else book.limit(id, SELL, ask):
            self._settle(trades)

    def _arrivals(self) -> Process:
        for step in range(self.setup.steps):
            yield Moment(self.env, float(step), Phase.NEXT_ARRIVALS)
            self._draw_arrivals()

    def _draw_arrivals(self) -> None:
        """The buyers until the next publication, before which nothing that they look at changes.

        A Poisson number at independent, uniform times is a Poisson process.
        """
        rng, span = self._streams.arrival, floor(self.env.now) + 1 - self.env.now
        counts = rng.poisson(self.city.buyers.arrivals * span)
        classes, places, priced_out = pick_places(self.city.search_weights(), counts, rng)
        nowhere = np.arange(len(counts)).repeat(priced_out)
        classes, places = np.append(classes, nowhere), np.append(places, np.full_like(nowhere, -1))
        delays = span * rng.random(len(classes))
        self._cohort += 1
        for delay, buyer, place in zip(
            delays.tolist(), classes.tolist(), places.tolist(), strict=True
        ):
            self._after(delay, self._arrive, (self._cohort, buyer, place))

    def _arrive(self, event: Any) -> None:
        cohort, buyer, place = event.value
        if cohort != self._cohort:
            return
        interval = self._interval
        interval.arrivals[buyer] += 1
        if place < 0:
            interval.priced_out[buyer] += 1
            return
        interval.bids[place] += 1
        id, bid, now = self._next_id, self.city.buyers.bids.item(buyer), self.env.now
        self._next_id += 1
        self._buyers[id] = place, buyer, bid
        if self.watchers:
            self._tell_of_buyer("arrival", id, place, buyer, bid)
        self._where, book, patience = place, self.books[place], self.regime.bid_patience
        book.advance(now)
        if trades := book.limit(id, BUY, bid, 1, now + patience):
            self._settle(trades)
        if id in self._buyers:
            self._after(patience, self._expire, id)

    def _expire(self, event: Any) -> None:
        if gone := self._buyers.pop(event.value, None):
            place, _, bid = gone
            self.books[place].advance(self.env.now)
            self._interval.expired.append((place, bid))
            if self.watchers:
                self._tell_of_buyer("expiry", event.value, *gone)

    def _clearings(self) -> Process:
        me, start, interval = self.env.active_process, self.env.now, self.regime.interval
        for number in count(1):
            # Rounded, so that ten intervals of 0.1 end at the publication and not just after it.
            yield Moment(self.env, round(start + number * interval, 9), Phase.AUCTION)
            if self._auctions is not me:
                return
            if type(self.regime.rule).on_clear is not Rule.on_clear:
                for book in self._each_book():
                    self._settle(book.clear())

    def _each_book(self) -> Iterator[OrderBook]:
        for place, book in enumerate(self.books):
            self._where = place
            book.advance(self.env.now)
            yield book

    def _settle(self, trades: list[Trade]) -> None:
        city, place = self.city, self._where
        for trade in trades:
            buyer, dwelling = self._parties(trade)
            seller = city.settle(dwelling, buyer)
            on_market = trade.time - city.listed_at.item(dwelling)
            who = place, dwelling, trade.bid_id, trade.ask_id, buyer, seller
            prices = trade.price, trade.seller_price, trade.bid, trade.ask
            how = AGGRESSOR[trade.aggressor], on_market
            self._interval.deals.append((trade.time, *who, *prices, *how))
            wait = city.sellers.times_to_listing(1, self._streams.listing).item()
            self._list_after(wait, dwelling)
            if self.watchers:
                bid_id, ask_id = self._interval.deals[-1][3:5]
                paid = trade.price
                self._tell(Event(trade.time, "trade", place, bid_id, ask_id, paid, buyer + 1))

    def _parties(self, trade: Trade) -> tuple[int, int]:
        """The buyer's class and the dwelling. The book cannot see that a rule rewrote an order."""
        buyer, dwelling = (
            self._buyers.pop(trade.bid_id, None),
            self._dwelling_of.pop(trade.ask_id, -1),
        )
        if buyer is None or dwelling < 0:
            what, broken = "an order twice, or one that was never placed,", Property.CONSERVATION
        elif trade.bid != buyer[2] or trade.ask != self.city.ask.item(dwelling):
            what, broken = "at limits that it had rewritten", Property.WITHIN_LIMITS
        else:
            return buyer[1], dwelling
        orders = f"buy {trade.bid_id} with sell {trade.ask_id}, at {trade.price!r}"
        message = f"rule {self.regime.rule.name} traded {what} at time {trade.time:g}: {orders}"
        raise RuleError(message, broken)

    def _publications(self) -> Process:
        city = self.city
        for step in range(1, self.setup.steps + 1):
            yield Moment(self.env, float(step), Phase.PUBLICATION)
            self.recorder.record_demand(*self._interval.demand())
            deals = self._deals = self._interval.tape()
            on_sale = np.append(city.place_of[city.listed], deals.place)
            asks = np.bincount(on_sale, minlength=len(city.places))
            sales = Sales(deals.place, deals.buyer_class, deals.seller_class, deals.price)
            self._publish(sales, asks, deals.seller_price)
            self._interval = Interval(len(city.places), len(city.buyers.incomes))

    def _detail(self) -> Detail:
        """As on the stepped clock, a bid counts in one step, the one in which it trades or
        expires, and an ask in every step in which it is on sale."""
        city, deals = self.city, self._deals
        unsold = list(zip(city.place_of[city.listed], city.ask[city.listed], strict=True))
        bids = [*self._interval.expired, *zip(deals.place, deals.bid, strict=True)]
        asks = [*unsold, *zip(deals.place, deals.ask, strict=True)]
        resting = [(place, bid) for place, _, bid in self._buyers.values()]
        return Detail(deals, _offers(bids, asks), _offers(resting, unsold))

    def _adapt(self, old: Regime) -> None:
        if self.city.sellers.listing_rate != old.behaviour.sellers.listing_rate:
            self._start_listing_timers()
        if self.regime.interval != old.interval:
            self._auctions = self.env.process(self._clearings())
        if self.regime.rule_identity != old.rule_identity:
            change_rule(self.books, self.regime.rule)
            if not self.regime.rule.sealed:
                self._uncross()
        self._draw_arrivals()

    def _uncross(self) -> None:
        """A sealed rule lets orders cross. They meet its continuous successor in their order."""
        for book in self._each_book():
            if book.spread is not None and book.spread <= 0:
                orders = sorted(book.bids + book.asks, key=lambda order: order.sequence)
                book.cancel_all()
                for order in orders:
                    self._settle(book.limit(order.id, order.side, order.price, 1, order.expires))


def _offers(bids: list[tuple[int, float]], asks: list[tuple[int, float]]) -> Offers:
    place, limit = np.array(bids + asks, float).reshape(-1, 2).T
    return Offers(place.astype(np.int64), np.arange(len(place)) < len(bids), limit)
