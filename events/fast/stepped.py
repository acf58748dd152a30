"""The stepped clock as one process, which does each phase for all homes or buyers at once."""

from functools import partial
from math import inf

import numpy as np

from events.arrivals import arrive_together
from events.clock import Phase, Process, SteppedClock
from events.clock.books import located
from events.fast import all_homes
from events.fast.handover import hand_over_stepped
from events.fast.queueing import Shuffler
from events.listings import announce_asks
from events.publication import publish
from events.setup import Regime
from events.telling import tell_of_auctions, tell_of_seller
from market.compiler import NeedsBookError, UnsupportedError
from market.compiler.layout import REQUEST, REST, SELLING
from market.engines.round_engine import RoundEngine
from market.numerics.arrays import Ints, Records


class FastStepped:
    """Raises `UnsupportedError` or `NeedsBookError` if the rule needs real books."""

    engine = "compiled"

    def __init__(self, clock: SteppedClock) -> None:
        self._clock = clock
        places = clock.city.places
        self._rounds = RoundEngine(
            clock.regime.rule,
            len(places),
            clock.setup.keep_asks,
            clock.streams.rule,
            clock.seed,
            locate=partial(located, places.names),
        )
        self._shuffler = Shuffler(clock.streams.queue, len(places))
        self._room = all_homes.Room.for_homes(len(clock.city.homes.due))
        self._step = 0
        self._reached = Phase.PUBLICATION
        """The last phase of `_step` that this path will have carried out when it stops."""

    def start(self) -> None:
        """With the next step."""
        self._clock.env.start(self._steps())

    def adapt(self, old: Regime) -> None:
        """The regime has just changed."""
        clock = self._clock
        if clock.regime.built is not None:
            self._room = all_homes.Room.for_homes(len(clock.city.homes.due))
        if clock.regime.rule_identity != old.rule_identity:
            try:
                self._rounds.change_rule(clock.regime.rule, self._kept_asks())
            except (UnsupportedError, NeedsBookError) as why:
                self.hand_over(why)
                clock.driver.adapt(old)

    def hand_over(self, why: Exception | None = None) -> None:
        """To the processes. If this is called within a phase, that phase is finished here."""
        clock = self._clock
        snapshot = self._rounds.snapshot(self._kept_asks())
        places = range(len(snapshot.sequences))
        books = [snapshot.book(place, clock.streams.rule, self._rounds.now) for place in places]
        hand_over_stepped(clock, books, self._step, self._reached, why)

    def _steps(self) -> Process:
        clock = self._clock
        phases = (
            (Phase.LISTING, self._cut_and_list),
            (Phase.ARRIVAL, partial(arrive_together, clock)),
            (Phase.AUCTION, self._hold_auctions),
            (Phase.WITHDRAWAL, self._withdraw),
            (Phase.PUBLICATION, partial(publish, clock)),
        )
        for step in range(clock.recorder.done + 1, clock.setup.steps + 1):
            yield clock.env.at(step, Phase.REVISION)
            self._step = step
            for phase, carry_out in phases:
                if clock.driver is not self:
                    return
                self._reached = phase
                carry_out()

    def _cut_and_list(self) -> None:
        clock = self._clock
        city = clock.city
        room = self._room
        draws = clock.draws
        cut, new, on_sale = all_homes.cut_and_list(
            city.homes[:],
            city.terms[:],
            room[:],
            clock.env.now,
            clock.next_id,
            draws.reserve_shares.peek(len(room.is_due)),
            draws.list_prices.peek(len(room.is_due)),
        )
        draws.reserve_shares.skip(new)
        draws.list_prices.skip(new)
        clock.next_id += new
        self._just_listed = room.just_listed[:new]
        self._on_sale = room.on_sale[:on_sale]
        if clock.watchers or city.sellers.pricing is not None:
            announce_asks(clock, "revision", room.just_cut[:cut])
            announce_asks(clock, "listing", self._just_listed)

    def _hold_auctions(self) -> None:
        clock = self._clock
        now = clock.env.now
        kept, new = self._sellers_in_line()
        queue = self._shuffler.line_up(clock.city.homes, kept, new, clock.buyers, clock.counts)
        clock.queue = queue
        if clock.keeps_step_for_regret():
            clock.keep_for_regret(self._rounds.rules_for_trials())
        try:
            fills = self._rounds.clear(queue, now, clock.labels)
        except NeedsBookError as why:
            self._shuffler.take_back()
            self._reached = Phase.ARRIVAL
            self.hand_over(why)
            return
        count = len(fills.ask)
        sales = clock.sales.room_for(count)
        all_homes.settle_all(
            clock.city.homes[:],
            fills[:],
            queue.trader,
            clock.buyers.income_class,
            now,
            clock.draws.waits.take(count),
            sales,
        )
        clock.sales.count += count
        if clock.recorder.wants_detail:
            sales["aggressor"] = self._rounds.aggressors(fills)
        tell_of_auctions(clock)

    def _withdraw(self) -> None:
        clock = self._clock
        city = clock.city
        if city.terms.withdraw_after == inf:
            return
        most = len(self._on_sale)
        count = all_homes.withdraw_unsold(
            city.homes[:],
            city.terms[:],
            self._on_sale,
            clock.env.now,
            clock.draws.waits.peek(most),
            clock.withdrawals.room_for(most),
        )
        clock.draws.waits.skip(count)
        clock.withdrawals.count += count
        for home in clock.withdrawals.so_far["dwelling"].tolist() if clock.watchers else ():
            tell_of_seller(clock, "withdrawal", home)

    def _sellers_in_line(self) -> tuple[Ints, Ints]:
        """The kept asks and the new. A kept ask that was cut goes behind those that weren't."""
        clock = self._clock
        kept = clock.kept
        new = self._just_listed if clock.setup.keep_asks else self._on_sale
        if len(kept):
            was_cut = clock.city.homes.ask[kept] != clock.kept_ask
            kept = self._by_place(np.concatenate((kept[~was_cut], kept[was_cut])))
        return kept, self._by_place(new) if clock.city.has_built else new

    def _by_place(self, homes: Ints) -> Ints:
        return homes[self._clock.city.homes.place[homes].argsort(kind="stable")]

    def _kept_asks(self) -> Records:
        """The asks that real books would hold now, as `RoundEngine.snapshot` takes them."""
        homes = self._clock.city.homes
        has_been_in_a_round = homes.listed & (homes.listed_at <= self._rounds.now)
        (kept,) = (has_been_in_a_round & self._clock.setup.keep_asks).nonzero()
        asks = np.zeros(len(kept), REQUEST)
        asks["action"] = REST
        asks["side"] = SELLING
        asks["book"] = homes.place[kept]
        asks["position"] = kept
        asks["group"] = homes.occupant[kept] + 1
        asks["id"] = homes.ask_id[kept]
        asks["entered"] = homes.listed_at[kept]
        return asks
