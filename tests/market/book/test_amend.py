import pytest

from tests.market.book.helpers import book_with, queue, sales


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"quantity": 1}, [("s1", 10, 1), ("s2", 10, 1), ("s3", 11, 1)]),
        ({"price": 10, "quantity": 2}, [("s1", 10, 2), ("s2", 10, 1), ("s3", 11, 1)]),
        ({"quantity": 3}, [("s2", 10, 1), ("s1", 10, 3), ("s3", 11, 1)]),
        ({"price": 11}, [("s2", 10, 1), ("s3", 11, 1), ("s1", 11, 2)]),
        ({"price": 11, "quantity": 1}, [("s2", 10, 1), ("s3", 11, 1), ("s1", 11, 1)]),
    ],
)
def test_only_a_new_price_or_more_units_lose_the_place(change, expected):
    book = book_with(asks=[(10, 2), 10, 11])
    assert book.amend("s1", **change) == []
    assert queue(book.asks) == expected
    book.check_invariants()


def test_a_new_price_may_trade_at_once_and_keeps_the_time_on_the_market():
    book = book_with(bids=[8], asks=[10])
    book.advance(4)
    [trade] = book.amend("s1", price=7)
    assert (trade.price, trade.aggressor, trade.time_on_market) == (8, "sell", 4)


def test_amending_what_has_gone_does_nothing():
    book = book_with(bids=[10], asks=[10])
    assert (book.amend("s1", price=5), len(book)) == ([], 0)


def test_a_price_turns_a_waiting_market_order_into_a_limit_order():
    book = book_with("call", asks=[10])
    book.market("m", "buy")
    book.amend("m", price=5)
    assert (book.clear(), queue(book.bids)) == ([], [("m", 5, 1)])


def test_a_larger_market_order_goes_behind_the_other_market_orders():
    book = book_with("call", asks=[10])
    book.market("m", "buy")
    book.market("n", "buy")
    book.amend("m", quantity=2)
    assert sales(book.clear()) == [("n", "s1", 1, 10)]
