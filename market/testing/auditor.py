"""A book and a ledger side by side: the properties that one run of a flow can break."""

from collections.abc import Mapping
from contextlib import nullcontext
from copy import deepcopy
from math import inf
from operator import attrgetter
from typing import NoReturn

from market.book import OrderBook
from market.flow import Request, submit
from market.orders import FILL_OR_KILL, POST_ONLY, Order, Trade
from market.rule import Property, Rule
from market.testing.findings import Counterexample, FaultError, describe, fault_from, seed_if_used
from market.testing.ledger import Held, Ledger
from market.testing.round_properties import BUILT_IN, RoundProperty, judge
from market.testing.tracing import Tracer

FAULTS: frozenset[str] = frozenset({Property.WITHIN_LIMITS, Property.CONSERVATION})
_OF_EVERY_REQUEST = FAULTS | {Property.NO_CROSS_LEFT, Property.PRICE_TIME_PRIORITY}
AUDITED = _OF_EVERY_REQUEST | BUILT_IN.keys()

# A larger book is compared with the ledger only when a round ends, or the cost would be quadratic.
_SMALL_BOOK = 12


class _WatchedBook(OrderBook):
    """Looks at orders as they trade: a rule may change one, and then put it back or fill it."""

    ledger: Ledger
    change: str | None = None

    def trade(
        self,
        bid: Order,
        ask: Order,
        price: float,
        seller_price: float | None = None,
        quantity: int | None = None,
    ) -> None:
        super().trade(bid, ask, price, seller_price, quantity)
        for order in (bid, ask):
            if held := self.ledger.live.get(order.id):
                self.change = self.change or held.changed_in(order)


class Audit:
    """Notes the first breach of each `wanted` property. Any of `FAULTS` raises FaultError."""

    def __init__(
        self,
        rule: Rule,
        seed: int,
        wanted: Mapping[str, RoundProperty | None],
        tracer: Tracer | None = None,
    ) -> None:
        self._tracer = tracer
        self.book = _WatchedBook(deepcopy(rule), seed=seed)
        self.ledger = self.book.ledger = Ledger()
        self.trades: list[Trade] = []
        self.breaches: dict[str, Counterexample] = {}
        self.judged = set(_OF_EVERY_REQUEST)
        """The properties that applied."""
        self.most_lines = 0
        """That the rule ran for one request, if it is traced. A property's do not count."""
        self._seed, self._sealed, self._open = seed, rule.sealed, set(wanted)
        self._flow: list[Request] = []
        self._of_rounds = {
            name: function
            for name, own in wanted.items()
            if (function := own or BUILT_IN.get(name))
        }
        self._any_fleeting = False
        self._last_sequence = -inf

    def submit(self, request: Request) -> None:
        """Carry a request out and check what it did."""
        if self._tracer:
            self._tracer.position = len(self._flow)
        self._flow.append(request)
        arriving = self.ledger.record(request)
        units = arriving.left if arriving else 0
        try:
            # A sealed rule has a part only in a `clear`.
            if self._tracer is None or (self._sealed and request.action != "clear"):
                trades = submit(self.book, request)
            else:
                before = self._tracer.lines
                with self._tracer:
                    trades = submit(self.book, request)
                self.most_lines = max(self.most_lines, self._tracer.lines - before)
        except BaseException as error:
            seed = seed_if_used(self.book, self._seed)
            raise fault_from(error, tuple(self._flow), seed) from error
        self.trades += trades
        filled = [order for trade in trades for order in self._settle(trade)]
        if self.book.change:
            self._stop(self.book.change)
        if self.book.now != request.time:
            self._stop(f"the rule moved the clock from {request.time!r} to {self.book.now!r}")
        if filled and Property.PRICE_TIME_PRIORITY in self._open:
            self._note(Property.PRICE_TIME_PRIORITY, self._queue_jumped(filled))
        if arriving:
            self._admit(arriving, units)
        ends_round = request.action == "clear"
        if ends_round:
            self._judge_round()
        matches = ends_round or not self._sealed
        if matches and self._any_fleeting:
            self.ledger.drop_fleeting()
            self._any_fleeting = False
        if ends_round:
            self.ledger.next_round()
        # A sealed rule runs only when a round ends, so only then can it have changed anything.
        if ends_round or (matches and len(self.ledger.live) <= _SMALL_BOOK):
            self._compare_with_book()
        if ends_round:
            self._check_invariants()
        if matches and Property.NO_CROSS_LEFT in self._open:
            self._note(Property.NO_CROSS_LEFT, self._cross_left())

    def _settle(self, trade: Trade) -> tuple[Held, Held]:
        bid, ask = self.ledger.live.get(trade.bid_id), self.ledger.live.get(trade.ask_id)
        if not (bid and ask and bid.buys and not ask.buys):
            self._stop(f"{describe(trade)}, but there is no such bid or no such ask")
        if not 1 <= trade.quantity <= min(bid.left, ask.left):
            self._stop(f"{describe(trade)}, but they have {bid.left} and {ask.left} left")
        for price in (trade.price, trade.seller_price):
            if not (ask.limit <= price <= bid.limit and 0 <= price < inf):
                outside = f"{describe(trade)}, outside the limits of {bid} and {ask}"
                self._stop(outside, Property.WITHIN_LIMITS)
        self.ledger.settle(trade, bid, ask)
        return bid, ask

    def _admit(self, held: Held, units: int) -> None:
        """Hold an order that arrived with `units` to its condition, and note its place."""
        order = self.book.get(held.id)
        self._any_fleeting |= held.is_fleeting
        if held.condition == FILL_OR_KILL and held.left:
            if held.left < units:
                self._stop(f"{held} is fill-or-kill, and traded {units - held.left} of {units}")
            self.ledger.use(held, units)
        elif held.condition == POST_ONLY and not self._sealed:
            if held.left < units:
                self._stop(f"{held} is post-only, and traded as it arrived")
            # Whether it would have traded is for the rule to say, but only if it crosses.
            if order is None and self.ledger.crosses(held):
                self.ledger.use(held, units)
        if order and not held.is_market:
            if not order.sequence > self._last_sequence:
                self._stop(f"the rule changed the sequence of {held} to {order.sequence!r}")
            held.sequence = self._last_sequence = order.sequence

    def _compare_with_book(self) -> None:
        for id, held in self.ledger.live.items():
            order = self.book.get(id)
            if order is None:
                self._stop(f"{held} has left the book with {held.left} untraded")
            if order.quantity != held.left:
                self._stop(f"the book holds {order}, but it should be {held}, {held.left} left")
            if change := held.changed_in(order):
                self._stop(change)
        if len(self.book) != len(self.ledger.live):
            self._stop("the book holds an order that nobody placed, or one that has gone")

    def _check_invariants(self) -> None:
        try:
            self.book.check_invariants()
        except AssertionError as error:
            self._stop(f"the rule has damaged the book: {error}")

    def _queue_jumped(self, filled: list[Held]) -> str | None:
        for buys in (True, False):
            last = max((order for order in filled if order.buys is buys), key=Held.rank)
            first = min(self.ledger.side(buys=buys), key=Held.rank, default=last)
            if first.rank() < last.rank():
                return f"{last} trades while {first}, which is ahead of it, waits"
        return None

    def _cross_left(self) -> str | None:
        bid = max(self.ledger.side(buys=True), key=attrgetter("limit"), default=None)
        ask = min(self.ledger.side(buys=False), key=attrgetter("limit"), default=None)
        if bid and ask and bid.limit >= ask.limit:
            return f"the bid {bid} and the ask {ask} are both left in the book"
        return None

    def _judge_round(self) -> None:
        names = [name for name in self._of_rounds if name in self._open]
        if not names:
            return
        played = self.ledger.played_round()
        for name in names:
            with self._tracer if self._tracer and name not in BUILT_IN else nullcontext():
                verdict = judge(self._of_rounds[name], played)
            if verdict.applies:
                self.judged.add(name)
            self._note(name, verdict.failure, in_property=verdict.is_error)

    def _counterexample(self, explanation: str, in_property: bool = False) -> Counterexample:
        seed = seed_if_used(self.book, self._seed)
        return Counterexample(explanation, tuple(self._flow), seed, in_property=in_property)

    def _note(self, broken: str, explanation: str | None, *, in_property: bool = False) -> None:
        if explanation:
            self.breaches[broken] = self._counterexample(explanation, in_property)
            self._open.remove(broken)

    def _stop(self, explanation: str, broken: Property = Property.CONSERVATION) -> NoReturn:
        raise FaultError(broken, self._counterexample(explanation))
