"""Continuous time: each arrival, listing, revision and expiry happens at a time of its own."""

from contextlib import suppress
from functools import cached_property, partial
from math import floor, inf, nextafter
from typing import Any

import numpy as np

from city.buyers import Arrivals
from city.loops import Sales
from events import agenda, entries
from events.agenda import ARRIVAL, EXPIRY, HORIZON, KINDS, LATEST, PRICED_OUT, TIMER
from events.books import change_rule, located, open_books
from events.clock import Clock, Event
from events.entries import EXPIRED, GONE, HOUSED, NEXT_ID, SOLD, WAITING, WAITS_TAKEN, Step, Visits
from events.recording import Deals, Detail, Offers
from events.regret import Flow
from events.setup import Regime
from events.timing import Phase, Process, reached
from market import OrderBook, Rule, RuleError
from market.compiler import NeedsBookError, UnsupportedError
from market.compiler.layout import (
    ADVANCE,
    AMEND,
    BUYING,
    CANCEL_ALL,
    CLEAR,
    LIMIT,
    REQUEST,
    Records,
)
from market.lasting.array_books import ArrayBooks
from market.lasting.real_books import RealBooks, Request, Snapshot
from market.numerics.arrays import Floats, Ints, joined

_SALE = entries.SALE.split()


class ContinuousClock(Clock):
    """Each location's book lives through the whole run.

    A stretch of time in which nobody looks on runs compiled, as one SimPy event. It ends at the
    next publication, clearing, change or event of a user's process.
    """

    change_phase, waits_a_draw = Phase.CHANGE_AFTER_PUBLICATION, 256
    remade = (*Clock.remade, "_step", "_views", "_alarm")

    def _prepare(self) -> None:
        whole, real = np.empty(0, np.int64), np.empty(0)
        self._buyers, self._visits = (
            Arrivals(whole, whole, real, real, whole),
            Visits(whole, whole, real),
        )
        self._agenda, self._sales = agenda.empty_agenda(), np.empty((len(_SALE), 0))
        self._tally = np.array([1, 0, 0, 0])
        self._terms = [(0, self.city.buyers)]  # From which id on bids were made under which taxes.
        self._planned = 0
        self._flow: tuple[int, Snapshot, list[Records]] | None = None
        self._count_clearings_from(0.0)
        rule, places, rng = self.regime.rule, len(self.city.places), self._streams.rule
        self._books: ArrayBooks | RealBooks
        if self.setup.engine != "book" and not self.recorder.on_order_event:
            with suppress(UnsupportedError, NeedsBookError):
                self._books = ArrayBooks(rule, places, rng, self._seed)
                return
        self._books = RealBooks(
            dict(enumerate(open_books(places, rule, rng, self.recorder.on_order_event)))
        )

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
        city, counts = self.city, self._counts
        return Step(
            agenda=self._agenda,
            homes=city.homes,
            buyers=self._buyers,
            visits=self._visits,
            price=city.price,
            habit=city.sellers.habit,
            bid_patience=float(self.regime.bid_patience),
            waits=self._waits.peek(self._tally[WAITS_TAKEN] + len(self._buyers.bid)),
            by_place=counts.by_place,
            by_class=counts.by_class,
            sales=self._sales,
            tally=self._tally,
        )

    @cached_property
    def _views(self) -> Any:
        return entries.viewed(self._step)

    def _forget_step(self) -> None:
        """Some of its parts are about to be replaced."""
        self._waits.take(self._tally[WAITS_TAKEN])
        self._tally[WAITS_TAKEN] = 0
        for name in ("_step", "_views"):
            vars(self).pop(name, None)

    def _planning(self) -> Process:
        while self._planned < self.setup.steps:
            yield self.env.at(float(self._planned), Phase.PLANNING)
            self._planned += 1
            self._plan()
            if self.city.learners and self.recorder.rounds.wants(
                self._planned, self.regime.bid_patience
            ):
                self._flow = self._tally.item(NEXT_ID), self._books.snapshot(), []

    def _plan(self) -> None:
        """The buyers until the next publication, before which nothing that they look at changes.

        A Poisson number of them at independent, uniform times is a Poisson process.
        """
        self._forget_step()
        city, now, rng = self.city, self.env.now, self._streams.arrival
        horizon = self._agenda.moments[HORIZON] = min(floor(now) + 1, self.setup.steps)
        counts = rng.poisson(city.buyers.arrivals * (horizon - now))
        new = city.arrive(counts, priced_out := np.empty_like(counts))
        (homes,), (old,) = (
            (city.homes.due < horizon).nonzero(),
            (self._visits.expires < horizon).nonzero(),
        )
        times = (
            rng.uniform(now, horizon, counts.sum()),
            city.homes.due[homes],
            self._visits.expires[old],
        )
        known, coming = len(self._buyers.bid), len(new.bid)
        due = (
            np.arange(known, known + coming) * KINDS + ARRIVAL,
            np.arange(len(counts)).repeat(priced_out) * KINDS + PRICED_OUT,
            homes * KINDS + TIMER,
            old * KINDS + EXPIRY,
        )
        visits = np.zeros(coming, np.int64), np.zeros(coming, np.int64), np.full(coming, inf)
        self._buyers = joined(self._buyers, new)
        self._visits = joined(self._visits, Visits(*visits))
        sold, self._sales = (
            self._sales[:, : self._tally[SOLD]],
            np.empty((len(_SALE), known + coming)),
        )
        self._sales[:, : sold.shape[1]] = sold
        room = len(city.homes.due) + 2 * (known + coming)
        self._agenda = agenda.replanned(
            self._agenda, np.concatenate(times), np.concatenate(due), room
        )
        agenda.queue_next(self._agenda, city.homes.due, now)
        bids = np.bincount(new.place, minlength=len(city.places))
        self._books.begin(bids, city.places.dwellings)
        self._set_alarm()

    def _set_alarm(self) -> None:
        """Have SimPy wake the city for its next entry. An alarm that was set before is void."""
        self._alarm = None
        if (
            time := agenda.next_time(self._views.agenda if self._one_by_one else self._agenda)
        ) < inf:
            self._alarm = self.env.at(float(time), Phase.TRADING)
            self._alarm.callbacks.append(self._wake)

    @property
    def _one_by_one(self) -> bool:
        return bool(
            self.watchers or self.city.sellers.pricing or isinstance(self._books, RealBooks)
        )

    def _wake(self, alarm: object) -> None:
        if alarm is not self._alarm:
            return
        self._check_constants()
        if self._one_by_one:
            self._send(self._told(entries.begin_entry(self._views)))
            entries.end_entry(self._views)
        elif unsent := self._run_compiled(max(self.env.peek(), nextafter(self.env.now, inf))):
            self._send(unsent[0])
            entries.end_entry(self._views)
        self._set_alarm()

    def _check_constants(self) -> None:
        if isinstance(self._books, ArrayBooks) and not self._books.rules.can_run():
            self.go_on_books()

    def _run_compiled(self, until: float, given: Records | None = None) -> list[Request]:
        """If the hooks give up, the run goes on real books, and this gives what is left to send."""
        books, count = self._books, 0 if given is None else len(given)
        assert isinstance(books, ArrayBooks)
        books.make_room(count or len(self._agenda.times) + 1)
        first = books.log.used.item(0)
        books.log.requests[first : first + count] = (
            books.log.requests[:0] if given is None else given
        )
        if entries.run_compiled(self._step, books.arrays, books.log, count, until):
            return []
        failed = books.log.used.item(0)
        self.go_on_books(gave_up=True)
        return books.log.requests[failed : max(first + count, failed + 1)].tolist()  # type: ignore[no-any-return]

    def _told(self, request: Request) -> Request:
        """The request, once a user's `pricing` has had its say. Watchers hear of it."""
        action, side, _, who = request[:4]
        if side != BUYING and self.city.sellers.pricing:
            self.city.price_as_told(np.array([who]), self.env.now, new=action == LIMIT)
            request = *request[:6], self.city.homes.ask.item(who), *request[7:]
        if self.watchers and side != BUYING:
            self._tell_of_seller("revision" if action == AMEND else "listing", who)
        elif self.watchers and action == LIMIT:
            self._tell_of_buyer("arrival", request[5], self._buyers, who)
        return request

    def _send(self, request: Request) -> None:
        action, _, place, who = request[:4]
        now, fills = request[8], []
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
                ids = self._visits.id.item(fill[0]), self.city.homes.ask_id.item(fill[1])
                buyer_class = self._buyers.income_class.item(fill[0]) + 1
                self._tell(Event(now, "trade", place, *ids, fill[2], buyer_class))
        if self.watchers and action == ADVANCE and place >= 0:
            self._tell_of_buyer("expiry", self._visits.id.item(who), self._buyers, who)

    def _send_all(self, requests: Records) -> None:
        self._check_constants()
        requests["time"] = self.env.now
        for request in (
            requests.tolist() if self._one_by_one else self._run_compiled(-inf, requests)
        ):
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
            self._flow[2].append(self._books.requests())

    def _end_step(self) -> None:
        self._forget_step()
        city, buyers, visits, counts = self.city, self._buyers, self._visits, self._counts
        sold = dict(zip(_SALE, self._sales[:, : self._tally[SOLD]], strict=True))
        buyer = sold["buyer"].astype(np.int64)
        place, seller_class = buyers.place[buyer], sold["seller_class"].astype(np.int64)
        sales = Sales(place, buyers.income_class[buyer], seller_class, sold["price"])
        if self._flow is not None:
            (first_id, start, sent), self._flow = self._flow, None
            came = (visits.id >= first_id) & (visits.state > 0) & (buyers.way >= 0)
            flow = Flow(start, sent, self.regime.bid_patience)
            self.recorder.rounds.add(
                self.recorder.done + 1, city, flow, visits.id[came], buyers.rows(came)
            )
        if city.learners:
            left = ((visits.state == HOUSED) | (visits.state == EXPIRED)) & (buyers.way >= 0)
            paid = np.full(len(left), np.nan)
            paid[buyer] = sales.price
            self._learn(buyers.rows(left), paid[left])
        taxes = self._taxes(visits.id[buyer], sales)
        self._publish(sales, sold["seller_price"], taxes, partial(self._detail, sold, sales))
        (stay,) = ((visits.state == WAITING) | (visits.expires < inf)).nonzero()
        stay = stay[visits.id[stay].argsort()]
        state = np.where(visits.state[stay] == WAITING, WAITING, GONE)
        self._buyers, self._visits = (
            buyers.rows(stay),
            Visits(visits.id[stay], state, visits.expires[stay]),
        )
        self._books.renumber(self._visits.id)
        counts.asks -= counts.trades  # Those left on sale count in the next step too.
        counts.bids[:] = counts.by_class[:] = self._tally[SOLD] = 0

    def _taxes(self, bid_id: Ints, sales: Sales) -> float:
        """A buyer pays on the terms under which it bid, for its budget may cover no others."""
        if not any(terms.has_taxes for _, terms in self._terms):
            return 0.0
        total, later = 0.0, np.zeros(len(bid_id), bool)
        for first_id, terms in reversed(self._terms):
            if later.all():
                break
            own = (bid_id >= first_id) & ~later
            total += (
                terms.tax(sales.buyer_class[own], sales.price[own]).sum()
                if terms.has_taxes
                else 0.0
            )
            later |= own
        return float(total)

    def _detail(self, sold: dict[str, Any], sales: Sales) -> Detail:
        """As on the stepped clock, a bid counts in one step, the one in which it trades or
        expires, and an ask in every step in which it is on sale."""
        homes, buyers, visits, buyer = (
            self.city.homes,
            self._buyers,
            self._visits,
            sold["buyer"].astype(int),
        )
        deals = Deals(
            **sales._asdict(),
            **{name: sold[name] for name in ("time", "seller_price", "ask")},
            **{name: sold[name].astype(np.int64) for name in ("dwelling", "ask_id", "aggressor")},
            bid_id=visits.id[buyer],
            bid=buyers.bid[buyer],
            time_on_market=sold["time"] - sold["listed_at"],
            reservation_price=buyers.reservation_price[buyer],
        )
        by_id, unsold = visits.id.argsort(), (homes.place[homes.listed], homes.ask[homes.listed])
        expired, waiting = (by_id[visits.state[by_id] == state] for state in (EXPIRED, WAITING))
        asks = np.append(unsold[0], deals.place), np.append(unsold[1], deals.ask)
        offers = _offers(buyers.rows(np.append(expired, buyer)), *asks)
        return Detail(deals, offers, _offers(buyers.rows(waiting), *unsold))

    def _before_change(self) -> float:
        self._close_log()
        self._forget_step()
        return self.env.now

    def _adapt(self, old: Regime) -> None:
        regime, now = self.regime, self.env.now
        self._terms.append((self._tally.item(NEXT_ID), self.city.buyers))
        if getattr(old.behaviour.buyers.bidding, "multiples", None) != getattr(
            self.city.buyers.bidding, "multiples", None
        ):
            self._buyers.way[:] = -1  # What these bids earn is no guide to other ways.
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
            self._send_all(_uncrossing(self._books.snapshot(), self.env.now))


def _uncrossing(books: Snapshot, now: float) -> Records:
    """A sealed rule lets orders cross. They meet its continuous successor in their order."""
    orders, parts = books.orders, [books.orders[:0]]
    orders = orders[(orders["expires"] > now) | (orders["expires"] == 0)]
    orders["action"] = LIMIT
    for own in np.split(orders, np.flatnonzero(np.diff(orders["book"])) + 1):
        bids, asks = own["price"][own["side"] == BUYING], own["price"][own["side"] != BUYING]
        if bids.max(initial=-inf) >= asks.min(initial=inf):
            parts += [own[:1].copy(), own[own["sequence"].argsort()]]
            parts[-2]["action"] = CANCEL_ALL
    return np.concatenate(parts, dtype=REQUEST)


def _offers(bids: Arrivals, ask_place: Ints, ask: Floats) -> Offers:
    place = np.append(bids.place, ask_place)
    limits = np.append(bids.bid, ask), np.append(bids.reservation_price, ask)
    return Offers(place, np.arange(len(place)) < len(bids.place), *limits)
