"""One side of a book: its resting orders, in price-time priority."""

from collections import OrderedDict
from collections.abc import Iterable
from itertools import chain, islice, pairwise

from sortedcontainers import SortedList

from market.orders import BUY, Order, Side

Level = dict[Order, None]
"""The orders at one price, by sequence."""
# A plain dict is quicker, but to find its first key it steps over those that were deleted.
_MOST_IN_A_PLAIN_DICT = 64


class BookSide:
    """Sorted prices, and a queue at each. Orders that share a price cost no sorting.

    Prices are sorted by merit, the price for a bid and minus the price for an ask, so that on
    either side the better comes later. The best one, which changes most, is held apart.
    """

    __slots__ = ("_behind", "_best_merit", "_levels", "_sign", "best", "side", "units")

    def __init__(self, side: Side) -> None:
        self.side, self._sign = side, 1.0 if side is BUY else -1.0
        self.best: Order | None = None
        self.units = 0
        self._best_merit = 0.0
        self._behind: SortedList[float] = SortedList()
        self._levels: dict[float, Level] = {}

    def orders(self) -> list[Order]:
        """Best first. O(n)."""
        levels, sign = self._levels, self._sign
        return [order for merit in self._merits() for order in levels[sign * merit]]

    def depth(self, levels: int | None) -> list[tuple[float, int]]:
        """(price, quantity) at the best prices. O(orders at those prices)."""
        depth = []
        for merit in islice(self._merits(), levels):
            price, units = self._sign * merit, 0
            for order in self._levels[price]:
                units += order.quantity
            depth.append((price, units))
        return depth

    def add(self, order: Order) -> Order | None:
        """Put an order last at its price. Gives the best. O(1), or O(log n) for a new price."""
        self.units += order.quantity
        levels, price = self._levels, order.price
        if (level := levels.get(price)) is not None:
            level[order] = None
            if len(level) > _MOST_IN_A_PLAIN_DICT and type(level) is dict:
                levels[price] = OrderedDict(level)
            return self.best
        levels[price], merit = {order: None}, self._sign * price
        if self.best is None:
            self.best, self._best_merit = order, merit
        elif merit > self._best_merit:
            self._behind.add(self._best_merit)
            self.best, self._best_merit = order, merit
        else:
            self._behind.add(merit)
        return self.best

    def add_first(self, order: Order) -> None:
        """Put an order before all others. No price may be better."""
        self.add(order)
        self.best = order
        if not isinstance(level := self._levels[order.price], OrderedDict):
            level = self._levels[order.price] = OrderedDict(level)
        level.move_to_end(order, last=False)

    def shrink(self, order: Order, quantity: int) -> Order | None:
        """Take `quantity` off an order, and the order away if none is left. Gives the best.

        O(log n). Raises KeyError if the order is not where its price says.
        """
        order.quantity -= quantity
        self.units -= quantity
        if order.quantity:
            return self.best
        levels = self._levels
        level = levels[order.price]
        del level[order]
        if not level:
            del levels[order.price]
            if order is not self.best:
                self._behind.remove(self._sign * order.price)
            elif levels:
                self._best_merit = self._behind.pop()
                level = levels[self._sign * self._best_merit]
        if order is self.best:
            self.best = next(iter(level), None)
        return self.best

    def restore(self, order: Order, quantity: int) -> None:
        """Undo `shrink`. O(log n) for an order that was first at its price."""
        order.quantity += quantity
        if order.quantity > quantity:
            self.units += quantity
            return
        self.add(order)
        level = self._levels[order.price]
        if order.sequence > next(iter(level)).sequence:
            queue = sorted(level, key=lambda each: each.sequence)
            level = self._levels[order.price] = type(level).fromkeys(queue)
        elif isinstance(level, OrderedDict):
            level.move_to_end(order, last=False)
        else:
            level = self._levels[order.price] = {order: None} | level
        if self.best is not None and self.best.price == order.price:
            self.best = next(iter(level))

    def clear(self) -> None:
        """Drop every order."""
        self._behind.clear()
        self._levels.clear()
        self.best, self.units = None, 0

    def check_invariants(self) -> None:
        """Raise AssertionError if the side contradicts itself. O(n)."""
        merits = sorted((self._sign * price for price in self._levels), reverse=True)
        assert list(self._merits()) == merits, "a price was lost"
        for price, level in self._levels.items():
            assert {order.price for order in level} == {price}, "a key was changed"
            assert all(a.sequence < b.sequence for a, b in pairwise(level)), "a key was changed"
        orders = self.orders()
        assert all(order.side is self.side for order in orders), "an order is on the wrong side"
        assert all(order.quantity > 0 for order in orders), "a filled order rests"
        assert self.best is (orders[0] if orders else None), "the best quote is stale"
        assert self.units == sum(order.quantity for order in orders), "a quantity was changed"

    def _merits(self) -> Iterable[float]:
        """Best first."""
        return chain((self._best_merit,), reversed(self._behind)) if self._levels else ()
