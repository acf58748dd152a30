"""Continuous time: each arrival, listing, revision and expiry happens at a time of its own."""

from contextlib import suppress
from functools import cached_property, partial
from math import floor, inf, nextafter
from typing import Any

import numpy as np

from events import agenda, entries
from events.agenda import ARRIVAL, EXPIRY, HORIZON, KINDS, LATEST, PRICED_OUT, TIMER
from events.books import change_rule, located, open_books
from events.clock import Clock, Event
from events.entries import NEXT_ID, WAITS_TAKEN, Step
from events.interval import Interval
from events.regret import Flow
from events.setup import Regime
from events.timing import Phase, Process, reached
from market import OrderBook, Rule, RuleError
from market.compiler import NeedsBookError, UnsupportedError
from market.compiler.layout import ADVANCE, AMEND, BUYING, CLEAR, LIMIT, REQUEST, Records
from market.lasting.array_books import ArrayBooks
from market.lasting.real_books import RealBooks, Request

_NO_REQUESTS = np.empty(0, REQUEST)


class ContinuousClock(Clock):
    """Each location's book lives through the whole run.

    A stretch of time in which nobody looks on runs compiled, as one SimPy event. It ends at the
    next publication, clearing, change or event of a user's process.
    """

    change_phase, waits_a_draw = Phase.CHANGE_AFTER_PUBLICATION, 256
    remade = (*Clock.remade, "_step", "_views", "_alarm")

    def _prepare(self) -> None:
        self._agenda, self._interval = agenda.empty_agenda(), Interval(self.city.buyers)
        self._books, self._planned = self._first_books(), 0
        self._flow: tuple[int, Flow] | None = None
        """The first id and the requests of a step on which regret will be measured."""
        self._count_clearings_from(0.0)

    def _first_books(self) -> ArrayBooks | RealBooks:
        rule, places, rng = self.regime.rule, len(self.city.places), self._streams.rule
        if self.setup.engine != "book" and not self.recorder.on_order_event:
            with suppress(UnsupportedError, NeedsBookError):
                return ArrayBooks(rule, places, rng, self._seed)
        books = open_books(places, rule, rng, self.recorder.on_order_event)
        return RealBooks(dict(enumerate(books)))

    def _start_processes(self) -> None:
        for process in (self._publications(), self._planning(), self._clearings()):
            self.env.start(process)
        self._set_alarm()

    @property
    def engine(self) -> str:
        """It is "compiled" on books of arrays, and "book" on real ones."""
        return self._books.name

    @property
    def open_books(self) -> list[OrderBook]:
        """The real books, if the run is on them."""
        return list(self._books.books.values()) if isinstance(self._books, RealBooks) else []

    def go_on_books(self, *, gave_up: bool = False) -> None:
        """Move to real books. If the hooks `gave_up`, to where they stood before that request."""
        if isinstance(self._books, ArrayBooks):
            self._books = self._books.real(self.env.now, gave_up=gave_up)

    def next_change_time(self) -> float:
        """Now or, if something has just happened, the moment after."""
        now = self.env.now
        return nextafter(now, inf) if self._agenda.moments[LATEST] == now else now

    @cached_property
    def _step(self) -> Step:
        city, interval = self.city, self._interval
        return Step(
            agenda=self._agenda,
            homes=city.homes,
            buyers=interval.buyers,
            visits=interval.visits,
            price=city.price,
            habit=city.sellers.habit,
            bid_patience=float(self.regime.bid_patience),
            waits=self._waits.peek(interval.tally.item(WAITS_TAKEN) + len(interval.buyers.bid)),
            by_place=self._counts.by_place,
            by_class=self._counts.by_class,
            sales=interval.sold,
            tally=interval.tally,
        )

    @cached_property
    def _views(self) -> Any:
        return entries.viewed(self._step)

    def _forget_step(self) -> None:
        """Some of its parts are about to be replaced."""
        self._waits.take(self._interval.tally.item(WAITS_TAKEN))
        self._interval.tally[WAITS_TAKEN] = 0
        for name in ("_step", "_views"):
            vars(self).pop(name, None)

    def _planning(self) -> Process:
        while self._planned < self.setup.steps:
            yield self.env.at(float(self._planned), Phase.PLANNING)
            self._planned += 1
            self._plan()
            patience = self.regime.bid_patience
            if self.city.learners and self.recorder.rounds.wants(self._planned, patience):
                flow = Flow(self._books.snapshot(), [], patience)
                self._flow = self._interval.tally.item(NEXT_ID), flow

    def _plan(self) -> None:
        """The buyers until the next publication, before which nothing that they look at changes.

        A Poisson number of them at independent, uniform times is a Poisson process.
        """
        self._forget_step()
        city, now, rng = self.city, self.env.now, self._streams.arrival
        horizon = self._agenda.moments[HORIZON] = min(floor(now) + 1, self.setup.steps)
        counts = rng.poisson(city.buyers.arrivals * (horizon - now))
        new = city.arrive(counts, priced_out := np.empty_like(counts))
        timers, expiries = city.homes.due, self._interval.visits.expires
        (homes,), (bids,) = (timers < horizon).nonzero(), (expiries < horizon).nonzero()
        times = rng.uniform(now, horizon, counts.sum()), timers[homes], expiries[bids]
        due = (
            self._interval.expect(new) * KINDS + ARRIVAL,
            np.arange(PRICED_OUT, len(counts) * KINDS, KINDS).repeat(priced_out),
            homes * KINDS + TIMER,
            bids * KINDS + EXPIRY,
        )
        room = len(timers) + 2 * len(self._interval.buyers.bid)
        self._agenda = agenda.replanned(self._agenda, times, due, room)
        agenda.queue_next(self._agenda, timers, now)
        self._books.begin(np.bincount(new.place, minlength=len(city.places)), city.places.dwellings)
        self._set_alarm()

    def _set_alarm(self) -> None:
        """Have SimPy wake the city for its next entry. An alarm that was set before is void."""
        self._alarm, time = None, float(agenda.next_time(self._agenda))
        if time < inf:
            self._alarm = self.env.at(time, Phase.TRADING)
            self._alarm.callbacks.append(self._wake)

    @property
    def _one_by_one(self) -> bool:
        on_real_books = isinstance(self._books, RealBooks)
        return on_real_books or bool(self.watchers) or self.city.sellers.pricing is not None

    def _wake(self, alarm: object) -> None:
        if alarm is not self._alarm:
            return
        self._check_constants()
        if self._one_by_one:
            self._run_one_by_one()
        elif unsent := self._run_compiled(max(self.env.peek(), nextafter(self.env.now, inf))):
            self._send(unsent[0])
            entries.end_entry(self._views)
        self._set_alarm()

    def _run_one_by_one(self) -> None:
        """Each entry at its own time on SimPy's clock, until another event comes first."""
        step, skip_to = self._views, self.env.skip_to
        has_pricing = self.city.sellers.pricing is not None
        while True:
            request = entries.begin_entry(step)
            self._send(self._told(request) if has_pricing or self.watchers else request)
            entries.end_entry(step)
            if not skip_to(agenda.next_time(step.agenda)):
                return
            self._check_constants()

    def _check_constants(self) -> None:
        if isinstance(self._books, ArrayBooks) and not self._books.rules.can_run():
            self.go_on_books()

    def _run_compiled(self, until: float, given: Records = _NO_REQUESTS) -> list[Request]:
        """If the hooks give up, the run goes on real books, and this gives what is left to send."""
        books, count = self._books, len(given)
        assert isinstance(books, ArrayBooks)
        books.make_room(count or len(self._agenda.times) + 1)
        first = books.log.used.item(0)
        if count:
            books.log.requests[first : first + count] = given
        if entries.run_compiled(self._step, books.arrays, books.log, count, until):
            return []
        failed = books.log.used.item(0)
        unsent: list[Request] = books.log.requests[failed : max(first + count, failed + 1)].tolist()
        self.go_on_books(gave_up=True)
        return unsent

    def _told(self, request: Request) -> Request:
        """The request, once a user's `pricing` has had its say. Watchers hear of it."""
        action, side, _, who = request[:4]
        if side != BUYING and self.city.sellers.pricing is not None:
            self.city.price_as_told(np.array([who]), self.env.now, new=action == LIMIT)
            request = *request[:6], self.city.homes.ask.item(who), *request[7:]
        if self.watchers and side != BUYING:
            self._tell_of_seller("revision" if action == AMEND else "listing", who)
        elif self.watchers and action == LIMIT:
            self._tell_of_buyer("arrival", request[5], self._interval.buyers, who)
        return request

    def _send(self, request: Request) -> None:
        action, _, place, who = request[:4]
        now, fills, buyers, visits = request[8], [], self._interval.buyers, self._interval.visits
        try:
            if place >= 0 and (action != ADVANCE or isinstance(self._books, RealBooks)):
                fills = self._books.send(request)
        except NeedsBookError:
            self.go_on_books(gave_up=True)
            self._send(request)
            return
        except RuleError as error:
            raise located(error, self.city.places.names[place]) from error
        for fill in fills:
            entries.settle(self._views, fill, now)
            if self.watchers:
                ids = visits.id.item(fill[0]), self.city.homes.ask_id.item(fill[1])
                buyer_class = buyers.income_class.item(fill[0]) + 1
                self._tell(Event(now, "trade", place, *ids, fill[2], buyer_class))
        if self.watchers and action == ADVANCE and place >= 0:
            self._tell_of_buyer("expiry", visits.id.item(who), buyers, who)

    def _send_all(self, requests: Records) -> None:
        self._check_constants()
        requests["time"] = self.env.now
        unsent = requests.tolist() if self._one_by_one else self._run_compiled(-inf, requests)
        for request in unsent:
            self._send(request)
        self._set_alarm()

    def _count_clearings_from(self, start: float) -> None:
        self._clearing = start, 1, reached(round(start + self.regime.interval, 9), start)

    def _clearings(self) -> Process:
        while True:
            start, number, time = expected = self._clearing
            yield self.env.at(time, Phase.AUCTION)
            if self._clearing is not expected:  # Another interval has its own process.
                return
            # Rounded, so that ten intervals of 0.1 end at the publication and not just after it.
            following = round(start + (number + 1) * self.regime.interval, 9)
            self._clearing = start, number + 1, reached(following, time)
            if type(self.regime.rule).on_clear is not Rule.on_clear:
                requests = np.zeros(len(self.city.places), REQUEST)
                requests["action"], requests["book"] = CLEAR, np.arange(len(requests))
                self._send_all(requests)

    def _publications(self) -> Process:
        for step in range(self.recorder.done + 1, self.setup.steps + 1):
            yield self.env.at(float(step), Phase.PUBLICATION)
            self._close_log()
            self._end_step()
            self._tell(Event(self.env.now, "publication"))

    def _close_log(self) -> None:
        """Check what the books have done, and keep it if regret will be measured on it."""
        if isinstance(self._books, ArrayBooks):
            self._books.check()
        if self._flow is not None:
            self._flow[1].requests.append(self._books.requests())

    def _end_step(self) -> None:
        self._forget_step()
        city, interval, counts = self.city, self._interval, self._counts
        if self._flow is not None:
            (first_id, flow), self._flow = self._flow, None
            step = self.recorder.done + 1
            self.recorder.rounds.add(step, city, flow, *interval.learners_since(first_id))
        if city.learners:
            self._learn(*interval.learners_who_left())
        sales, detail = interval.sales(), partial(interval.detail, city.homes)
        self._publish(sales, interval.column("seller_price"), interval.taxes(sales), detail)
        interval.carry_over()
        self._books.renumber(interval.visits.id)
        counts.asks -= counts.trades  # Those left on sale count in the next step too.
        counts.bids[:] = counts.by_class[:] = 0

    def _before_change(self) -> float:
        self._close_log()
        self._forget_step()
        return self.env.now

    def _adapt(self, old: Regime) -> None:
        regime, now = self.regime, self.env.now
        self._interval.change_terms(self.city.buyers)
        if regime.interval != old.interval:
            self._count_clearings_from(now)
            self.env.start(self._clearings())
        if regime.rule_identity != old.rule_identity:
            self._change_rule()
            self._close_log()
        self._plan()

    def _change_rule(self) -> None:
        if isinstance(self._books, ArrayBooks):
            try:
                self._books.change_rule(self.regime.rule)
            except UnsupportedError:
                self.go_on_books()
        if isinstance(self._books, RealBooks):
            change_rule(self.open_books, self.regime.rule)
            self._books.begin()
        if not self.regime.rule.sealed:
            self._send_all(self._books.snapshot().uncrossing(self.env.now))
