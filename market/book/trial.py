"""Trying an order out, so that all that a rule did with it can be taken back."""

from collections.abc import Hashable
from copy import deepcopy

import numpy as np

from market.book.side import BookSide
from market.orders import BUY, SHARE_ORDERS, Order, Trade
from market.rule import Property, Rule, RuleError


class Trial(list[Trade]):
    """A tape that keeps hold of the orders on it. Ordinary orders thus pay nothing for trials."""

    def __init__(
        self,
        live: dict[Hashable, Order],
        bids: BookSide,
        asks: BookSide,
        rng: np.random.Generator | None,
    ) -> None:
        self._live, self._bids, self._asks = live, bids, asks
        self._stream = (rng.bit_generator, rng.bit_generator.state) if rng else None
        self._fills: list[tuple[Order, int]] = []

    def append(self, trade: Trade) -> None:
        """Note a trade, and the orders that it took from."""
        super().append(trade)
        self._fills += ((self._live[id], trade.quantity) for id in (trade.bid_id, trade.ask_id))

    def undo(self, arriving: Order) -> None:
        """Put every order back in its place, and the random stream where it was."""
        if self._stream:
            generator, state = self._stream
            generator.state = state
        for order, quantity in reversed(self._fills):
            self._live[order.id] = order
            if order is arriving:
                order.quantity += quantity
            else:
                (self._bids if order.side is BUY else self._asks).restore(order, quantity)


def stand_in(rule: Rule, *shared: object) -> Rule:
    """A copy of a rule and its state. It holds the very same orders, and the `shared` objects."""
    try:
        return deepcopy(rule, {SHARE_ORDERS: True} | {id(each): each for each in shared})
    except Exception as error:
        cause = f"copy.deepcopy cannot copy rule {rule.name} ({error})"
        message = f"a fill-or-kill or post-only order is tried on a copy of the rule, but {cause}"
        raise RuleError(message, Property.DETERMINISM) from error
