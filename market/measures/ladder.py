"""The units at each price of a book, kept up as its flow goes by."""

from bisect import bisect_left, insort
from collections.abc import Hashable, Sequence

from market.book import OrderBook
from market.flow import Step
from market.orders import BUY, SELL, OrderEvent, Side, Trade


class Ladder:
    """What `book.depth` gives, without counting every order again. `note` must see every step."""

    def __init__(self, book: OrderBook, *, expiries: bool) -> None:
        self._book = book
        self._prices: dict[Side, list[float]] = {BUY: [], SELL: []}
        self.units: dict[Side, dict[float, int]] = {BUY: {}, SELL: {}}
        self._counted: dict[Hashable, tuple[Side, float, int]] = {}
        self._passing: list[Hashable] = []  # Orders that a clearing may drop.
        if expiries:
            book.watch(self._see_expiry)

    def top(self, side: Side, levels: int) -> tuple[list[float], list[int]]:
        """The best prices, and the units at each. O(levels)."""
        prices = self._prices[side]
        best = prices[: -levels - 1 : -1] if side is BUY else prices[:levels]
        return best, list(map(self.units[side].__getitem__, best))

    def left(self, id: Hashable) -> int:
        """The units of an order as last noted."""
        return self._counted[id][2] if id in self._counted else 0

    def note(self, step: Step, trades: Sequence[Trade]) -> None:
        """Take in a request that the book has carried out, and its trades."""
        action, id = step[2:4]
        if action == "clear":
            while self._passing:
                self._recount(self._passing.pop())
        else:
            self._recount(id)
            if (action == "market" or step[7].condition) and id in self._counted:
                self._passing += [id] if self._book.rule.sealed else []
        for trade in trades:
            self._recount(trade.bid_id)
            self._recount(trade.ask_id)

    def _see_expiry(self, event: OrderEvent) -> None:
        if event.expired:
            self._recount(event.id)

    def _recount(self, id: Hashable) -> None:
        if old := self._counted.pop(id, None):
            side, price, quantity = old
            units = self.units[side]
            units[price] -= quantity
            if not units[price]:
                del units[price], self._prices[side][bisect_left(self._prices[side], price)]
        if order := self._book.get(id):
            side, price, quantity = self._counted[id] = order.side, order.price, order.quantity
            units = self.units[side]
            if price not in units:
                insort(self._prices[side], price)
            units[price] = units.get(price, 0) + quantity
