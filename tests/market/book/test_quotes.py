import pytest

from tests.market.book.helpers import book_with


def test_an_empty_side_has_no_quote_and_gives_no_spread():
    book = book_with(bids=[5])
    assert (book.best_ask, book.spread, book.depth("sell")) == (None, None, [])


def test_quotes_follow_the_best_orders():
    book = book_with(bids=[5, 7], asks=[9, 8])
    assert (book.best_bid.id, book.best_ask.id, book.spread) == ("b2", "s2", 1)
    book.cancel("b2")
    book.market("m", "buy")
    assert (book.best_bid.id, book.best_ask.id, book.spread) == ("b1", "s1", 4)


def test_a_sealed_book_may_be_crossed_until_it_clears():
    assert book_with("call", bids=[9], asks=[5]).spread == -4


def test_depth_adds_up_each_price_best_first():
    book = book_with(bids=[(5, 2), 7, (5, 3), 1])
    assert book.depth("buy") == [(7, 1), (5, 5), (1, 1)]
    assert book.depth("buy", levels=2) == [(7, 1), (5, 5)]


def test_the_lists_of_orders_are_copies():
    book = book_with(bids=[5])
    book.bids.clear()
    assert book.bids == [book.get("b1")]


@pytest.mark.parametrize(("field", "value"), [("price", 6.0), ("quantity", 9), ("side", "sell")])
def test_check_invariants_notices_an_order_that_was_changed_from_outside(field, value):
    book = book_with(bids=[5, 7])
    setattr(book.get("b1"), field, value)
    with pytest.raises(AssertionError):
        book.check_invariants()
