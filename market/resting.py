"""The resting orders of a book, in price-time priority."""

from collections.abc import Hashable, Iterable
from itertools import chain, groupby, islice
from operator import itemgetter

from sortedcontainers import SortedList

from market.orders import BUY, SELL, Order, checked_side

# The key is (price, sequence), with a bid's price negated so that the best comes first on both
# sides. Sequences are unique, so two orders are never compared.
Entry = tuple[float, int, Order]


class RestingOrders:
    """The storage under `OrderBook`: on each side the best order, and a sorted list of the rest.

    Most requests touch only the best, and then cost no work on the list.
    """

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
        return list(_in_line(self.best_bid, self._bids))

    @property
    def asks(self) -> list[Order]:
        """The resting asks, best first, as a copy that is safe to trade from. O(n)."""
        return list(_in_line(self.best_ask, self._asks))

    @property
    def spread(self) -> float | None:
        """The best ask less the best bid, or None if a side is empty. O(1)."""
        if self.best_bid is None or self.best_ask is None:
            return None
        return self.best_ask.price - self.best_bid.price

    def depth(self, side: str, levels: int | None = None) -> list[tuple[float, int]]:
        """(price, quantity) for the best `levels` prices of a side. O(orders at those prices)."""
        buying = checked_side(side) is BUY
        best, behind = (self.best_bid, self._bids) if buying else (self.best_ask, self._asks)
        by_price = groupby(_in_line(best, behind), key=lambda order: order.price)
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
            orders = list(_in_line(best, entries))
            keys = [(sign * order.price, order.sequence) for order in orders]
            assert keys == sorted(keys), "a key was changed"
            assert keys[1:] == [entry[:2] for entry in entries], "a key was changed"
            assert all(order.side is side for order in orders), "an order is on the wrong side"
            assert all(order.quantity > 0 for order in orders), "a filled order rests"
            assert all(self._live.get(order.id) is order for order in orders), "an id was lost"
            assert depth == sum(order.quantity for order in orders), "a quantity was changed"

    def _rest(self, order: Order) -> None:
        """Put an order last at its price."""
        if order.side is BUY:
            self._bid_depth += order.quantity
            if (best := self.best_bid) is None or order.price > best.price:
                self.best_bid = order
                if best is None:
                    return
                order = best
            self._bids.add((-order.price, order.sequence, order))
        else:
            self._ask_depth += order.quantity
            if (best := self.best_ask) is None or order.price < best.price:
                self.best_ask = order
                if best is None:
                    return
                order = best
            self._asks.add((order.price, order.sequence, order))

    def _rest_first(self, order: Order) -> None:
        """Put an order before all others. None on its side may have a better key."""
        if order.side is BUY:
            self._bid_depth += order.quantity
            self.best_bid, second, sign, behind = order, self.best_bid, -1, self._bids
        else:
            self._ask_depth += order.quantity
            self.best_ask, second, sign, behind = order, self.best_ask, 1, self._asks
        if second is not None:
            behind.add((sign * second.price, second.sequence, second))

    def _shrink(self, order: Order, quantity: int) -> None:
        """Take `quantity` off a resting order, and the order out of its queue if none is left."""
        order.quantity -= quantity
        if order.side is BUY:
            self._bid_depth -= quantity
            if order.quantity:
                return
            if order is self.best_bid:
                self.best_bid = self._bids.pop(0)[2] if self._bid_depth else None
            else:
                self._bids.remove((-order.price, order.sequence, order))
        else:
            self._ask_depth -= quantity
            if order.quantity:
                return
            if order is self.best_ask:
                self.best_ask = self._asks.pop(0)[2] if self._ask_depth else None
            else:
                self._asks.remove((order.price, order.sequence, order))

    def _drop_everything(self) -> None:
        for order in self._live.values():
            order.quantity = 0
        self._live.clear()
        self._bids.clear()
        self._asks.clear()
        self.best_bid = self.best_ask = None
        self._bid_depth = self._ask_depth = 0


def _in_line(best: Order | None, behind: SortedList[Entry]) -> Iterable[Order]:
    return () if best is None else chain([best], map(itemgetter(2), behind))
