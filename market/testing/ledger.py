"""The kit's own record of the orders. It shares no code with the book that it checks."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import count
from math import inf

from market.flow import Request
from market.orders import BUY, IMMEDIATE_OR_CANCEL, SELL, Order, Trade
from market.testing.round_properties import PlayedRound, SentOrder


@dataclass(slots=True)
class Held:
    """An order as its sender knows it. A market order's limit is the worst possible."""

    id: Hashable
    buys: bool
    limit: float
    left: int
    place: int
    time: float
    expires: float | None
    group: int
    condition: str | None
    sequence: int | None = None
    """The book's number for its place, once that has been seen."""

    @property
    def is_market(self) -> bool:
        """Whether it has no limit."""
        return abs(self.limit) == inf

    @property
    def is_fleeting(self) -> bool:
        """Whether what is left of it goes once it has had its chance to trade."""
        return self.is_market or self.condition == IMMEDIATE_OR_CANCEL

    def rank(self) -> tuple[float, int]:
        """The lowest goes first."""
        return -self.limit if self.buys else self.limit, self.place

    def as_sent(self, quantity: int) -> SentOrder:
        """As a property sees it."""
        side, terms = BUY if self.buys else SELL, (self.group, self.time, self.condition)
        return SentOrder(self.id, side, max(self.limit, 0.0), quantity, *terms, self.is_market)

    def changed_in(self, order: Order) -> str | None:
        """What differs in the book's order, the quantity aside."""
        market, sequence = self.is_market, self.sequence
        ours = (
            self.id,
            "buy" if self.buys else "sell",
            order.price if market else self.limit,
            order.sequence if market or sequence is None else sequence,
            *(self.time, self.expires, self.group, self.condition),
        )
        theirs = (
            *(order.id, order.side, order.price, order.sequence),
            *(order.time, order.expires, order.group, order.condition),
        )
        if ours == theirs:
            return None
        names = "id", "side", "price", "sequence", "time", "expires", "group", "condition"
        name, old, new = next(
            each for each in zip(names, ours, theirs, strict=True) if each[1] != each[2]
        )
        return f"the rule changed the {name} of {self} from {old!r} to {new!r}"

    def __str__(self) -> str:
        limit = "market order" if self.is_market else f"limit {self.limit!r}"
        return f"{self.id} ({limit})"


class Ledger:
    """The orders that should be in the book, given the requests and the trades so far."""

    def __init__(self) -> None:
        self.live: dict[Hashable, Held] = {}
        self._places = count()
        self._next_expiry = inf
        self._rounds = 0
        # In this round: the units that traded or lapsed, and the trades, by the orders' places.
        self._used: dict[int, SentOrder] = {}
        self._trades: list[tuple[Trade, int, int]] = []

    def side(self, *, buys: bool) -> list[Held]:
        """The bids, or the asks."""
        return [order for order in self.live.values() if order.buys is buys]

    def record(self, request: Request) -> Held | None:
        """Gives the order that arrives, or that has lost its place and so arrives again."""
        time, action, id, side, price, quantity = request
        if time >= self._next_expiry:
            self.live = {key: o for key, o in self.live.items() if (o.expires or inf) > time}
            self._next_expiry = min((o.expires or inf for o in self.live.values()), default=inf)
        if action in ("limit", "market"):
            buys = side == "buy"
            limit = (inf if buys else -inf) if price is None else price
            terms = request.expires, request.group, request.condition
            self.live[id] = Held(id, buys, limit, quantity or 1, next(self._places), time, *terms)
            self._next_expiry = min(self._next_expiry, request.expires or inf)
            return self.live[id]
        order = self.live.get(id)
        if order and action == "cancel":
            self._reduce(order, min(quantity or order.left, order.left))
        elif order and action == "amend":
            limit, left = order.limit if price is None else price, quantity or order.left
            arrives = limit != order.limit or left > order.left
            order.limit, order.left = limit, left
            if arrives:
                order.place, order.sequence = next(self._places), None
                return order
        return None

    def settle(self, trade: Trade, bid: Held, ask: Held) -> None:
        """Enter a trade between two orders that can make it."""
        self._trades.append((trade, bid.place, ask.place))
        self.use(bid, trade.quantity)
        self.use(ask, trade.quantity)

    def use(self, order: Held, quantity: int) -> None:
        """Take off units that had their chance in this round, whether they traded or lapsed."""
        before = self._used.get(order.place)
        self._used[order.place] = order.as_sent(quantity + (before.quantity if before else 0))
        self._reduce(order, quantity)

    def played_round(self) -> PlayedRound:
        """The round so far, as a property sees it."""
        unfilled = {order.place: order.as_sent(order.left) for order in self.live.values()}
        orders = dict(sorted((unfilled | self._used).items()))
        for place in unfilled.keys() & self._used.keys():
            units = unfilled[place].quantity + self._used[place].quantity
            orders[place] = orders[place]._replace(quantity=units)
        trades = [trade for trade, _, _ in self._trades]
        if len({order.id for order in orders.values()}) < len(orders):
            orders = _with_distinct_ids(orders)
            unfilled = {at: each._replace(id=orders[at].id) for at, each in unfilled.items()}
            trades = [
                t._replace(bid_id=orders[b].id, ask_id=orders[a].id) for t, b, a in self._trades
            ]
        left = [unfilled[place] for place in sorted(unfilled)]
        return PlayedRound(self._rounds + 1, [*orders.values()], trades, left)

    def next_round(self) -> None:
        """Forget the round that has ended."""
        self._rounds, self._used, self._trades = self._rounds + 1, {}, []

    def _reduce(self, order: Held, quantity: int) -> None:
        order.left -= quantity
        if not order.left:
            del self.live[order.id]

    def crosses(self, order: Held) -> bool:
        """Whether any order of the other side could trade with it."""
        others = self.side(buys=not order.buys)
        return any(o.limit <= order.limit if order.buys else o.limit >= order.limit for o in others)

    def drop_fleeting(self) -> None:
        """Take off what is left of market and immediate-or-cancel orders."""
        for order in [order for order in self.live.values() if order.is_fleeting]:
            self.use(order, order.left)


def _with_distinct_ids(orders: dict[int, SentOrder]) -> dict[int, SentOrder]:
    """An id that has traded may be sent again in the round, or amended. Then it gets a prime."""
    taken, seen = {order.id for order in orders.values()}, set()
    distinct = {}
    for place, order in orders.items():
        id = order.id
        while order.id in seen and id in taken:
            id = f"{id}'"
        seen.add(order.id)
        taken.add(id)
        distinct[place] = order._replace(id=id)
    return distinct
