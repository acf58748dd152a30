"""The book beside one that is too simple to be wrong: a list in order of arrival."""

from math import inf
from types import SimpleNamespace

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from market import OrderBook, OrderError
from market.testing import prices
from tests.market.book.helpers import queue, sales


class NaiveBook:
    def __init__(self):
        self.orders = []

    def side(self, side):
        sign = -1 if side == "buy" else 1
        return sorted((o for o in self.orders if o.side == side), key=lambda o: sign * o.price)

    def get(self, id):
        return next((order for order in self.orders if order.id == id), None)

    def place(self, id, side, price, quantity, expires=inf):
        trades = []
        for other in self.side("sell" if side == "buy" else "buy"):
            if quantity and (price >= other.price if side == "buy" else price <= other.price):
                units = min(quantity, other.quantity)
                quantity, other.quantity = quantity - units, other.quantity - units
                pair = (id, other.id) if side == "buy" else (other.id, id)
                trades.append((*pair, units, other.price))
        new = SimpleNamespace(id=id, side=side, price=price, quantity=quantity, expires=expires)
        self.orders = [order for order in [*self.orders, new] if order.quantity]
        return trades

    def cancel(self, id):
        found = self.get(id) is not None
        self.orders = [order for order in self.orders if order.id != id]
        return found

    def amend(self, id, price, quantity):
        if (order := self.get(id)) is None:
            return []
        price, quantity = order.price if price is None else price, quantity or order.quantity
        if price == order.price and quantity <= order.quantity:
            order.quantity = quantity
            return []
        self.cancel(id)
        return self.place(id, order.side, price, quantity, order.expires)


ids, sides, quantities = st.integers(0, 9), st.sampled_from(["buy", "sell"]), st.integers(1, 4)


class TwoBooks(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.book, self.naive = OrderBook("cda-resting"), NaiveBook()

    @rule(id=ids, side=sides, price=prices(), quantity=quantities, life=st.integers(0, 3))
    def limit(self, id, side, price, quantity, life):
        expires = self.book.now + life if life else None
        if self.naive.get(id):
            with pytest.raises(OrderError):
                self.book.limit(id, side, price, quantity, expires)
        else:
            trades = self.book.limit(id, side, price, quantity, expires)
            assert sales(trades) == self.naive.place(id, side, price, quantity, expires or inf)

    @rule(side=sides, quantity=quantities)
    def market(self, side, quantity):
        expected = self.naive.place("m", side, inf if side == "buy" else -inf, quantity)
        self.naive.cancel("m")
        assert sales(self.book.market("m", side, quantity)) == expected

    @rule(id=ids)
    def cancel(self, id):
        assert self.book.cancel(id) == self.naive.cancel(id)

    @rule(id=ids, change=st.tuples(prices(), st.none() | quantities))
    def reprice(self, id, change):
        assert sales(self.book.amend(id, *change)) == self.naive.amend(id, *change)

    @rule(id=ids, quantity=quantities)
    def resize(self, id, quantity):
        assert sales(self.book.amend(id, None, quantity)) == self.naive.amend(id, None, quantity)

    @rule()
    def advance(self):
        self.book.advance(self.book.now + 1)
        self.naive.orders = [order for order in self.naive.orders if order.expires > self.book.now]

    @invariant()
    def both_hold_the_same_queues(self):
        self.book.check_invariants()
        assert queue(self.book.bids) == queue(self.naive.side("buy"))
        assert queue(self.book.asks) == queue(self.naive.side("sell"))
        assert len(self.book) == len(self.naive.orders)
        assert self.book.spread is None or self.book.spread > 0


TestTwoBooks = TwoBooks.TestCase
TestTwoBooks.settings = settings(max_examples=60, stateful_step_count=60)
