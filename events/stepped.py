"""The paper's clock: everybody moves in lockstep, at times 1, 2, 3 ..."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import tee
from math import floor
from typing import Any

import numpy as np
import simpy

from city.loops import Sales
from events import bulk
from events.books import change_rule, open_books
from events.clock import Clock, Event, Kind
from events.engines import BookEngine, Engine, HookEngine, KeptAsksEngine, KernelEngine, Outcome
from events.handover import Handover
from events.queueing import Queue
from events.recording import Deals, Detail, Offers
from events.regret import Flow
from events.setup import Regime
from events.timing import Phase, Process
from market import OrderBook
from market.compiler import NeedsBookError, UnsupportedError
from market.compiler.layout import REQUEST
from market.lasting.real_books import Snapshot
from market.numerics.arrays import Ints
from market.unit_rounds import Labels


class SteppedClock(Clock):
    """Three processes wake at each step, in turn: sellers, buyers and auctions."""

    change_phase = Phase.CHANGE_BEFORE_STEP

    def _prepare(self) -> None:
        self._kept, self._kept_limit, self._next_id = np.empty(0, np.int32), np.empty(0), 1
        self._queue = Queue(self.city, self._streams.queue, self._counts)
        self._handover = Handover(self.city, self.recorder, self.setup.keep_asks)
        self._engine: Engine | None = None
        self._make_room()
        self._choose_engine()

    def _start_processes(self) -> None:
        # They share one event a step. Each joins the next as its turn ends, which keeps the order.
        actions = self._cut_and_list, self._arrive, self._hold_auctions
        times = map(float, range(self.recorder.done + 1, self.setup.steps + 1))
        steps = (self.env.at(now, Phase.AUCTION) for now in times)
        for action, moments in zip(actions, tee(steps, len(actions)), strict=True):
            self.env.start(self._every_step(moments, action))

    @property
    def engine(self) -> str:
        """The name of the engine that clears the steps now."""
        assert self._engine is not None
        return self._engine.name

    @property
    def open_books(self) -> Sequence[OrderBook]:
        """The real books, if the run is on them."""
        return self._engine.books if isinstance(self._engine, BookEngine) else ()

    def go_on_books(self) -> None:
        """Move from compiled hooks to real books, for good."""
        if isinstance(self._engine, HookEngine | KeptAsksEngine):
            books, names = self._engine.real_books(), self.city.places.names
            self._engine = BookEngine(books, names, self.setup.keep_asks)

    def next_change_time(self) -> float:
        """The next step."""
        return floor(self.env.now) + 1

    def _every_step(self, moments: Iterator[simpy.Event], action: Callable[[Any], None]) -> Process:
        for moment in moments:
            action((yield moment))

    def _cut_and_list(self, now: float) -> None:
        city, room, first_id = self.city, self._room_for_sellers, self._next_id
        cuts, new, on_sale = bulk.cut_and_list(
            city.homes[:], city.sellers.habit[:], city.price, now, first_id, room
        )
        self._just_listed, self._on_sale = room[0][1, :new], room[0][2, :on_sale]
        self._next_id += new
        if city.sellers.pricing is not None or self.watchers:
            self._ask_and_tell("revision", room[0][0, :cuts], now)
            self._ask_and_tell("listing", self._just_listed, now)

    def _ask_and_tell(self, kind: Kind, homes: Ints, now: float) -> None:
        self.city.price_as_told(homes, now, new=kind == "listing")
        for home in homes.tolist() if self.watchers else ():
            self._tell_of_seller(kind, home)

    def _arrive(self, now: float) -> None:
        self._buyers = self.city.arrive(self._counts.arrivals, self._counts.priced_out)
        self._first_bid_id = self._next_id
        self._next_id += len(self._buyers.bid)
        if self.watchers:
            self._tell_of_buyers("arrival", np.arange(len(self._buyers.bid)))

    def _hold_auctions(self, now: float) -> None:
        city, buyers = self.city, self._buyers
        self._queue.line_up(*self._sellers_in_line(), buyers)
        if city.learners and self.recorder.rounds.wants(int(now)):
            self._keep_round(now)
        self._fills, self._aggressor = self._clear(now)
        sales = self._sales = self._settle(now)
        if self.watchers:
            self._tell_of_outcomes()
        if city.learners:
            trades = self._fills.bid, self._queue.trader, sales.price
            self._learn(buyers, bulk.paid_by(len(buyers.bid), *trades))
        taxes = (
            city.buyers.tax(sales.buyer_class, sales.price).sum() if city.buyers.has_taxes else 0.0
        )
        self._publish(sales, self._fills.seller_price, taxes, self._detail)
        if self.watchers:
            self._tell(Event(now, "publication"))

    def _sellers_in_line(self) -> tuple[Ints, Ints]:
        """The kept asks and the new. A kept ask that was cut goes behind those that weren't."""
        kept, new = self._kept, self._just_listed if self.setup.keep_asks else self._on_sale
        if len(kept):
            cut = self.city.homes.ask[kept] != self._kept_limit
            kept = self._by_place(np.concatenate((kept[~cut], kept[cut])))
        # Homes that were built during the run are numbered after all the others.
        return kept, new if self.city.places is self.setup.places else self._by_place(new)

    def _by_place(self, homes: Ints) -> Ints:
        return homes[self.city.homes.place[homes].argsort(kind="stable")]

    def _keep_round(self, now: float) -> None:
        assert self._engine is not None
        start = Snapshot(self._engine.rules(), np.empty(0, REQUEST), self._queue.kept.copy())
        flow = Flow(start, [self._queue.as_requests(self._labels(), now)])
        ids = self._first_bid_id + np.arange(len(self._buyers.bid))
        self.recorder.rounds.add(int(now), self.city, flow, ids, self._buyers)

    def _settle(self, now: float) -> Sales:
        homes, queue, fills = self.city.homes, self._queue, self._fills
        trades, sales = (
            (fills.bid, fills.ask, queue.trader),
            np.empty((3, len(fills.ask)), np.int64),
        )
        waits = self._waits.take(len(fills.ask))
        bulk.close_sales(homes[:], trades, self._buyers.income_class, now, waits, sales)
        if self.setup.keep_asks:
            in_line = queue.trader[~queue.rounds.is_bid]
            self._kept = in_line[homes.listed[in_line]]
            self._kept_limit = homes.ask[self._kept]
            if isinstance(self._engine, KernelEngine):
                self._handover.note(queue)
        return Sales(sales[0], sales[1], sales[2], fills.price)

    def _make_room(self) -> None:
        self._counts.arrivals[:] = self.city.buyers.arrivals
        homes = len(self.city.homes.due)
        self._room_for_sellers = np.empty((3, homes), np.int32), *np.empty((2, homes), bool)

    def _before_change(self) -> float:
        return max(self.env.now - 1, 0.0)  # So that this step's chance is the new one.

    def _adapt(self, old: Regime) -> None:
        self._make_room()
        if self.regime.rule_identity != old.rule_identity:
            self._choose_engine()

    def _choose_engine(self) -> None:
        """The fastest that the rule allows. A run on books stays on them, as they hold state."""
        if isinstance(self._engine, HookEngine | KeptAsksEngine):
            with suppress(UnsupportedError):
                return self._engine.arrays.change_rule(self.regime.rule)
        self.go_on_books()
        if self.open_books:
            return change_rule(self.open_books, self.regime.rule)
        self._engine = self._new_engine()
        return None

    def _new_engine(self) -> Engine:
        rule, names, keep_asks = self.regime.rule, self.city.places.names, self.setup.keep_asks
        rng, now = self._streams.rule, float(self.recorder.done)
        if on_order_event := self.recorder.on_order_event:
            return BookEngine(open_books(len(names), rule, rng, on_order_event), names, keep_asks)
        if self.setup.engine != "book" and rule.has_kernel:
            return KernelEngine(rule, names)
        kept, sequences = self._handover.asks(self._kept), self._handover.sequences()
        start = Snapshot([rule] * len(names), kept, sequences)
        if self.setup.engine != "book":
            with suppress(UnsupportedError, NeedsBookError):
                return (KeptAsksEngine if keep_asks else HookEngine)(start, now, rng, self._seed)
        books = [start.book(place, rng) for place in range(len(names))]
        for book in books:
            book.advance(now)
        return BookEngine(books, names, keep_asks)

    def _clear(self, now: float) -> Outcome:
        assert self._engine is not None
        try:
            return self._engine.clear(self._queue, now, self._labels)
        except NeedsBookError:
            self.go_on_books()
        return self._clear(now)

    def _labels(self) -> Labels:
        homes, buyers = self.city.homes, (self._first_bid_id, self._buyers.income_class)
        return bulk.label(self._queue.trader, *buyers, homes.ask_id, homes.occupant)

    def _deals(self) -> Deals:
        queue, aggressor = self._queue, self._aggressor
        bid, ask, _, seller_price = self._fills
        if aggressor is None:
            aggressor = np.sign(bid - ask) * (not self.regime.rule.sealed)
        ids, sold, now = self._labels()[0], queue.trader[ask], self.env.now
        return Deals(
            **self._sales._asdict(),
            time=np.full(len(sold), now),
            dwelling=sold.astype(np.int64),
            bid_id=ids[bid],
            ask_id=ids[ask],
            seller_price=seller_price,
            bid=queue.rounds.limit[bid],
            ask=queue.rounds.limit[ask],
            aggressor=aggressor,
            time_on_market=now - self.city.homes.listed_at[sold],
            reservation_price=self._buyers.reservation_price[-1 - queue.trader[bid]],
        )

    def _detail(self) -> Detail:
        (_, is_bid, limit), fills = self._queue.rounds, self._fills
        offers = Offers(self._queue.place, is_bid.copy(), limit.copy(), limit.copy())
        offers.value[is_bid] = self._buyers.reservation_price[-1 - self._queue.trader[is_bid]]
        left = np.ones_like(is_bid)
        left[fills.bid] = left[fills.ask] = False
        return Detail(self._deals(), offers, Offers._make(column[left] for column in offers))

    def _tell_of_outcomes(self) -> None:
        deals, queue = self._deals(), self._queue
        columns = deals.place, deals.bid_id, deals.ask_id, deals.price, deals.buyer_class + 1
        for trade in zip(*(column.tolist() for column in columns), strict=True):
            self._tell(Event(self.env.now, "trade", *trade))
        unmatched = np.setdiff1d(queue.trader[queue.rounds.is_bid], queue.trader[self._fills.bid])
        self._tell_of_buyers("expiry", -1 - unmatched[::-1])

    def _tell_of_buyers(self, kind: Kind, rows: Ints) -> None:
        for row in rows.tolist():
            self._tell_of_buyer(kind, self._first_bid_id + row, self._buyers, row)
