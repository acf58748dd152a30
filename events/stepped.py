"""The paper's clock: everybody moves in lockstep, at times 1, 2, 3 ..."""

from collections.abc import Callable

import numpy as np

from city.buyers import pick_places
from city.state import Sales
from events.books import change_rule, open_books
from events.clock import Clock, Event, Kind
from events.engines import BookEngine, CompiledEngine, Outcome, Step
from events.queueing import Orders, draw_for_queue
from events.recording import Deals, Detail, Offers
from events.setup import Regime
from events.timing import Moment, Phase, Process
from market.arrays import Ints


class SteppedClock(Clock):
    """Four processes wake at each step, in the order of their phases."""

    change_phase = Phase.CHANGE_BEFORE_STEP

    def _start(self) -> None:
        dwellings = len(self.city.occupant)
        self._lists_at = self.city.sellers.times_to_listing(dwellings, self._streams.listing)
        self._cuts_at = np.full(dwellings, np.inf)
        self._kept, self._kept_limit = np.empty(0, np.int64), np.empty(0)
        self.books = ()
        self._choose_engine()
        for phase, action in (
            (Phase.REVISION, self._revise),
            (Phase.LISTING, self._list),
            (Phase.ARRIVAL, self._arrive),
            (Phase.AUCTION, self._hold_auctions),
        ):
            self.env.process(self._every_step(phase, action))

    def _every_step(self, phase: Phase, action: Callable[[float], None]) -> Process:
        for now in map(float, range(1, self.setup.steps + 1)):
            yield Moment(self.env, now, phase)
            action(now)

    def _revise(self, now: float) -> None:
        (due,) = (self._cuts_at <= now).nonzero()
        self.city.revise(due, now)
        self._cuts_at[due] = now + self.city.sellers.patience
        if self.watchers:
            self._tell_of_sellers("revision", due)

    def _list(self, now: float) -> None:
        (due,) = (self._lists_at <= now).nonzero()
        self.city.put_on_sale(due, now)
        self._lists_at[due] = np.inf
        self._cuts_at[due] = now + self.city.sellers.first_cut
        self._ask_id[due] = np.arange(self._next_id, self._next_id + len(due))
        self._next_id += len(due)
        self._just_listed = due
        if self.watchers:
            self._tell_of_sellers("listing", due)

    def _arrive(self, now: float) -> None:
        city, arrivals = self.city, self.city.buyers.arrivals
        self._buyer_class, self._buyer_place, priced_out = pick_places(
            city.search_weights(), arrivals, self._streams.arrival
        )
        self._first_bid_id = self._next_id
        self._next_id += len(self._buyer_class)
        self._bids = np.bincount(self._buyer_place, minlength=len(city.places))
        self.recorder.record_demand(arrivals, priced_out, self._bids)
        if self.watchers:
            self._tell_of_buyers("arrival", np.arange(len(self._buyer_class)))

    def _hold_auctions(self, now: float) -> None:
        city = self.city
        selling = self._selling = self._sellers_in_line()
        orders = self._orders = Orders(
            np.concatenate((city.place_of[selling], self._buyer_place)),
            np.concatenate((city.ask[selling], city.buyers.bids[self._buyer_class])),
            kept=len(self._kept),
            asks=len(selling),
        )
        asks = np.bincount(orders.place[: orders.asks], minlength=len(city.places))
        starts = np.zeros(len(asks) + 1, np.int64)
        np.cumsum(asks + self._bids, out=starts[1:])
        draws = draw_for_queue(len(orders.place), self._streams.queue)
        outcome = self._outcome = self._engine.clear(Step(now, orders, starts, draws, self._ids))
        self._settle(outcome, now)
        self._publish(self._sales, asks, outcome.fills.seller_price)

    def _sellers_in_line(self) -> Ints:
        """The dwellings on sale. A kept ask that was cut goes behind those that weren't."""
        if not self.setup.keep_asks:
            return self.city.listed.nonzero()[0]
        cut = self.city.ask[self._kept] != self._kept_limit
        return np.concatenate((self._kept[~cut], self._kept[cut], self._just_listed))

    def _settle(self, outcome: Outcome, now: float) -> None:
        city, fills, asks = self.city, outcome.fills, self._orders.asks
        sold, buyer_class = self._selling[fills.ask], self._buyer_class[fills.bid - asks]
        seller_class = city.settle(sold, buyer_class)
        self._sales = Sales(city.place_of[sold], buyer_class, seller_class, fills.price)
        self._cuts_at[sold] = np.inf
        self._lists_at[sold] = now + city.sellers.times_to_listing(len(sold), self._streams.listing)
        if self.setup.keep_asks:
            in_line = self._selling[outcome.queue[outcome.queue < asks]]
            self._kept = in_line[city.listed[in_line]]
            self._kept_limit = city.ask[self._kept]
        if self.watchers:
            deals = self._deals()
            columns = deals.place, deals.bid_id, deals.ask_id, deals.price, deals.buyer_class + 1
            for trade in zip(*(column.tolist() for column in columns), strict=True):
                self._tell(Event(now, "trade", *trade))
            self._tell_of_buyers(
                "expiry", np.setdiff1d(range(len(self._buyer_class)), fills.bid - asks)
            )

    def _adapt(self, old: Regime) -> None:
        city = self.city
        if city.sellers.listing_rate != old.behaviour.sellers.listing_rate:
            (housed,) = (~city.listed).nonzero()
            waits = city.sellers.times_to_listing(len(housed), self._streams.listing)
            # Counted from the step before, so that this step's chance is the new one.
            self._lists_at[housed] = max(self.env.now - 1, 0) + waits
        if self.regime.rule_identity != old.rule_identity:
            self._choose_engine()

    def _choose_engine(self) -> None:
        """Kernels where they can be used, since they are faster. A run on books stays on them."""
        rule, places = self.regime.rule, self.city.places
        self._engine: BookEngine | CompiledEngine
        if self.books:
            change_rule(self.books, rule)
        elif self.setup.engine != "book" and rule.has_kernel and not self.recorder.on_order_event:
            self._engine = CompiledEngine(rule, places.names)
        else:
            books = open_books(len(places), rule, self._streams.rule, self.recorder.on_order_event)
            self._engine = BookEngine(books, places.names, self.setup.keep_asks)
        self.engine, self.books = self._engine.name, self._engine.books

    def _ids(self) -> Ints:
        bids = self._first_bid_id + np.arange(len(self._buyer_class))
        return np.concatenate((self._ask_id[self._selling], bids))

    def _deals(self) -> Deals:
        queue, (bid, ask, price, seller_price), aggressor = self._outcome
        if aggressor is None:
            turn = np.empty_like(queue)
            turn[queue] = np.arange(len(queue))
            aggressor = np.sign(turn[bid] - turn[ask]) * (not self.regime.rule.sealed)
        ids, sold, now = self._ids(), self._selling[ask], self.env.now
        return Deals(
            time=np.full(len(sold), now),
            place=self._sales.place,
            dwelling=sold,
            bid_id=ids[bid],
            ask_id=ids[ask],
            buyer_class=self._sales.buyer_class,
            seller_class=self._sales.seller_class,
            price=price,
            seller_price=seller_price,
            bid=self._orders.limit[bid],
            ask=self._orders.limit[ask],
            aggressor=aggressor,
            time_on_market=now - self.city.listed_at[sold],
        )

    def _detail(self) -> Detail:
        orders, fills = self._orders, self._outcome.fills
        offers = Offers(orders.place, np.arange(len(orders.place)) >= orders.asks, orders.limit)
        left = np.ones(len(orders.place), bool)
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
