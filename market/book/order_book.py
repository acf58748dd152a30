"""The limit order book."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from heapq import heappop, heappush
from itertools import repeat
from math import inf

import numpy as np

from market.arguments import names_wrong_types
from market.book.side import BookSide
from market.book.trial import Trial, stand_in
from market.orders import (
    BUY,
    IMMEDIATE_OR_CANCEL,
    POST_ONLY,
    SELL,
    TERMS,
    Action,
    Order,
    OrderError,
    OrderEvent,
    Side,
    Trade,
    checked_condition,
    checked_expiry,
    checked_group,
    checked_price,
    checked_quantity,
    checked_side,
)
from market.rule import Property, Rule, RuleError
from market.rules import as_rule

# Taken off a market order's sequence in a clearing, so that it goes before every limit order.
_HEAD_START = 1 << 62
# `_blank(Order)` and then each field replaces `Order(...)`, which would cost a tenth of the time.
_blank = object.__new__
_as_tuple = tuple.__new__  # Twice as quick as a named tuple's own constructor.
_PLACING = ("limit", "market")


class OrderBook:
    """A limit order book, matched by a rule. A request returns the trades that it caused.

    Placing, cancelling and amending cost O(log n) in the number of resting orders. What it shows
    to a rule is described in `Book`.

    >>> book = OrderBook("cda")
    >>> book.limit("flat", "sell", 100.0, quantity=3)
    []
    >>> [(trade.quantity, trade.price) for trade in book.limit("offer", "buy", 120.0)]
    [(1, 102.0)]
    >>> book.depth("sell")
    [(100.0, 2)]
    """

    @names_wrong_types
    def __init__(self, rule: Rule | str = "cda", *, seed: int | np.random.Generator = 0) -> None:
        self.rule = as_rule(rule)
        self.now = 0.0
        self._seed = seed
        self._bids, self._asks = BookSide(BUY), BookSide(SELL)
        # Copies of the sides' own, since rules read them more than anything else.
        self.best_bid: Order | None = None
        self.best_ask: Order | None = None
        # Besides the resting orders, the one that is arriving and those that are waiting.
        self._live: dict[Hashable, Order] = {}
        self._arriving: Order | None = None
        self._waiting: dict[Hashable, Order] = {}  # Market orders, until the next clearing.
        self._for_one_round: list[Order] = []
        self._trades: list[Trade] = []
        self._sequence = 0
        self._expiries: list[tuple[float, int, Order]] = []
        self._watchers: list[Callable[[OrderEvent], object]] = []

    def __len__(self) -> int:
        return len(self._live)

    def __contains__(self, id: Hashable) -> bool:
        return id in self._live

    def get(self, id: Hashable) -> Order | None:
        """The order with this id, or None if it has gone. O(1)."""
        return self._live.get(id)

    @property
    def sequence(self) -> int:
        """For engines: the last place in the queue that was given."""
        return self._sequence

    @property
    def bids(self) -> list[Order]:
        """The resting bids, best first. O(n)."""
        return self._bids.orders()

    @property
    def asks(self) -> list[Order]:
        """The resting asks, best first. O(n)."""
        return self._asks.orders()

    @property
    def spread(self) -> float | None:
        """The best ask less the best bid, or None if a side is empty."""
        bid, ask = self.best_bid, self.best_ask
        return None if bid is None or ask is None else ask.price - bid.price

    def depth(self, side: str, levels: int | None = None) -> list[tuple[float, int]]:
        """(price, quantity) for the best `levels` prices of a side."""
        return (self._bids if checked_side(side) is BUY else self._asks).depth(levels)

    @cached_property
    def rng(self) -> np.random.Generator:
        """The rule's source of chance."""
        return np.random.default_rng(self._seed)

    def trade(
        self,
        bid: Order,
        ask: Order,
        price: float,
        seller_price: float | None = None,
        quantity: int | None = None,
    ) -> None:
        """For the rule: as `Book.trade` describes."""
        live = self._live
        if live.get(bid.id) is not bid or live.get(ask.id) is not ask:
            raise self._fault("an order that has traded already or is not in the book", bid, ask)
        if bid.side is not BUY or ask.side is not SELL:
            raise self._fault("orders on the wrong sides (the bid comes first)", bid, ask)
        most = bid.quantity if bid.quantity < ask.quantity else ask.quantity
        if quantity is not None and not (1 <= quantity <= most and quantity == int(quantity)):
            raise self._fault(f"a quantity of {quantity!r}", bid, ask)
        quantity = most if quantity is None else int(quantity)
        price = float(price)
        received = price if seller_price is None else float(seller_price)
        low, high = ask.price, bid.price
        if not (low <= price <= high and low <= received <= high):
            what = f"outside the limits, at {price!r} (the seller receiving {received!r})"
            raise self._fault(what, bid, ask, Property.WITHIN_LIMITS)
        arriving, now = self._arriving, self.now
        aggressor = BUY if bid is arriving else SELL if ask is arriving else None
        line = now, bid.id, ask.id, quantity, price, received, high, low, aggressor, now - ask.time
        self._trades.append(_as_tuple(Trade, line))
        if aggressor is None or self._waiting:
            self._take(bid, quantity)
            self._take(ask, quantity)
            return
        try:  # The usual case, spelt out for speed.
            if aggressor is BUY:
                self.best_ask = self._asks.shrink(ask, quantity)
                bid.quantity -= quantity
            else:
                self.best_bid = self._bids.shrink(bid, quantity)
                ask.quantity -= quantity
        except KeyError:
            raise self._rewritten(ask if aggressor is BUY else bid) from None
        if not bid.quantity:
            del live[bid.id]
        if not ask.quantity:
            del live[ask.id]

    def watch(self, watcher: Callable[[OrderEvent], object]) -> None:
        """Call `watcher` after every request that the book carries out."""
        self._watchers.append(watcher)

    @contextmanager
    def unwatched(self, keep: object) -> Iterator[int]:
        """For engines: for a while, no watcher stays but `keep`. Gives how many left."""
        watchers, self._watchers = self._watchers, [w for w in self._watchers if w is keep]
        try:
            yield len(watchers) - len(self._watchers)
        finally:
            self._watchers = watchers

    def limit(
        self,
        id: Hashable,
        side: str,
        price: float,
        quantity: int = 1,
        expires: float | None = None,
        group: int = 0,
        condition: str | None = None,
    ) -> list[Trade]:
        """Place a limit order, good until the time `expires` if one is given.

        A `condition` is "immediate-or-cancel", "fill-or-kill" or "post-only". An order that fails
        one of the last two is dropped, and leaves no trace in the book or the rule.
        """
        if type(price) is not float or not 0.0 <= price < inf:
            price = checked_price(price)
        if type(quantity) is not int or quantity < 1:
            quantity = checked_quantity(quantity)
        if side is not SELL and side is not BUY:
            side = BUY if side == "buy" else SELL if side == "sell" else checked_side(side)
        if type(group) is not int or group < 0:
            group = checked_group(group)
        if id in self._live:
            raise _duplicate(id)
        order = _blank(Order)
        order.id, order.side, order.price = id, side, price
        order.quantity, order.time, order.group = quantity, self.now, group
        order.expires = order.condition = None
        order.sequence = self._sequence = self._sequence + 1
        if expires is not None:
            valid = type(expires) is float and expires > self.now
            order.expires = expires if valid else checked_expiry(expires, self.now)
        if condition is None:
            self._live[id] = order
            trades = self._enter(order)
        else:
            order.condition = checked_condition(condition, sealed=self.rule.sealed)
            self._live[id] = order
            trades = self._enter_on_condition(order)
        if order.expires and order.quantity:
            heappush(self._expiries, (order.expires, order.sequence, order))
            if len(self._expiries) > 2 * len(self._live) + 64:  # Most of them have gone already.
                self._expiries = sorted(each for each in self._expiries if each[2].quantity)
        if self._watchers:
            self._announce("limit", order, price, quantity)
        return trades

    def load(
        self,
        orders: Iterable[tuple[Hashable, Side, float, int]],
        entered: Iterable[float] | None = None,
    ) -> list[Trade]:
        """For engines: `limit` for one unit each, from (id, side, price, group), with no checks.

        `entered` has the time at which each first entered a book, if that is not now.
        """
        trades = self._trades = []
        live, on_order, watchers = self._live, self.rule.on_order, self._watchers
        times = repeat(self.now) if entered is None else entered
        for (id, side, price, group), time in zip(orders, times, strict=False):
            order = live[id] = self._arriving = _blank(Order)
            order.id, order.side, order.price = id, side, price
            order.quantity, order.time = 1, time
            order.sequence = self._sequence = self._sequence + 1
            order.expires, order.group, order.condition = None, group, None
            on_order(self, order)
            if order.quantity and side is BUY:
                self.best_bid = self._bids.add(order)
            elif order.quantity:
                self.best_ask = self._asks.add(order)
            if watchers:
                self._announce("limit", order, price, 1)
        self._arriving = None
        return trades

    def resume(self, now: float, sequence: int, resting: Iterable[Order]) -> None:
        """For engines: on a new book, take up where another left off. No rule is called.

        `sequence` is the last that was given, and `resting` comes in order of sequence.
        """
        self.now, self._sequence = now, sequence
        for order in resting:
            self._live[order.id] = order
            self._rest(order)
            if order.expires is not None:
                heappush(self._expiries, (order.expires, order.sequence, order))

    def market(self, id: Hashable, side: str, quantity: int = 1, group: int = 0) -> list[Trade]:
        """Place an order with no limit. What it cannot trade is dropped.

        Under a continuous rule it meets each resting order at that order's own limit. Under a
        sealed rule it waits for the next clearing, and is first in line there, at the highest
        (to buy) or lowest (to sell) limit in the book.
        """
        side, quantity, group = checked_side(side), checked_quantity(quantity), checked_group(group)
        if id in self._live:
            raise _duplicate(id)
        self._sequence += 1
        price = inf if side is BUY else 0.0
        order = Order(id, side, price, quantity, self.now, self._sequence, None, group)
        self._live[id] = order
        trades: list[Trade] = []
        if self.rule.sealed:
            self._waiting[id] = order
        else:
            self._sweep(order, trades)
        self._announce("market", order, None, quantity)
        return trades

    def cancel(self, id: Hashable, quantity: int | None = None) -> bool:
        """Withdraw an order, or `quantity` of it. If it has gone, do nothing and return False."""
        if quantity is not None and (type(quantity) is not int or quantity < 1):
            quantity = checked_quantity(quantity)
        order = self._live.get(id)
        if order is None:
            return False
        if quantity is not None and quantity >= order.quantity:
            quantity = None
        self._take(order, quantity or order.quantity)
        if self._watchers:
            self._announce("cancel", order, None, quantity)
        return True

    def cancel_all(self) -> None:
        """Withdraw every order."""
        if self._watchers or self._waiting:
            for id in list(self._live):
                self.cancel(id)
        for order in self._live.values():
            order.quantity = 0
        for store in (self._live, self._bids, self._asks, self._expiries, self._for_one_round):
            store.clear()
        self.best_bid = self.best_ask = None

    def amend(
        self, id: Hashable, price: float | None = None, quantity: int | None = None
    ) -> list[Trade]:
        """Change an order's limit, or the quantity left. If the order has gone, do nothing.

        A smaller quantity keeps the order's place. A new price or a larger quantity sends it to
        the back of the queue as a new arrival, so it may trade at once.
        """
        if price is None and quantity is None:
            raise OrderError("an amendment needs a price or a quantity")
        if price is not None and (type(price) is not float or not 0.0 <= price < inf):
            price = checked_price(price)
        if quantity is not None:
            quantity = checked_quantity(quantity)
        order = self._live.get(id)
        if order is None:
            return []
        trades: list[Trade] = []
        left, is_market = quantity or order.quantity, id in self._waiting
        if left <= order.quantity and (price is None or (price == order.price and not is_market)):
            self._take(order, order.quantity - left)
        else:
            self._take(order, order.quantity, stays_live=True)
            order.quantity = left
            order.sequence = self._sequence = self._sequence + 1
            if price is None and is_market:
                self._waiting[id] = order
            else:
                order.price = order.price if price is None else price
                trades = self._enter_on_condition(order) if order.condition else self._enter(order)
        if self._watchers:
            self._announce("amend", order, price, quantity)
        return trades

    def clear(self) -> list[Trade]:
        """End a round: a sealed rule trades now. Limit orders that do not trade stay."""
        trades = self._trades = []
        leaving = self._admit_waiting() if self._waiting else []
        if self._for_one_round:
            leaving += self._for_one_round
            self._for_one_round.clear()
        try:
            self.rule.on_clear(self)
        finally:
            for order in leaving:
                if order.quantity:
                    self._take(order, order.quantity)
        if self._watchers:
            self._announce("clear")
        return trades

    def advance(self, time: float) -> None:
        """Move the clock on to `time`, removing the orders that expire by then."""
        if not self.now <= time < inf:
            raise OrderError(f"the time is {self.now} and cannot move to {time!r}")
        while self._expiries and self._expiries[0][0] <= time:
            self.now, _, order = heappop(self._expiries)
            if order.quantity:
                self._take(order, order.quantity)
                self._announce("cancel", order, expired=True)
        self.now = time

    def check_invariants(self) -> None:
        """Raise AssertionError if the book contradicts itself. O(n), for use in tests."""
        for side, best in ((self._bids, self.best_bid), (self._asks, self.best_ask)):
            side.check_invariants()
            assert best is side.best, "the best quote is stale"
            assert all(self._live.get(each.id) is each for each in side.orders()), "an id was lost"

    def _take(self, order: Order, quantity: int, stays_live: bool = False) -> None:
        """Take `quantity` off a live order, wherever it is."""
        if order is self._arriving:
            order.quantity -= quantity
        elif self._waiting and order.id in self._waiting:
            order.quantity -= quantity
            if not order.quantity:
                del self._waiting[order.id]
        else:
            try:
                if order.side is BUY:
                    self.best_bid = self._bids.shrink(order, quantity)
                else:
                    self.best_ask = self._asks.shrink(order, quantity)
            except KeyError:
                raise self._rewritten(order) from None
        if not order.quantity and not stays_live:
            del self._live[order.id]

    def _rest(self, order: Order) -> None:
        (self._bids if order.side is BUY else self._asks).add(order)
        self.best_bid, self.best_ask = self._bids.best, self._asks.best

    def _rewritten(self, order: Order) -> RuleError:
        what = f"rule {self.rule.name} rewrote an order, as found at time {self.now:g}"
        return RuleError(f"{what}: {order}", Property.WITHIN_LIMITS)

    def _enter(self, order: Order) -> list[Trade]:
        trades = self._trades = []
        self._arriving = order
        try:
            self.rule.on_order(self, order)
        finally:
            self._arriving = None
            if order.quantity:  # As in `_rest`.
                if order.side is BUY:
                    self.best_bid = self._bids.add(order)
                else:
                    self.best_ask = self._asks.add(order)
        return trades

    def _enter_on_condition(self, order: Order) -> list[Trade]:
        if self.rule.sealed:
            if order.condition == IMMEDIATE_OR_CANCEL:
                self._for_one_round.append(order)
            return self._enter(order)
        self._arriving, rests = order, False
        try:
            if order.condition == IMMEDIATE_OR_CANCEL:
                trades = self._trades = []
                self.rule.on_order(self, order)
                return trades
            # The rule itself is tried too, since one that keeps state elsewhere may differ.
            rests = self._meets(order, stand_in(self.rule, self, vars(self).get("rng")), keep=False)
            rests = rests and self._meets(order, self.rule, keep=True)
            self._sequence -= not rests
            return self._trades if rests else []
        finally:
            if order.quantity and rests:
                self._rest(order)
            elif order.quantity:
                self._take(order, order.quantity)
            self._arriving = None

    def _meets(self, order: Order, rule: Rule, *, keep: bool) -> bool:
        """Whether a rule meets an order's condition. Unless so and `keep`, its work is undone."""
        unused = isinstance(self._seed, int) and "rng" not in vars(self)
        trial = self._trades = Trial(
            self._live, self._bids, self._asks, None if unused else self.rng
        )
        met, left = False, order.quantity if order.condition == POST_ONLY else 0
        try:
            rule.on_order(self, order)
            met = order.quantity == left
        finally:
            if not (met and keep):
                trial.undo(order)
                self.best_bid, self.best_ask = self._bids.best, self._asks.best
                if unused and "rng" in vars(self):
                    self.rng = np.random.default_rng(self._seed)
            self._trades = list(trial)
        return met

    def _sweep(self, order: Order, trades: list[Trade]) -> None:
        """Offer a market order to the rule at each best opposite price, while it trades."""
        self._trades, self._arriving = trades, order
        try:
            left = None
            while order.quantity not in (0, left):
                opposite = self.best_ask if order.side is BUY else self.best_bid
                if opposite is None:
                    break
                left, order.price = order.quantity, opposite.price
                self.rule.on_order(self, order)
        finally:
            if order.quantity:
                self._take(order, order.quantity)
            self._arriving = None

    def _admit_waiting(self) -> list[Order]:
        """Give the waiting market orders a limit and a place. An empty book gives no price."""
        waiting = list(self._waiting.values())
        limits = [order.price for order in self.bids + self.asks]
        if limits:
            self._waiting.clear()
            lowest, highest = min(limits), max(limits)
            for order in reversed(waiting):
                order.price = highest if order.side is BUY else lowest
                order.sequence -= _HEAD_START
                (self._bids if order.side is BUY else self._asks).add_first(order)
            self.best_bid, self.best_ask = self._bids.best, self._asks.best
        return waiting

    def _announce(
        self,
        action: Action,
        order: Order | None = None,
        price: float | None = None,
        quantity: int | None = None,
        *,
        expired: bool = False,
    ) -> None:
        id, side = (order.id, order.side) if order else (None, None)
        bids, asks = self._bids, self._asks
        best_bid = bids.best.price if bids.best else None
        best_ask = asks.best.price if asks.best else None
        after = best_bid, best_ask, bids.units, asks.units
        event = _as_tuple(
            OrderEvent, (self.now, action, id, side, price, quantity, expired, *after)
        )
        if order and (order.group or order.expires or order.condition) and action in _PLACING:
            vars(event).update((name, term) for name in TERMS if (term := getattr(order, name)))
        for watcher in self._watchers:
            watcher(event)

    def _fault(
        self, what: str, bid: Order, ask: Order, broken: Property = Property.CONSERVATION
    ) -> RuleError:
        message = f"rule {self.rule.name} traded {what} at time {self.now:g}: {bid} with {ask}"
        return RuleError(message, broken)


def _duplicate(id: Hashable) -> OrderError:
    return OrderError(f"an order with id {id!r} is in the book already; use amend to change it")
