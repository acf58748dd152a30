"""The paper's clock: everybody moves in lockstep, at times 1, 2, 3 ..."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import tee
from math import floor

import numpy as np

from city.loops import pick_places
from city.state import Sales
from events import bulk
from events.books import change_rule, open_books
from events.clock import Clock, Event, Kind
from events.engines import BookEngine, HookEngine, KernelEngine, Outcome
from events.handover import Handover
from events.queueing import Queue
from events.recording import Deals, Detail, Offers
from events.setup import Regime
from events.timing import Moment, Phase, Process
from market import OrderBook
from market.compiler import NeedsBookError, UnsupportedError
from market.numerics.arrays import Ints
from market.numerics.streams import DrawnAhead, state_of
from market.unit_rounds import Labels


class SteppedClock(Clock):
    """Four processes wake at each step, in turn: revisions, listings, buyers and auctions."""

    change_phase = Phase.CHANGE_BEFORE_STEP

    def _start(self) -> None:
        self._kept, self._kept_limit = np.empty(0, np.int32), np.empty(0)
        self._engine: BookEngine | HookEngine | KernelEngine | None = None
        self._choice_chance = state_of(self._streams.arrival)
        self._queue = Queue(self.city, self._streams.queue, self._counts.asks, self._counts.bids)
        self._room_for_sellers = tuple(np.empty((3, len(self._due)), np.int32))
        self._handover = Handover(self.city, self.recorder, self.setup.keep_asks)
        self._expect_buyers()
        self._choose_engine()
        # They share one event a step. Each joins the next as its turn ends, which keeps the order.
        actions = self._revise, self._list, self._arrive, self._hold_auctions
        times = map(float, range(1, self.setup.steps + 1))
        steps = (Moment(self.env, now, Phase.AUCTION) for now in times)
        for action, moments in zip(actions, tee(steps, len(actions)), strict=True):
            self.env.process(self._every_step(moments, action))

    @property
    def books(self) -> Sequence[OrderBook]:
        """To ask for them moves a run from compiled hooks to books. A kernel has none."""
        self._go_on_books()
        return self._engine.books if isinstance(self._engine, BookEngine) else ()

    def next_change_time(self) -> float:
        return floor(self.env.now) + 1

    def _every_step(self, moments: Iterator[Moment], action: Callable[[float], None]) -> Process:
        for step, moment in enumerate(moments, 1):
            yield moment
            action(float(step))

    def _revise(self, now: float) -> None:
        city, room, ids = self.city, self._room_for_sellers, (self._ask_id, self._next_id)
        waits = city.sellers.patience, city.sellers.first_cut
        old, new, on_sale = bulk.take_due(self._due, city.listed, now, *waits, *ids, *room)
        due, self._just_listed, self._on_sale = room[0][:old], room[1][:new], room[2][:on_sale]
        self._next_id += new
        city.revise(due, now)
        if self.watchers:
            self._tell_of_sellers("revision", due)

    def _list(self, now: float) -> None:
        self.city.put_on_sale(self._just_listed, now)
        if self.watchers:
            self._tell_of_sellers("listing", self._just_listed)

    def _arrive(self, now: float) -> None:
        counts, (classes, places) = self._counts, self._room_for_buyers
        weights = self.city.search_weights()
        buyers = pick_places(
            weights, counts.arrivals, self._choice_chance, counts.priced_out, classes, places
        )
        self._buyer_class, self._buyer_place = classes[:buyers], places[:buyers]
        self._first_bid_id = self._next_id
        self._next_id += buyers
        if self.watchers:
            self._tell_of_buyers("arrival", np.arange(buyers))

    def _hold_auctions(self, now: float) -> None:
        self._queue.line_up(*self._sellers_in_line(), self._buyer_place, self._buyer_class)
        self._fills, self._aggressor = self._clear(now)
        self._settle(now)
        self._publish(self._sales, self._fills.seller_price)

    def _sellers_in_line(self) -> tuple[Ints, Ints]:
        """The kept asks and the new. A kept ask that was cut goes behind those that weren't."""
        if not self.setup.keep_asks:
            return self._kept, self._on_sale
        cut = self.city.ask[self._kept] != self._kept_limit
        kept = np.concatenate((self._kept[~cut], self._kept[cut]))
        return kept[self.city.place_of[kept].argsort(kind="stable")], self._just_listed

    def _settle(self, now: float) -> None:
        city, queue, fills = self.city, self._queue, self._fills
        pairs = queue.trader, fills.bid, fills.ask, self._buyer_place, self._buyer_class
        waits = self._waits.take(len(fills.ask))
        sales = bulk.close_sales(*pairs, self._due, now, waits, city.occupant, city.listed)
        self._sales = Sales(sales[0], sales[1], sales[2], fills.price)
        if self.setup.keep_asks:
            in_line = queue.trader[~queue.rounds.is_bid]
            self._kept = in_line[city.listed[in_line]]
            self._kept_limit = city.ask[self._kept]
            if isinstance(self._engine, KernelEngine):
                self._handover.note(queue)
        if self.watchers:
            deals = self._deals()
            columns = deals.place, deals.bid_id, deals.ask_id, deals.price, deals.buyer_class + 1
            for trade in zip(*(column.tolist() for column in columns), strict=True):
                self._tell(Event(now, "trade", *trade))
            unmatched = np.setdiff1d(queue.trader[queue.rounds.is_bid], queue.trader[fills.bid])
            self._tell_of_buyers("expiry", -1 - unmatched[::-1])

    def _start_listing_timers(self, since: float) -> None:
        super()._start_listing_timers(since)
        self._waits = DrawnAhead(self.city.sellers.times_to_listing, self._streams.listing)

    def _expect_buyers(self) -> None:
        self._counts.arrivals[:] = arrivals = self.city.buyers.arrivals
        self._room_for_buyers = tuple(np.empty((2, arrivals.sum()), np.int64))

    def _adapt(self, old: Regime) -> None:
        self._expect_buyers()
        if self.city.sellers.listing_rate != old.behaviour.sellers.listing_rate:
            self._waits.close()
            # From the step before, so that this step's chance is the new one.
            self._start_listing_timers(max(self.env.now - 1, 0.0))
        if self.regime.rule_identity != old.rule_identity:
            self._choose_engine()

    def _choose_engine(self) -> None:
        """The fastest that the rule allows. A run on books stays on them, as they hold state."""
        rule, places, setup = self.regime.rule, self.city.places, self.setup
        rng, on_order_event = self._streams.rule, self.recorder.on_order_event
        if isinstance(self._engine, HookEngine):
            with suppress(UnsupportedError):
                return self._engine.arrays.change_rule(rule)
        if self.books:
            return change_rule(self.books, rule)
        may_compile = setup.engine != "book" and not on_order_event
        if may_compile and rule.has_kernel:
            return self._use(KernelEngine(rule, places.names))
        now, sequences = float(self.recorder.done), self._handover.sequences()
        kept = self._handover.asks(self._kept, self._ask_id)
        if may_compile:
            with suppress(UnsupportedError):
                hooks = HookEngine(rule, len(places), rng, setup.keep_asks, self._seed)
                hooks.arrays.resume(now, sequences, kept)
                return self._use(hooks)
        books = open_books(len(places), rule, rng, on_order_event)
        for place, book in enumerate(books if now else ()):
            book.resume(now, sequences.item(place), kept.in_book(place))
        return self._use(BookEngine(books, places.names, setup.keep_asks))

    def _use(self, engine: BookEngine | HookEngine | KernelEngine) -> None:
        self._engine, self.engine = engine, engine.name

    def _clear(self, now: float) -> Outcome:
        assert self._engine is not None
        try:
            return self._engine.clear(self._queue, now, self._labels)
        except NeedsBookError:
            self._go_on_books()
        return self._clear(now)

    def _go_on_books(self) -> None:
        if isinstance(self._engine, HookEngine):
            names = self.city.places.names
            books = [self._engine.arrays.book(place) for place in range(len(names))]
            self._use(BookEngine(books, names, self.setup.keep_asks))

    def _labels(self) -> Labels:
        buyers = self._first_bid_id, self._buyer_class
        return bulk.label(self._queue.trader, *buyers, self._ask_id, self.city.occupant)

    def _deals(self) -> Deals:
        queue, aggressor = self._queue, self._aggressor
        bid, ask, price, seller_price = self._fills
        if aggressor is None:
            aggressor = np.sign(bid - ask) * (not self.regime.rule.sealed)
        ids, sold, now = self._labels()[0], queue.trader[ask], self.env.now
        return Deals(
            time=np.full(len(sold), now),
            place=self._sales.place,
            dwelling=sold.astype(np.int64),
            bid_id=ids[bid],
            ask_id=ids[ask],
            buyer_class=self._sales.buyer_class,
            seller_class=self._sales.seller_class,
            price=price,
            seller_price=seller_price,
            bid=queue.rounds.limit[bid],
            ask=queue.rounds.limit[ask],
            aggressor=aggressor,
            time_on_market=now - self.city.listed_at[sold],
        )

    def _detail(self) -> Detail:
        (_, is_bid, limit), fills = self._queue.rounds, self._fills
        offers, left = Offers(self._queue.place, is_bid.copy(), limit.copy()), np.ones_like(is_bid)
        left[fills.bid] = left[fills.ask] = False
        unmatched = Offers(offers.place[left], offers.is_bid[left], offers.limit[left])
        return Detail(self._deals(), offers, unmatched)

    def _tell_of_sellers(self, kind: Kind, dwellings: Ints) -> None:
        for dwelling in dwellings.tolist():
            self._tell_of_seller(kind, dwelling)

    def _tell_of_buyers(self, kind: Kind, buyers: Ints) -> None:
        bids = self.city.buyers.bids
        for buyer in buyers.tolist():
            place, income_class = self._buyer_place.item(buyer), self._buyer_class.item(buyer)
            id = self._first_bid_id + buyer
            self._tell_of_buyer(kind, id, place, income_class, bids.item(income_class))
