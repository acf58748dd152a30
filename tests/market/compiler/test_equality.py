"""Compiled hooks do what they do on the book: the same trades, state and draws.

Each rule here holds many idioms, since a compilation costs seconds. Whatever a rule works out goes
into its prices, so that a wrong value shows.
"""

import gc
import math
import subprocess
import sys
import tracemalloc
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from market import Rule, Side, weighted_price
from market.compiler import CompiledBooks
from market.rules import RULES, CallPairwise
from tests.market.compiler.comparing import BOOKS, batches, on_the_book, price_from, when_compiled

TICK = 0.25
FEES = {1: 0.1, 2: 0.2}


def on_a_tick(price, tick=TICK):
    return math.floor(price / tick) * tick


@dataclass
class Continuous(Rule):
    """The book's face, an order's fields, and state of each kind on self."""

    patience: int = 3

    arrivals = 0
    mean = 0
    last = None

    @property
    def is_patient(self):
        return self.arrivals % self.patience == 0

    def on_order(self, book, order):
        self.arrivals += 1
        self.mean += (order.price - self.mean) / self.arrivals
        other = book.best_ask if order.side is Side.BUY else book.best_bid
        if other is None or (self.is_patient and (book.spread or 0) > 1):
            return
        bid, ask = (order, other) if order.side == "buy" else (other, order)
        if ask.price <= bid.price and order.expires is None:
            seen = order.id / 7 + other.sequence / 11 + other.time / 13 + book.now / 17
            seen += order.quantity + FEES.get(other.group, 0.3) + on_a_tick(self.last or self.mean)
            self.last = price_from(seen, bid, ask)
            book.trade(bid, ask, self.last, seller_price=ask.price)


class Lists(CallPairwise):
    """Lists, comprehensions and inner functions, and then the inherited hook."""

    weights = (0.3, 0.2)

    def on_clear(self, book):
        def worth(order):
            return order.price * scale

        scale, bids = -1, [bid for bid in book.bids if bid.group in (1, 3)]
        bids = bids or book.bids  # A list that outlives the name that it had.
        asks = sorted(book.asks, key=attrgetter("group", "price"))
        gains = [0]
        gains.append(0.5)
        levels = sorted({ask.price for ask in asks})
        pairs = zip(sorted(bids, key=worth), asks, strict=False)
        for rank, (bid, ask) in enumerate(pairs):
            if rank < 2 and (gain := bid.price - ask.price) >= 0:
                gains += [gain]
                seen = sum(gains) + max(levels) + min(asks, key=worth).price + self.weights[rank]
                book.trade(bid, ask, price_from(seen, bid, ask))
        super().on_clear(book)


class ArithmeticAndChance(Rule):
    """Where C, and so Numba, would round or divide otherwise than Python. And every draw."""

    def on_clear(self, book):
        bids, asks, rng = book.bids, book.asks, book.rng
        for turn in rng.permutation(min(len(bids), len(asks))):
            bid, ask = bids[turn], asks[turn]
            if ask.price <= bid.price:
                x, n = bid.price - 4.5, int(ask.price * 10) - 40
                seen = n // 7 + n % -3 + x // 0.3 + x % 0.7 + round(x) + n**2 + 2**-2
                seen += math.exp(x) + math.log1p(ask.price) + bid.price**0.3 + abs(n)
                seen += rng.random() + rng.integers(7) + rng.integers(-5, 10**9) + rng.uniform(1, 3)
                book.trade(bid, ask, weighted_price(bid.price, ask.price, seen / 7.3 % 1))


class Effects(Rule):
    """What a change does to those who share the thing that is changed."""

    calls = 0

    @property
    def turn(self):
        self.calls += 1
        return self.calls % 5

    def on_clear(self, book):
        prices = [ask.price for ask in book.asks]
        prices.sort(key=lambda price: abs(price - len(prices)))  # It is empty meanwhile.
        shared = prices if prices else None
        if shared:
            shared += [0.5]
        self.calls += next((0 for _ in book.bids if self.turn > 3), self.calls) % 3  # Read first.
        for bid, ask in zip(book.rng.permutation(book.bids), book.asks, strict=False):
            if ask.price <= bid.price and 0 < self.turn < 4:
                book.trade(bid, ask, price_from(prices[0] + prices[-1], bid, ask))


class Queues(Rule):
    """Lists inside lists, which Numba frees by counting references."""

    def on_clear(self, book):
        queues = [[bid for bid in book.bids if bid.group == group] for group in range(1, 5)]
        pairs = [(len(queue), queue[:]) for queue in queues]
        pairs.append(pairs.pop(-2))
        levels = [[bid.price for bid in queue] for queue in queues]
        levels.pop(1)
        levels.append([1.0])
        seen = sum(sum(each) for each in levels) + len(pairs[2][1])
        levels.clear()
        queues.sort(key=len)
        while queues and (ask := book.best_ask):
            if queue := queues.pop(0):
                bid = queue.pop(0)
                if ask.price <= bid.price:
                    book.trade(bid, ask, price_from(seen + len(levels), bid, ask))
                queues.append(queue)


class Gain(NamedTuple):
    amount: float


@dataclass
class Tally:
    whole: int


class SumsAndRecords(Rule):
    """What differs between versions of Python: how `sum` rounds, and a class's annotations."""

    def on_clear(self, book):
        for bid, ask in zip(book.bids, book.asks, strict=False):
            if ask.price <= bid.price:
                gain, tally = Gain(bid.price / 7), Tally(ask.id)
                terms = [1, gain.amount, 0.1, tally.whole, True, ask.price / 3, 0.7, -ask.id]
                seen = sum(terms) + sum(terms, 0.3) + sum(terms, True)
                seen += sum(terms + [np.sqrt(ask.price)] + terms)  # noqa: RUF005
                book.trade(bid, ask, price_from(seen, bid, ask))


OWN = Continuous, Lists, ArithmeticAndChance, Effects, Queues, SumsAndRecords


@pytest.mark.parametrize("rule", [*RULES.values(), *OWN])
@pytest.mark.long
@pytest.mark.versions
def test_a_rule_does_the_same_when_compiled(rule):
    outcome = when_compiled(rule())
    assert outcome == on_the_book(rule())
    assert len(outcome.trades) > 100


class Uniform(Rule):
    drawn = 0.0

    def on_clear(self, book):
        self.drawn = book.rng.uniform(1, 4)


@pytest.mark.long
def test_uniform_is_numpys_own_routine_however_that_rounds():
    program = f"""
import ctypes as c, llvmlite.binding, market.compiler.runtime.draws
from {__name__} import Uniform, when_compiled
kind, calls = c.CFUNCTYPE(c.c_double, c.c_void_p, c.c_double, c.c_double), set()
own = kind(llvmlite.binding.address_of_symbol("random_uniform"))
watched = kind(lambda bits, low, width: calls.add((low, width)) or own(bits, low, width))
llvmlite.binding.add_symbol("random_uniform", c.cast(watched, c.c_void_p).value)
when_compiled(Uniform())
assert calls == {{(1, 3)}}
"""
    subprocess.run([sys.executable, "-c", program], check=True, cwd=Path(__file__).parents[3])


def test_each_book_has_state_of_its_own():
    states = when_compiled(Continuous()).states
    assert len({state["mean"] for state in states}) == len(states)


@pytest.mark.long
@pytest.mark.versions
def test_lists_inside_lists_are_freed():
    books = CompiledBooks(Queues(), BOOKS, np.random.default_rng(0))
    held = []
    tracemalloc.start()
    try:
        for _ in range(2):
            for batch in batches(50):
                books.restart(BOOKS)
                books.clear(*batch)
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    # One list left behind by each of the 600 rounds would take over 60,000 bytes.
    assert held[1] - held[0] < 30_000
