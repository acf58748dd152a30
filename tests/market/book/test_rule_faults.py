from copy import copy
from math import inf, nan, nextafter

import pytest

from market import OrderBook, Rule, RuleError
from tests.market.book.helpers import book_with, queue


def clearing_by(act):
    class Faulty(Rule):
        def on_clear(self, book):
            act(book, book.best_bid, book.best_ask)

    return book_with(Faulty(), bids=[(20, 2)], asks=[(10, 3)])


@pytest.mark.parametrize(
    ("act", "broken"),
    [
        (lambda book, bid, ask: book.trade(bid, ask, nextafter(20, inf)), "within-limits"),
        (lambda book, bid, ask: book.trade(bid, ask, nextafter(10, 0)), "within-limits"),
        (lambda book, bid, ask: book.trade(bid, ask, nan), "within-limits"),
        (lambda book, bid, ask: book.trade(bid, ask, 15, seller_price=9), "within-limits"),
        (lambda book, bid, ask: book.trade(ask, bid, 15), "conservation"),
        (lambda book, bid, ask: book.trade(copy(bid), ask, 15), "conservation"),
        (lambda book, bid, ask: book.trade(bid, ask, 15, quantity=3), "conservation"),
        (lambda book, bid, ask: book.trade(bid, ask, 15, quantity=0), "conservation"),
        (lambda book, bid, ask: book.trade(bid, ask, 15, quantity=1.5), "conservation"),
    ],
)
def test_a_bad_trade_names_the_rule_the_time_and_the_orders_and_changes_nothing(act, broken):
    book = clearing_by(act)
    book.advance(7)
    with pytest.raises(RuleError, match=r"rule Faulty .* at time 7: .*'b1'|'s1'.*'b1'") as raised:
        book.clear()
    assert raised.value.broken == broken
    assert queue(book.bids + book.asks) == [("b1", 20, 2), ("s1", 10, 3)]


def test_an_order_cannot_trade_twice():
    book = clearing_by(lambda book, bid, ask: [book.trade(bid, ask, 15) for _ in range(2)])
    with pytest.raises(RuleError, match="traded already"):
        book.clear()


def test_the_book_stays_whole_when_a_rule_raises():
    class Raises(Rule):
        def on_order(self, book, order):
            raise KeyError

    book = OrderBook(Raises())
    with pytest.raises(KeyError):
        book.limit("s", "sell", 10)
    with pytest.raises(KeyError):
        book.market("m", "buy")
    assert (len(book), queue(book.asks)) == (1, [("s", 10, 1)])
    book.check_invariants()
