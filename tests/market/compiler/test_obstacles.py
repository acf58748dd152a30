"""What cannot be compiled exactly is refused in two lines, or given up as it runs."""

import inspect
import math
import random
import subprocess
import sys
import time

import numpy as np
import pytest

from market import Rule, RuleError
from market.compiler import CompiledBooks, NeedsBookError, compiled_rules, why_not_compilable
from market.rules import CallPairwise
from tests.market.compiler.comparing import BOOKS, batches, when_compiled

LOG = []


class Marked(Rule):
    """In each subclass, the line that stops it ends in a comment: words of the advice."""

    count = 0
    shared = [1.0]  # noqa: RUF012

    def __init__(self):
        super().__init__()
        self.weights = [0.3, 0.2]


class Prints(Marked):
    def on_clear(self, book):
        print(book.now)  # Take the print out


class Logs(Marked):
    def on_clear(self, book):
        LOG.append(book.now)  # Keep state on self


class SharesState(Marked):
    def on_clear(self, book):
        SharesState.count += 1  # which each location has for itself


class KeepsAnOrder(Marked):
    def on_order(self, book, order):
        self.count = order  # keep its id or its price


class ChangesAnOrder(Marked):
    def on_order(self, book, order):
        order.price = 1.0  # may not change an order


class DrawsElsewhere(Marked):
    def on_clear(self, book):
        self.count = random.random()  # random.random cannot be compiled


class ReadsTheClock(Marked):
    def on_clear(self, book):
        self.count = time.time()  # time.time cannot be compiled


class WouldMissAnUpdate(Marked):
    def on_clear(self, book):
        totals = [1, 2, 3]
        for total in reversed(totals):  # items[::-1]
            totals[0] += total


class WouldDrawReverseLast(Marked):
    def on_clear(self, book):
        rng = book.rng
        sorted(book.bids, key=lambda _: rng.random(), reverse=rng.random() < 0.5)  # line of its own


class WouldDrawKeysLast(Marked):
    def on_clear(self, book):
        def noisy(price):
            return price * book.rng.random()

        min((noisy(bid.price) for bid in book.bids), key=noisy)  # Make a list first


class WouldReadTheStartLast(Marked):
    def counted(self):
        self.count += 1
        return self.count

    def on_clear(self, book):
        self.counted()
        sum((1 for _ in book.bids if self.counted() > 9), self.count)  # line of its own


class WouldExtendByAnArray(Marked):
    def on_clear(self, book):
        prices = [1.0, 2.0]
        prices += book.rng.random(2)  # Write extend


class WouldShuffleACopy(Marked):
    def on_clear(self, book):
        book.rng.shuffle(book.rng.permutation(book.bids)[:2])  # Shuffle a list


class WouldSeeTheSignOfAWholeZero(Marked):
    def on_clear(self, book):
        gap = 0.5 if book.bids else 0
        self.count = math.atan2(-gap, -1)  # Write math.atan


class SharesAList(Marked):
    def on_clear(self, book):
        self.shared.append(book.now)  # which each location has for itself


class KeepsOrdersInAList(Marked):
    def on_order(self, book, order):
        self.weights[0] = order  # one on self holds numbers


class WouldLoseTheOldList(Marked):
    def on_clear(self, book):
        old = self.weights
        self.weights = [book.now]  # in place
        self.count = len(old)


class WouldMissALaterChange(Marked):
    def on_clear(self, book):
        prices = [book.now]
        self.weights = prices  # Keep a copy
        prices.append(1)


class WouldOrderTiesOtherwise(Marked):
    def on_clear(self, book):
        self.count = np.argsort(self.weights)[0]  # kind="stable"


class WouldRoundAnExponentialOtherwise(Marked):
    def on_clear(self, book):
        self.count = max(
            0,
            np.exp(book.now),  # write it with math
        )


class MixesAList(Marked):
    def on_order(self, book, order):
        shares = [bid.group for bid in book.bids]
        shares.append(order)  # one kind of value
        last = shares[-1]
        self.count = last + 1


class MixesAListThatWasEmpty(Marked):
    def on_order(self, book, order):
        shares = []
        shares.append(order.price)
        shares.append(order)  # one kind of value
        self.count = shares[-1] + 1


class MixesAVariable(Marked):
    def on_order(self, book, order):
        best = order.price
        if book.now > 1:
            best = order  # one kind of value
        self.count = book.now
        self.count = best


class AddsAnOrder(Marked):
    def on_order(self, book, order):
        self.count = sum(
            bid.price + order  # works on numbers
            for bid in book.bids
        )


@pytest.mark.parametrize("rule", Marked.__subclasses__())
def test_the_line_is_named_with_what_to_write(rule):
    lines, first = inspect.getsourcelines(rule)
    [marked] = [number for number, line in enumerate(lines) if "#" in line]
    code, words = map(str.strip, lines[marked].split("#"))
    where, advice = why_not_compilable(rule()).split("\n")
    assert f"test_obstacles.py, line {first + marked}: {code}" in where
    assert words in advice


@pytest.mark.long
def test_nothing_compiles_without_asserts():
    program = "from market import compiler as c, rules as r; print(c.why_not_compilable(r.Call()))"
    assert "without -O" in subprocess.check_output([sys.executable, "-O", "-c", program], text=True)


class GoesWrong(CallPairwise):
    """At time 3, in the way that is asked for."""

    rounds = 0

    def __init__(self, way):
        super().__init__()
        self.way = way

    def on_clear(self, book):
        self.rounds += 1 + book.rng.integers(2)
        if book.now == 3 and (bid := book.best_bid) and (ask := book.best_ask):
            if self.way == "overflow":
                self.rounds *= (self.rounds + 2**40) ** 2
            elif self.way == "division":
                self.rounds //= bid.quantity - 1
            elif self.way == "index":
                book.trade(book.bids[99], ask, ask.price)
            elif self.way == "limits":
                book.trade(bid, ask, bid.price + 1)
            elif self.way == "raise":
                raise KeyError("mine")
            while self.way == "loop":
                pass


@pytest.mark.parametrize("way", ["overflow", "division", "index", "limits", "raise", "loop"])
def test_a_batch_that_goes_wrong_is_left_to_the_book_untouched(way):
    rng = np.random.default_rng(0)
    books = CompiledBooks(GoesWrong(way), BOOKS, rng)

    def standing():
        return [books.book(each).rule.rounds for each in range(BOOKS)], rng.bit_generator.state

    *sound, (rounds, now, labels) = batches(3)
    for earlier, then, their_labels in sound:
        books.clear(earlier, then, their_labels)
    before = standing()
    with pytest.raises(NeedsBookError):
        books.clear(rounds, now, labels)
    assert standing() == before


@pytest.mark.long
def test_a_fault_of_the_compiler_is_caught_by_the_sample(monkeypatch):
    build = compiled_rules.build

    def miscompiled(rule, books_last):
        other = build(CallPairwise(seller_power=0.9)).first_state
        return build(rule, books_last=books_last)._replace(first_state=other)

    monkeypatch.setattr(compiled_rules, "build", miscompiled)
    with pytest.raises(RuleError, match="did otherwise when compiled"):
        when_compiled(CallPairwise())
