"""The resting orders of a book, in price-time priority."""

from collections import OrderedDict
from collections.abc import Hashable
from itertools import islice, pairwise

from sortedcontainers import SortedList

from market.orders import BUY, SELL, Order, checked_side

Level = dict[Order, None]
"""The orders at one price, by sequence."""
# A plain dict is quicker, but to find its first key it steps over those that were deleted.
_MOST_IN_A_PLAIN_DICT = 64


class RestingOrders:
    """The storage under `OrderBook`: on each side sorted prices, and a queue at each price.

    Orders often share a price, and then come and go with no work on the sorted list.
    """

    def __init__(self) -> None:
        self.best_bid: Order | None = None
        self.best_ask: Order | None = None
        self._bid_prices: SortedList[float] = SortedList()
        self._ask_prices: SortedList[float] = SortedList()
        self._bids_at: dict[float, Level] = {}
        self._asks_at: dict[float, Level] = {}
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
        return [order for price in reversed(self._bid_prices) for order in self._bids_at[price]]

    @property
    def asks(self) -> list[Order]:
        """The resting asks, best first, as a copy that is safe to trade from. O(n)."""
        return [order for price in self._ask_prices for order in self._asks_at[price]]

    @property
    def spread(self) -> float | None:
        """The best ask less the best bid, or None if a side is empty. O(1)."""
        if self.best_bid is None or self.best_ask is None:
            return None
        return self.best_ask.price - self.best_bid.price

    def depth(self, side: str, levels: int | None = None) -> list[tuple[float, int]]:
        """(price, quantity) for the best `levels` prices of a side. O(orders at those prices)."""
        if checked_side(side) is BUY:
            prices, orders_at = reversed(self._bid_prices), self._bids_at
        else:
            prices, orders_at = iter(self._ask_prices), self._asks_at
        return [
            (price, sum(order.quantity for order in orders_at[price]))
            for price in islice(prices, levels)
        ]

    def check_invariants(self) -> None:
        """Raise AssertionError if the book contradicts itself. O(n), for use in tests."""
        for side, prices, orders_at in (
            (BUY, self._bid_prices, self._bids_at),
            (SELL, self._ask_prices, self._asks_at),
        ):
            assert list(prices) == sorted(orders_at), "a price was lost"
            for price, level in orders_at.items():
                assert {order.price for order in level} == {price}, "a key was changed"
                assert all(a.sequence < b.sequence for a, b in pairwise(level)), "a key was changed"
                assert all(order.side is side for order in level), "an order is on the wrong side"
        for orders, best, depth in (
            (self.bids, self.best_bid, self._bid_depth),
            (self.asks, self.best_ask, self._ask_depth),
        ):
            assert all(order.quantity > 0 for order in orders), "a filled order rests"
            assert all(self._live.get(order.id) is order for order in orders), "an id was lost"
            assert best is (orders[0] if orders else None), "the best quote is stale"
            assert depth == sum(order.quantity for order in orders), "a quantity was changed"

    def _rest(self, order: Order) -> None:
        """Put an order last at its price."""
        price = order.price
        if order.side is BUY:
            self._bid_depth += order.quantity
            orders_at = self._bids_at
        else:
            self._ask_depth += order.quantity
            orders_at = self._asks_at
        if (level := orders_at.get(price)) is not None:
            level[order] = None
            if len(level) > _MOST_IN_A_PLAIN_DICT and type(level) is dict:
                orders_at[price] = OrderedDict(level)
            return
        orders_at[price] = {order: None}
        if order.side is BUY:
            self._bid_prices.add(price)
            if self.best_bid is None or price > self.best_bid.price:
                self.best_bid = order
        else:
            self._ask_prices.add(price)
            if self.best_ask is None or price < self.best_ask.price:
                self.best_ask = order

    def _rest_first(self, order: Order) -> None:
        """Put an order before all others. No price on its side may be better."""
        self._rest(order)
        if order.side is BUY:
            self.best_bid, orders_at = order, self._bids_at
        else:
            self.best_ask, orders_at = order, self._asks_at
        level = orders_at[order.price]
        if not isinstance(level, OrderedDict):
            level = orders_at[order.price] = OrderedDict(level)
        level.move_to_end(order, last=False)

    def _shrink(self, order: Order, quantity: int) -> None:
        """Take `quantity` off a resting order, and the order out of its queue if none is left."""
        order.quantity -= quantity
        if order.side is BUY:
            self._bid_depth -= quantity
            orders_at = self._bids_at
        else:
            self._ask_depth -= quantity
            orders_at = self._asks_at
        if order.quantity:
            return
        try:
            level = orders_at[order.price]
            del level[order]
        except KeyError:
            raise self._rewritten(order) from None
        if not level:
            del orders_at[order.price]
            if order is self.best_bid:
                self._bid_prices.pop()
                level = orders_at[self._bid_prices[-1]] if orders_at else level
            elif order is self.best_ask:
                self._ask_prices.pop(0)
                level = orders_at[self._ask_prices[0]] if orders_at else level
            else:
                (self._bid_prices if order.side is BUY else self._ask_prices).remove(order.price)
        if order is self.best_bid:
            self.best_bid = next(iter(level), None)
        elif order is self.best_ask:
            self.best_ask = next(iter(level), None)

    def _rewritten(self, order: Order) -> Exception:
        """The error for an order that is not where its side and price say."""
        raise NotImplementedError

    def _drop_everything(self) -> None:
        for order in self._live.values():
            order.quantity = 0
        for store in (self._live, self._bid_prices, self._ask_prices, self._bids_at, self._asks_at):
            store.clear()
        self.best_bid = self.best_ask = None
        self._bid_depth = self._ask_depth = 0
