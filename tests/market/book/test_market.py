from tests.market.book.helpers import book_with, queue, sales


def test_it_meets_each_resting_order_at_that_orders_limit():
    book = book_with("cda", asks=[10, (20, 3)])
    assert sales(book.market("m", "buy", 3)) == [("m", "s1", 1, 10), ("m", "s2", 2, 20)]
    assert queue(book.asks) == [("s2", 20, 1)]


def test_what_cannot_trade_is_dropped():
    book = book_with(bids=[10])
    assert sales(book.market("m", "sell", 5)) == [("b1", "m", 1, 10)]
    assert book.market("n", "sell") == []
    assert len(book) == 0


def test_under_a_sealed_rule_it_waits_and_then_goes_first():
    book = book_with("call", bids=[30], asks=[10])
    assert book.market("m", "buy", 2) == []
    assert "m" in book
    assert sales(book.clear()) == [("m", "s1", 1, 30)]
    assert "m" not in book
    assert queue(book.bids) == [("b1", 30, 1)]


def test_two_market_orders_alone_have_no_price_to_trade_at():
    book = book_with("call")
    book.market("m", "buy")
    book.market("n", "sell")
    assert (book.clear(), len(book)) == ([], 0)
