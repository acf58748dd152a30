"""Continuous time: every arrival, listing, revision and expiry is a SimPy event of its own."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, count
from math import floor, inf, nextafter
from typing import cast

import numpy as np

from city.loops import move_in, pick_places
from city.state import Sales
from events.agenda import NOWHERE, Agenda
from events.books import change_rule, located, open_books
from events.clock import Clock, Event
from events.interval import Interval
from events.recording import Detail
from events.setup import Regime
from events.timing import Moment, Phase, Process
from market import OrderBook, Property, Rule, RuleError, Trade
from market.numerics.streams import state_of
from market.orders import BUY, SELL

_WAITS_A_DRAW = 256


class ContinuousClock(Clock):
    """Each location's book lives through the whole run."""

    change_phase = Phase.CHANGE_AFTER_PUBLICATION
    engine = "book"

    def _start(self) -> None:
        city, on_order_event = self.city, self.recorder.on_order_event
        self._books = open_books(
            len(city.places), self.regime.rule, self._streams.rule, on_order_event
        )
        self._agenda = Agenda(self.env, self._due, self._wake, self._arrive, self._expire)
        # Views of arrays that never move: one value comes out of them far more quickly.
        self._place_of, self._listed = city.place_of.data, city.listed.data
        self._id_of, self._ask = self._ask_id.data, city.one_ask
        self._occupant = city.occupant.data
        self._dwelling_of: dict[object, int] = {}
        self._buyers: dict[object, tuple[int, int, float]] = {}  # Place, class and bid, by id.
        self._interval = Interval(len(city.places), len(city.buyers.incomes))
        self._where = 0  # The place that is trading, for a rule's error.
        self.env.process(self._publications())
        self.env.process(self._planning())
        self._auctions = self.env.process(self._clearings())

    @property
    def books(self) -> Sequence[OrderBook]:
        return self._books

    def advance(self, until: float) -> None:
        try:
            super().advance(until)
        except RuleError as error:
            raise located(error, self.city.places.names[self._where]) from error

    def next_change_time(self) -> float:
        now = self.env.now
        return nextafter(now, inf) if self._agenda.latest == now else now

    def _planning(self) -> Process:
        for step in range(self.setup.steps):
            yield Moment(self.env, float(step), Phase.PLANNING)
            self._plan()

    def _plan(self) -> None:
        """The buyers until the next publication, before which nothing that they look at changes.

        A Poisson number of them at independent, uniform times is a Poisson process.
        """
        now, rng = self.env.now, self._streams.arrival
        horizon = min(floor(now) + 1, self.setup.steps)
        counts = rng.poisson(self.city.buyers.arrivals * (horizon - now))
        priced_out, (classes, places) = np.empty_like(counts), np.full((2, counts.sum()), NOWHERE)
        weights = self.city.search_weights()
        looking = pick_places(weights, counts, state_of(rng), priced_out, classes, places)
        classes[looking:] = np.arange(len(counts)).repeat(priced_out)
        self._agenda.plan(horizon, rng.uniform(now, horizon, len(classes)), classes, places)

    def _start_listing_timers(self, since: float) -> None:
        super()._start_listing_timers(since)
        draw = partial(self.city.sellers.times_to_listing, rng=self._streams.listing)
        self._waits = chain.from_iterable(draw(_WAITS_A_DRAW).tolist() for _ in count())

    def _wake(self, now: float, dwelling: int) -> None:
        """A household lists, or a seller cuts its ask."""
        city, revising = self.city, self._listed[dwelling]
        if revising:
            city.revise(dwelling, now)
            id, wait = self._id_of[dwelling], city.sellers.patience
        else:
            city.put_on_sale(dwelling, now)
            id, wait = self._next_id, city.sellers.first_cut
            self._id_of[dwelling], self._dwelling_of[id] = id, dwelling
            self._next_id += 1
        self._agenda.set_timer(dwelling, now, wait)
        if self.watchers:
            self._tell_of_seller("revision" if revising else "listing", dwelling)
        place = self._where = self._place_of[dwelling]
        book, ask = self._books[place], self._ask[dwelling]
        book.advance(now)
        # If the rule withdrew the ask, the seller comes back with the new one.
        if revising and id in book:
            trades = book.amend(id, ask)
        else:
            trades = book.limit(id, SELL, ask, 1, None, self._occupant[dwelling] + 1)
        if trades:
            self._settle(trades)

    def _arrive(self, now: float, buyer: int, place: int) -> None:
        interval = self._interval
        interval.arrivals[buyer] += 1
        if place == NOWHERE:
            interval.priced_out[buyer] += 1
            return
        interval.bids[place] += 1
        id, bid = self._next_id, self.city.buyers.bids.item(buyer)
        self._next_id += 1
        self._buyers[id] = place, buyer, bid
        if self.watchers:
            self._tell_of_buyer("arrival", id, place, buyer, bid)
        self._where, book, patience = place, self._books[place], self.regime.bid_patience
        book.advance(now)
        if trades := book.limit(id, BUY, bid, 1, now + patience, buyer + 1):
            self._settle(trades)
        if id in self._buyers:
            self._agenda.set_expiry(id, now, patience)

    def _expire(self, now: float, id: int) -> None:
        if gone := self._buyers.pop(id, None):
            place, _, bid = gone
            self._books[place].advance(now)
            self._interval.expired.append((place, bid))
            if self.watchers:
                self._tell_of_buyer("expiry", id, *gone)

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
        for place, book in enumerate(self._books):
            self._where = place
            book.advance(self.env.now)
            yield book

    def _settle(self, trades: list[Trade]) -> None:
        city, place = self.city, self._where
        for trade in trades:
            buyer, dwelling = self._parties(trade)
            seller = move_in(dwelling, buyer, self._occupant, self._listed)
            on_market = trade.time - city.listed_at.item(dwelling)
            self._interval.add_deal(trade, place, dwelling, buyer, seller, on_market)
            self._agenda.set_timer(dwelling, trade.time, next(self._waits))
            if self.watchers:
                ids = cast(int, trade.bid_id), cast(int, trade.ask_id)
                self._tell(Event(trade.time, "trade", place, *ids, trade.price, buyer + 1))

    def _parties(self, trade: Trade) -> tuple[int, int]:
        """The buyer's class and the dwelling. The book cannot see that a rule rewrote an order."""
        buyer, dwelling = (
            self._buyers.pop(trade.bid_id, None),
            self._dwelling_of.pop(trade.ask_id, -1),
        )
        if buyer is None or dwelling < 0:
            what, broken = "an order twice, or one that was never placed,", Property.CONSERVATION
        elif trade.bid != buyer[2] or trade.ask != self._ask[dwelling]:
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
            self._interval.count_demand(self._counts)
            deals = self._deals = self._interval.tape()
            on_sale = np.append(city.place_of[city.listed], deals.place)
            self._counts.asks[:] = np.bincount(on_sale, minlength=len(city.places))
            sales = Sales(deals.place, deals.buyer_class, deals.seller_class, deals.price)
            self._publish(sales, deals.seller_price)
            self._interval = Interval(len(city.places), len(city.buyers.incomes))

    def _detail(self) -> Detail:
        resting = [(place, bid) for place, _, bid in self._buyers.values()]
        return self._interval.detail(self._deals, self.city, resting)

    def _adapt(self, old: Regime) -> None:
        if self.city.sellers.listing_rate != old.behaviour.sellers.listing_rate:
            self._start_listing_timers(self.env.now)
        if self.regime.interval != old.interval:
            self._auctions = self.env.process(self._clearings())
        if self.regime.rule_identity != old.rule_identity:
            change_rule(self._books, self.regime.rule)
            if not self.regime.rule.sealed:
                self._uncross()
        self._plan()

    def _uncross(self) -> None:
        """A sealed rule lets orders cross. They meet its continuous successor in their order."""
        for book in self._each_book():
            if book.spread is not None and book.spread <= 0:
                orders = sorted(book.bids + book.asks, key=lambda order: order.sequence)
                book.cancel_all()
                for order in orders:
                    terms = order.price, 1, order.expires, order.group
                    self._settle(book.limit(order.id, order.side, *terms))
