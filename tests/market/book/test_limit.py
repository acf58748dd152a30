import sys
from decimal import Decimal

import numpy as np
import pytest

from market import OrderBook, Side, Trade
from market.rules import Cda
from tests.market.book.helpers import book_with, queue, sales


def test_orders_rest_by_price_and_then_by_time():
    book = book_with(bids=[5, 7, 5], asks=[9, 8, 9])
    assert [order.id for order in book.bids + book.asks] == ["b2", "b1", "b3", "s2", "s1", "s3"]


def test_an_order_walks_the_book_up_to_its_limit_and_the_rest_of_it_rests():
    book = book_with(asks=[(11, 2), 10, 13])
    assert sales(book.limit("b", "buy", 12, 5)) == [("b", "s2", 1, 10), ("b", "s1", 2, 11)]
    assert queue(book.bids + book.asks) == [("b", 12, 2), ("s3", 13, 1)]


def test_a_partial_fill_keeps_its_place():
    book = book_with(bids=[(10, 3), 10])
    book.limit("s", "sell", 10, 2)
    assert queue(book.bids) == [("b1", 10, 1), ("b2", 10, 1)]


def test_the_tape_records_both_limits_the_aggressor_and_the_time_on_the_market():
    book = OrderBook(Cda(seller_power=0.25))
    book.advance(2)
    book.limit("s", "sell", 100)
    book.advance(5)
    assert book.limit("b", "buy", 120) == [Trade(5, "b", "s", 1, 105, 105, 120, 100, Side.BUY, 3)]


def test_an_id_is_free_again_once_its_order_has_gone():
    book = book_with(bids=[10], asks=[10])
    book.limit("b1", "sell", 4)
    assert queue(book.asks) == [("b1", 4, 1)]


@pytest.mark.parametrize("price", [0.0, 5e-324, 0.1 + 0.2, 99.0, sys.float_info.max])
def test_equal_limits_trade_at_exactly_that_price(price):
    assert sales(book_with("cda", asks=[price]).limit("b", "buy", price)) == [("b", "s1", 1, price)]


@pytest.mark.parametrize("number", [3, 3.0, np.float32(3), np.int64(3), Decimal(3)])
def test_any_kind_of_number_becomes_a_plain_one(number):
    book = book_with(bids=[(number, number)])
    assert repr(book.depth(Side.BUY)) == "[(3.0, 3)]"
