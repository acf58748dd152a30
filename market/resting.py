"""The resting orders of a book, in price-time priority."""

from collections.abc import Hashable
from itertools import groupby, islice

from sortedcontainers import SortedList

from market.orders import BUY, SELL, Order, checked_side

# The key is (price, sequence), with a bid's price negated so that the best comes first on both
# sides. Sequences are unique, so two orders are never compared.
Entry = tuple[float, int, Order]


class RestingOrders:
    """The storage under `OrderBook`: one sorted list a side, and an index by id."""

    def __init__(self) -> None:
        self.best_bid: Order | None = None
        self.best_ask: Order | None = None
        self._bids: SortedList[Entry] = SortedList()
        self._asks: SortedList[Entry] = SortedList()
        self._bid_depth = self._ask_depth = 0
        # Also holds the order that is arriving, and market orders that wait for a clearing.
        self._live: dict[Hashable, Order] = {}

    def __len__(self) -> int:
        return len(self._live)

    def __contains__(self, id: Hashable) -> bool:
        return id in self._live

    def get(self, id: Hashable) -> Order | None:
        """The order with this id, or None if it has gone. O(1)."""
        return self._live.get(id)

    @property
    def bids(self) -> list[Order]:
        """The resting bids, best first, as a copy that is safe to trade from. O(n)."""
        return [entry[2] for entry in self._bids]

    @property
    def asks(self) -> list[Order]:
        """The resting asks, best first, as a copy that is safe to trade from. O(n)."""
        return [entry[2] for entry in self._asks]

    @property
    def spread(self) -> float | None:
        """The best ask less the best bid, or None if a side is empty. O(1)."""
        if self.best_bid is None or self.best_ask is None:
            return None
        return self.best_ask.price - self.best_bid.price

    def depth(self, side: str, levels: int | None = None) -> list[tuple[float, int]]:
        """(price, quantity) for the best `levels` prices of a side. O(orders at those prices)."""
        entries = self._bids if checked_side(side) is BUY else self._asks
        by_price = groupby((entry[2] for entry in entries), key=lambda order: order.price)
        return [
            (price, sum(order.quantity for order in orders))
            for price, orders in islice(by_price, levels)
        ]

    def check_invariants(self) -> None:
        """Raise AssertionError if the book contradicts itself. O(n), for use in tests."""
        for side, sign, entries, best, depth in (
            (BUY, -1, self._bids, self.best_bid, self._bid_depth),
            (SELL, 1, self._asks, self.best_ask, self._ask_depth),
        ):
            orders = [entry[2] for entry in entries]
            keys = [(sign * order.price, order.sequence) for order in orders]
            assert keys == sorted(keys) == [entry[:2] for entry in entries], "a key was changed"
            assert all(order.side is side for order in orders), "an order is on the wrong side"
            assert all(order.quantity > 0 for order in orders), "a filled order rests"
            assert all(self._live.get(order.id) is order for order in orders), "an id was lost"
            assert best is (orders[0] if orders else None), "the best quote is stale"
            assert depth == sum(order.quantity for order in orders), "a quantity was changed"

    def _rest(self, order: Order) -> None:
        price = order.price
        if order.side is BUY:
            self._bids.add((-price, order.sequence, order))
            self._bid_depth += order.quantity
            if self.best_bid is None or price > self.best_bid.price:
                self.best_bid = order
        else:
            self._asks.add((price, order.sequence, order))
            self._ask_depth += order.quantity
            if self.best_ask is None or price < self.best_ask.price:
                self.best_ask = order

    def _shrink(self, order: Order, quantity: int) -> None:
        """Take `quantity` off a resting order, and the order out of its queue if none is left."""
        order.quantity -= quantity
        if order.side is BUY:
            self._bid_depth -= quantity
            if order.quantity:
                return
            if order is self.best_bid:
                self.best_bid = _drop_first(self._bids)
            else:
                self._bids.remove((-order.price, order.sequence, order))
        else:
            self._ask_depth -= quantity
            if order.quantity:
                return
            if order is self.best_ask:
                self.best_ask = _drop_first(self._asks)
            else:
                self._asks.remove((order.price, order.sequence, order))

    def _find_best(self) -> None:
        self.best_bid = self._bids[0][2] if self._bids else None
        self.best_ask = self._asks[0][2] if self._asks else None

    def _drop_everything(self) -> None:
        for order in self._live.values():
            order.quantity = 0
        self._live.clear()
        self._bids.clear()
        self._asks.clear()
        self.best_bid = self.best_ask = None
        self._bid_depth = self._ask_depth = 0


def _drop_first(entries: SortedList[Entry]) -> Order | None:
    """Remove the best entry, and return the order that is best now."""
    entries.pop(0)
    return entries[0][2] if entries else None
