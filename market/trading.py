"""What a rule may do to a book, and the checks on it."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from market.orders import BUY, SELL, Order, Trade
from market.resting import RestingOrders
from market.rule import Property, Rule, RuleError


class TradingFloor(RestingOrders):
    """The half of `OrderBook` that faces the rule: a clock, chance, and `trade`."""

    def __init__(self, rule: Rule, seed: int | np.random.Generator) -> None:
        super().__init__()
        self.rule = rule
        self.now = 0.0
        self._seed = seed
        self._arriving: Order | None = None
        self._waiting: dict[Hashable, Order] = {}
        self._trades: list[Trade] = []

    @cached_property
    def rng(self) -> np.random.Generator:
        """The only source of chance that a rule may use."""
        return np.random.default_rng(self._seed)

    def trade(
        self,
        bid: Order,
        ask: Order,
        price: float,
        seller_price: float | None = None,
        quantity: int | None = None,
    ) -> None:
        """For rules: trade `quantity` (by default, all that both orders allow) at `price`.

        The seller receives `seller_price`, which is `price` by default. Raises `RuleError` for an
        order that is not in the book, too great a quantity, or a price outside the limits.
        """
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
        self._trades.append(tuple.__new__(Trade, line))  # Twice as quick as Trade(*line).
        if aggressor is None or arriving is None or self._waiting:
            self._take(bid, quantity)
            self._take(ask, quantity)
            return
        # The usual case, spelt out for speed.
        resting = ask if aggressor is BUY else bid
        arriving.quantity -= quantity
        self._shrink(resting, quantity)
        if not arriving.quantity:
            del live[arriving.id]
        if not resting.quantity:
            del live[resting.id]

    def _take(self, order: Order, quantity: int) -> None:
        """Take `quantity` off a live order, wherever it is."""
        if order is self._arriving:
            order.quantity -= quantity
        elif self._waiting and order.id in self._waiting:
            order.quantity -= quantity
            if not order.quantity:
                del self._waiting[order.id]
        else:
            self._shrink(order, quantity)
        if not order.quantity:
            del self._live[order.id]

    def _rewritten(self, order: Order) -> RuleError:
        message = f"rule {self.rule.name} rewrote an order, as found at time {self.now:g}: {order}"
        return RuleError(message, Property.WITHIN_LIMITS)

    def _fault(
        self, what: str, bid: Order, ask: Order, broken: Property = Property.CONSERVATION
    ) -> RuleError:
        message = f"rule {self.rule.name} traded {what} at time {self.now:g}: {bid} with {ask}"
        return RuleError(message, broken)
