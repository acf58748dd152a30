from math import inf, nan

import pytest

from market import OrderBook, OrderError, Request, replay
from market.rules import Cda
from tests.market.book.helpers import book_with, queue

BAD_PRICES = [nan, inf, -inf, -1, -5e-324, "10", True, 10**400]
BAD_QUANTITIES = [0, -1, 1.5, nan, inf, "1", True]


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        *[("limit", ("x", "buy", price), "a price") for price in [*BAD_PRICES, None]],
        *[("amend", ("b1", price), "a price") for price in BAD_PRICES],
        *[("limit", ("x", "buy", 20.0, units), "a quantity") for units in BAD_QUANTITIES],
        *[("market", ("x", "buy", units), "a quantity") for units in BAD_QUANTITIES],
        *[("amend", ("b1", 20.0, units), "a quantity") for units in BAD_QUANTITIES],
        *[("limit", ("x", side, 20.0), "a side") for side in ["bid", None, ["buy"]]],
        *[("limit", ("x", "buy", 20.0, 1, time), "expire after") for time in [0, 1, nan, "2"]],
        *[("advance", (time,), "cannot move") for time in [0.5, nan, inf]],
        ("limit", ("b1", "buy", 20.0), "in the book already; use amend"),
        ("market", ("s1", "buy"), "in the book already"),
        ("amend", ("b1",), "needs a price or a quantity"),
    ],
)
def test_a_refusal_says_why_and_leaves_the_book_as_it_was(method, arguments, message):
    book, events = book_with(bids=[(5, 2), 5], asks=[10]), []
    book.advance(1)
    book.watch(events.append)
    with pytest.raises(OrderError, match=message):
        getattr(book, method)(*arguments)
    assert queue(book.bids + book.asks) == [("b1", 5, 2), ("b2", 5, 1), ("s1", 10, 1)]
    assert (len(book), book.now, events) == (3, 1, [])
    book.check_invariants()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (Request(0, "limit", "x", "buy"), "needs a price"),
        (Request(0, "market", "x"), "needs a side"),
        (Request(0, "stop", "x"), "not 'stop'"),
    ],
)
def test_an_incomplete_request_is_refused(row, message):
    with pytest.raises(OrderError, match=message):
        replay(OrderBook(), [row])


def test_an_unknown_rule_or_a_class_is_refused_with_the_alternative():
    with pytest.raises(ValueError, match="there are cda, "):
        OrderBook("dutch")
    with pytest.raises(TypeError, match=r"Cda\(\)"):
        OrderBook(Cda)
