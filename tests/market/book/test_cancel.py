import pytest

from tests.market.book.helpers import book_with, queue, sales


def test_a_cancelled_order_never_trades():
    book = book_with(asks=[10, 11, 12])
    assert book.cancel("s1") is book.cancel("s3") is True
    assert sales(book.limit("b", "buy", 20, 3)) == [("b", "s2", 1, 11)]


@pytest.mark.parametrize("id", ["never placed", "b1", "b2"])
def test_cancelling_what_has_gone_does_nothing(id):
    book = book_with(bids=[10, 9, 8], asks=[10])
    book.cancel("b2")
    assert book.cancel(id) is False
    assert queue(book.bids) == [("b3", 8, 1)]


def test_a_waiting_market_order_can_be_cancelled():
    book = book_with("call", asks=[10])
    book.market("m", "buy")
    assert book.cancel("m")
    assert book.clear() == []


@pytest.mark.parametrize("with_market_order", [False, True])
def test_cancel_all_leaves_a_book_as_good_as_new(with_market_order):
    book = book_with("call", bids=[5], asks=[10])
    book.limit("brief", "buy", 4, expires=1)
    if with_market_order:
        book.market("m", "buy")
    book.cancel_all()
    assert (len(book), book.best_bid, book.best_ask) == (0, None, None)
    book.limit("brief", "sell", 1)
    book.advance(2)
    assert (book.clear(), queue(book.asks)) == ([], [("brief", 1, 1)])
    book.check_invariants()
