"""A rule on compiled books and on real ones, batch after batch."""

from copy import deepcopy
from typing import NamedTuple

import numpy as np
import pytest

from market import OrderBook, Rounds, Rule, weighted_price
from market.compiler import CompiledBooks, NeedsBookError, why_not_compilable
from market.unit_rounds import AGGRESSOR, Labels, run_round, units_of

BOOKS = 12


class Outcome(NamedTuple):
    trades: list
    states: list
    next_draw: float


def price_from(number, bid, ask):
    return weighted_price(bid.price, ask.price, number % 1)


def batches(count=12):
    """Rounds from empty to thick, at prices that are half of them ties."""
    rng, first_id = np.random.default_rng(0), 1
    for time in range(1, count + 1):
        starts = np.append(0, rng.choice([0, 1, 2, 5, 12, 30], BOOKS).cumsum())
        orders = starts[-1]
        limit = np.where(
            rng.random(orders) < 0.5, rng.integers(0, 9, orders), rng.random(orders) * 8
        )
        labels = Labels(first_id + np.arange(orders), rng.integers(1, 5, orders))
        first_id += orders
        yield (
            Rounds(starts, rng.random(orders) < 0.5, limit),
            float(time),
            lambda labels=labels: labels,
        )


def state_of(rule):
    """As text, which shows types too: 1, 1.0 and np.float64(1.0) differ."""
    with np.printoptions(floatmode="unique"):
        names = [name for name in dir(rule) if name[0] != "_" and not hasattr(Rule, name)]
        kept = [name for name in names if not hasattr(getattr(type(rule), name, 0), "__get__")]
        return {name: repr(getattr(rule, name)) for name in kept}


def verdict(rule):
    if why := why_not_compilable(rule):
        return why
    try:
        return "compiles" if when_compiled(rule) == on_the_book(rule) else "DIFFERS FROM THE BOOK"
    except NeedsBookError as error:
        return f"compiles, but goes back to the book: {error.__cause__!r}"


def when_compiled(rule, gives_up_at=None):
    """At the time `gives_up_at` the compiled books must give up, and real ones then go on."""
    rng, tape = np.random.default_rng(1), []
    books = CompiledBooks(rule, BOOKS, rng)
    for rounds, now, labels in (coming := batches()):
        if now == gives_up_at:
            with pytest.raises(NeedsBookError):
                books.clear(rounds, now, labels)
            coming = [(rounds, now, labels), *coming]
            break
        (bid, ask, *prices), aggressor = books.clear(rounds, now, labels)
        tape += zip(labels().ids[bid], labels().ids[ask], *prices, aggressor, strict=True)
    return _go_on([books.book(each) for each in range(BOOKS)], coming, tape, rng)


def on_the_book(rule):
    rng = np.random.default_rng(1)
    return _go_on([OrderBook(deepcopy(rule), seed=rng) for _ in range(BOOKS)], batches(), [], rng)


def _go_on(books, coming, tape, rng):
    for rounds, now, labels in coming:
        units = units_of(rounds, labels())
        for book, count in zip(books, np.diff(rounds.starts).tolist(), strict=True):
            book.advance(now)
            tape += [
                (each.bid_id, each.ask_id, each.price, each.seller_price, AGGRESSOR[each.aggressor])
                for each in run_round(book, units, 0, count, False)
            ]
    return Outcome(tape, [state_of(book.rule) for book in books], rng.random())
