"""The continuous clock in stretches: all that happens until SimPy's next event is one event.

A stretch ends at the next publication, clearing, change, or event of a user's process.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from math import inf, nextafter

import numpy as np

from events.arrivals import demand
from events.clock import ContinuousClock, Phase, Process
from events.clock.visits import ComingBuyers
from events.fast import agenda, moves
from events.fast.handover import hand_over_continuous
from events.publication import publish
from events.setup import Regime
from market import Rule
from market.compiler import NeedsBookError, UnsupportedError
from market.compiler.layout import CLEAR, REQUEST
from market.engines.array_books import ArrayBooks
from market.engines.requests import Snapshot
from market.numerics.arrays import Records

_SPARE_MOVES = 1_000
"""A stretch makes room for the planned moves and so many more. Then it pauses to make more."""


class FastContinuous:
    """Raises `UnsupportedError` or `NeedsBookError` if the rule or the sellers need real books."""

    engine = "compiled"

    def __init__(self, clock: ContinuousClock) -> None:
        if clock.city.sellers.pricing is not None:
            raise NeedsBookError
        self._clock = clock
        places = len(clock.city.places)
        self._books = ArrayBooks(clock.regime.rule, places, clock.streams.rule, clock.seed)
        self._agenda = agenda.empty_agenda()
        self._alarms = 0
        self._slots = np.zeros(len(clock.city.homes.due), np.uint16)

    def start(self) -> None:
        """From where the clock stands."""
        for process in (demand(self._clock), self._clearings(), self._publications()):
            self._clock.env.start(process)
        self._set_alarm()

    def plan(self, coming: ComingBuyers) -> None:
        """Put these buyers on the agenda, and all else that is due before the step ends."""
        clock = self._clock
        city = clock.city
        self._close_log()
        self._agenda = agenda.replanned(
            self._agenda,
            coming,
            city.homes,
            city.terms,
            clock.visits.carried_expiries().copy(),
            clock.env.now,
            float(clock.calendar.step_ends),
        )
        bids = np.bincount(clock.buyers.place[coming.rows], minlength=len(city.places))
        self._books.begin(bids, asks=city.places.dwellings)
        if clock.flow is not None:  # It has taken in the log so far.
            self._books.restart()
        self._set_alarm()

    def snapshot(self) -> Snapshot:
        """The books as they stand. Their log starts again from here."""
        return self._books.restart()

    def adapt(self, old: Regime) -> None:
        """The regime has just changed."""
        clock = self._clock
        regime = clock.regime
        self._slots = np.resize(self._slots, len(clock.city.homes.due))
        if regime.interval != old.interval:
            clock.env.start(self._clearings())
        if clock.city.sellers.pricing is not None:
            self.hand_over()
        elif regime.rule_identity != old.rule_identity:
            try:
                self._close_log()
                self._books.change_rule(regime.rule)
                if not regime.rule.sealed:
                    self._send(self._books.start.uncrossing(clock.env.now))
            except (UnsupportedError, NeedsBookError) as why:
                self.hand_over(why)
        if clock.driver is not self:
            clock.driver.adapt(old)

    def hand_over(self, why: Exception | None = None) -> None:
        """To the processes, from the last move that was made."""
        clock = self._clock
        if clock.flow is not None:
            clock.flow.requests.append(self._books.requests())
        hand_over_continuous(clock, self._books.real_books(clock.env.now), self._agenda, why)

    def _set_alarm(self) -> None:
        """Have SimPy wake the city for its next appointment. An earlier alarm is void."""
        self._alarms += 1
        time = agenda.next_time(self._agenda[:])
        if time < inf:
            alarm = self._clock.env.at(time, Phase.TRADING)
            alarm.callbacks.append(partial(self._run_stretch, self._alarms))

    def _run_stretch(self, alarm: int, _: object) -> None:
        clock = self._clock
        if alarm != self._alarms or clock.driver is not self:
            return
        books = self._books
        until = max(clock.env.peek(), nextafter(clock.env.now, inf))
        most = len(self._agenda.planned) + _SPARE_MOVES
        books.make_room(most)
        try:
            books.rules.must_run()
            with self._stretch(most) as stretch:
                is_done = moves.run_stretch(stretch, books.arrays, books.log, until, most)
            if not is_done:
                raise NeedsBookError
        except NeedsBookError as why:
            self.hand_over(why)
        else:
            self._set_alarm()

    @contextmanager
    def _stretch(self, most_moves: int) -> Iterator[moves.Stretch]:
        """The city with room for so many moves. The clock then takes in what they have done."""
        clock = self._clock
        draws = clock.draws
        most_sales = len(clock.buyers.bid)
        may_withdraw = clock.city.terms.withdraw_after < inf
        self._agenda = agenda.with_room(self._agenda, most_moves + most_sales)
        progress = np.zeros(1, moves.PROGRESS)
        progress["next_id"] = clock.next_id
        yield moves.Stretch(
            agenda=self._agenda,
            homes=clock.city.homes,
            terms=clock.city.terms,
            buyers=clock.buyers,
            bid_patience=float(clock.regime.bid_patience),
            visits=clock.visits.records,
            slots=self._slots,
            bids=clock.counts.bids,
            asks=clock.counts.asks,
            arrivals=clock.counts.arrivals,
            priced_out=clock.counts.priced_out,
            waits=draws.waits.peek(most_moves + most_sales),
            reserve_shares=draws.reserve_shares.peek(most_moves),
            list_price_draws=draws.list_prices.peek(most_moves),
            sales=clock.sales.room_for(most_sales),
            withdrawals=clock.withdrawals.room_for(most_moves if may_withdraw else 0),
            progress=progress,
        )
        clock.next_id, listings, sales, withdrawals = progress.item()
        draws.waits.skip(sales + withdrawals)
        draws.reserve_shares.skip(listings)
        draws.list_prices.skip(listings)
        clock.sales.count += sales
        clock.withdrawals.count += withdrawals
        clock.calendar.latest = self._agenda.cursor["latest"].item()

    def _send(self, requests: Records) -> None:
        """Have the books carry out all of these or, if it raises `NeedsBookError`, none."""
        trades = self._books.send_all(requests)
        with self._stretch(most_moves=0) as stretch:
            moves.settle_trades(stretch, trades, self._clock.env.now)
        self._set_alarm()

    def _clearings(self) -> Process:
        clock = self._clock
        schedule = clock.clearings
        requests = np.zeros(len(clock.city.places), REQUEST)
        requests["action"] = CLEAR
        requests["book"] = np.arange(len(requests))
        while True:
            yield clock.env.at(schedule.next_time, Phase.AUCTION)
            if clock.clearings is not schedule or clock.driver is not self:
                return
            if type(clock.regime.rule).on_clear is not Rule.on_clear:
                requests["time"] = clock.env.now
                try:
                    self._send(requests)
                except NeedsBookError as why:
                    self.hand_over(why)
                    return
            schedule.done += 1

    def _publications(self) -> Process:
        clock = self._clock
        for step in range(clock.recorder.done + 1, clock.setup.steps + 1):
            yield clock.env.at(step, Phase.PUBLICATION)
            if clock.driver is not self:
                return
            self._close_log()
            publish(clock)
            self._books.renumber(clock.visits.id.copy())

    def _close_log(self) -> None:
        """Check what the books have done, and keep it if regret will be measured on it."""
        self._books.check()
        if self._clock.flow is not None:
            self._clock.flow.requests.append(self._books.requests())
