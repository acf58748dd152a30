"""What a run on the continuous clock knows: who is in the city, and who is due when."""

from collections.abc import Callable
from dataclasses import dataclass
from math import floor, inf, nextafter
from typing import Any, NamedTuple, Protocol

import numpy as np

from city.buyers import Arrivals, Buyers
from city.demand import arrive
from city.homes import next_move
from city.learning import NO_CHOICE
from city.sellers import Sellers, cost_of_selling
from events.clock.calendar import HOME, Appointment, Calendar
from events.clock.clock import Clock, Driver, Event
from events.clock.timing import Phase
from events.clock.visits import EXPIRED, HOUSED, WAITING, ComingBuyers, Visits
from events.recording import Offers, Recorder
from events.regret import RecordedFlow
from events.setup import Regime, Setup
from market.engines.requests import Snapshot
from market.numerics.arrays import Floats, Ints, joined


class ContinuousDriver(Driver, Protocol):
    """What moves a city in continuous time."""

    def plan(self, coming: ComingBuyers) -> None:
        """Expect these buyers, and all else that is due before the step ends."""

    def snapshot(self) -> Snapshot:
        """The books as they stand, for regret's trials."""


@dataclass(eq=False)
class ClearingSchedule:
    """The times at which the books clear."""

    start: float
    interval: float
    done: int = 0

    @property
    def next_time(self) -> float:
        """It is rounded, so that ten intervals of 0.1 end at the publication and not after it."""
        return round(self.start + (self.done + 1) * self.interval, 9)


class _Terms(NamedTuple):
    """The taxes and multiples under which bids were made, from one id on."""

    first_id: int
    buyers: Buyers


class ContinuousClock(Clock):
    """Each place's book lives through the whole run. Step t is the time from t-1 to t."""

    change_phase = Phase.CHANGE_AFTER_PUBLICATION
    waits_a_block = 256
    driver: ContinuousDriver

    def __init__(self, setup: Setup, seed: int, recorder: Recorder) -> None:
        super().__init__(setup, seed, recorder)
        self.visits = Visits()
        self.calendar = Calendar(self._still_holds)
        self.clearings = ClearingSchedule(0.0, self.regime.interval)
        self.steps_planned = 0
        self.flow: RecordedFlow | None = None
        """What the books are sent in this step, if regret will be measured on it."""
        self._first_id_of_step = 0
        self._terms = [_Terms(0, self.city.buyers)]

    def next_change_time(self) -> float:
        """Now or, if something has just happened, the moment after."""
        now = self.env.now
        return nextafter(now, inf) if self.calendar.latest == now else now

    def watch(self, watcher: Callable[[Event], object]) -> None:
        """The fast path runs ahead of SimPy's time, and so cannot be watched."""
        self.driver.hand_over()
        super().watch(watcher)

    def plan_next_step(self) -> None:
        """Draw the buyers of the step that begins."""
        self.steps_planned += 1
        self._first_id_of_step = self.next_id
        self._draw_buyers()
        patience = self.regime.bid_patience
        if self.city.learning_buyers and self.recorder.rounds.wants(self.steps_planned, patience):
            self.flow = RecordedFlow(self.driver.snapshot(), [], patience)

    def is_on_sale(self, home: int) -> bool:
        """Whether a home is listed."""
        return bool(self.city.homes.listed[home])

    def schedule_next_move(self, home: int) -> None:
        """Have a household woken when it is next to list, cut or withdraw."""
        time = next_move(self.city.homes, home, self.env.now, self.city.terms)
        self.calendar.set(float(time), HOME, home)

    def after_sale(self, row: int, home: int) -> None:
        """The seller's wait is over, and that of the new household begins."""
        self.visits.state[row] = HOUSED
        self.calendar.wake(HOME, home)
        self.schedule_next_move(home)

    def bid_ids(self, rows: Any) -> Any:
        """A bid is numbered as its buyer arrives."""
        return self.visits.id[rows]

    def close_step(self) -> None:
        """Keep the step, if regret will be measured on it."""
        if self.flow is not None:
            if self.books.notes is not None:
                self.flow.requests.append(self.books.notes.requests())
            came = (self.visits.id >= self._first_id_of_step) & self._is_learner()
            learners = self.buyers.rows(came)
            step = self.recorder.done + 1
            self.recorder.rounds.add(step, self.city, self.flow, self.visits.id[came], learners)
        self.flow = self.books.notes = None

    def buyers_who_left(self) -> tuple[Arrivals, Floats]:
        """Those who are still waiting count in the step in which they leave."""
        left = ((self.visits.state == HOUSED) | (self.visits.state == EXPIRED)) & self._is_learner()
        return self.buyers.rows(left), self.prices_paid()[left]

    def carry_over(self) -> None:
        """The buyers who wait stay in the table, and the homes on sale count in the next step."""
        counts = self.counts
        counts.asks -= counts.trades
        if len(withdrawals := self.withdrawals.so_far):
            np.subtract.at(counts.asks, withdrawals["place"], 1)
        counts.bids[:] = 0
        counts.arrivals[:] = 0
        counts.priced_out[:] = 0
        self.buyers = self.buyers.rows(self.visits.carry_over(self.env.now))
        if self.books:
            self.books.row_of = self.visits.waiting()
        super().carry_over()

    def _draw_buyers(self) -> None:
        """A Poisson number of them, at independent and uniform times, is a Poisson process."""
        now = self.env.now
        rng = self.streams.arrival
        step_ends = min(floor(now) + 1, self.setup.steps)
        rates = self.city.buyers.arrivals.tolist()  # One by one is quicker, and the same.
        counts = np.array([rng.poisson(rate * (step_ends - now)) for rate in rates])
        priced_out = np.empty_like(counts)
        new = arrive(self.city, counts, priced_out)
        times = rng.uniform(now, step_ends, counts.sum())
        self.buyers = joined(self.buyers, new)
        self.calendar.step_ends = step_ends
        coming = ComingBuyers(
            rows=self.visits.expect(len(new.bid)),
            times=times[: len(new.bid)],
            priced_out_classes=np.arange(len(counts)).repeat(priced_out),
            priced_out_times=times[len(new.bid) :],
        )
        self.driver.plan(coming)

    def _still_holds(self, appointment: Appointment) -> bool:
        """A sale, or a change, may have given a household another time."""
        if appointment.kind != HOME:
            return True
        city = self.city
        return appointment.time == next_move(city.homes, appointment.who, self.env.now, city.terms)

    def _make_change(self, regime: Regime) -> None:
        if self.env.now < self.setup.steps:
            super()._make_change(regime)
        else:  # It comes after the last publication, and must not touch what is measured then.
            self.tell(Event(self.env.now, "change"))

    def _adapt(self, old: Regime, old_sellers: Sellers) -> None:
        """The buyers who were still to come in this step are drawn anew."""
        regime = self.regime
        self.draws.adopt(self.city, old_sellers, since=self.env.now)
        if _multiples(self.city.buyers) != _multiples(self._terms[-1].buyers):
            self.buyers.bid_choice[:] = NO_CHOICE  # What these earn is no guide to other multiples.
        self._terms.append(_Terms(self.next_id, self.city.buyers))
        if regime.interval != old.interval:
            self.clearings = ClearingSchedule(self.env.now, regime.interval)
        if (regime.rule.name, regime.rule.seller_power) != (old.rule.name, old.rule.seller_power):
            self.flow = self.books.notes = None  # A trial knows only the rule that it began with.
        self.driver.adapt(old)
        self._draw_buyers()

    def _is_learner(self) -> Any:
        return self.buyers.bid_choice != NO_CHOICE

    def _taxes(self) -> float:
        """A buyer pays on the terms under which it bid, for its budget may cover no others."""
        if not any(terms.buyers.has_taxes for terms in self._terms):
            return 0.0
        sales = self.sales.so_far
        first_ids = [terms.first_id for terms in self._terms]
        bid_under = np.searchsorted(first_ids, self.bid_ids(sales["buyer"]), "right") - 1
        owed = np.empty(len(sales))
        for number in np.unique(bid_under).tolist():
            own = bid_under == number
            buyers = self._terms[number].buyers
            owed[own] = buyers.tax(sales["buyer_class"][own], sales["price"][own])
        return float(owed.sum())

    def _offers(self) -> tuple[Offers, Offers]:
        """As on the stepped clock, a bid counts in one step, the one in which it trades or
        expires, and an ask in every step in which it is on sale."""
        homes = self.city.homes
        sales = self.sales.so_far
        by_id = self.visits.id.argsort()
        expired = by_id[self.visits.state[by_id] == EXPIRED]
        waiting = by_id[self.visits.state[by_id] == WAITING]
        listed = homes.listed
        on_sale = _asks(homes.place[listed], homes.ask[listed], homes.reserve[listed])
        ended = np.append(sales, self.withdrawals.so_far)
        asks = joined(on_sale, _asks(ended["place"], ended["ask"], ended["reserve"]))
        bids = _bids(self.buyers.rows(np.append(expired, sales["buyer"])))
        return joined(bids, asks), joined(_bids(self.buyers.rows(waiting)), on_sale)


def _multiples(buyers: Buyers) -> object:
    return getattr(buyers.bidding, "multiples", None)


def _bids(buyers: Arrivals) -> Offers:
    return Offers(
        buyers.place, np.ones(len(buyers.bid), bool), buyers.bid, buyers.reservation_price
    )


def _asks(place: Ints, ask: Floats, reserve: Floats) -> Offers:
    return Offers(place, np.zeros(len(ask), bool), ask, cost_of_selling(ask, reserve))
