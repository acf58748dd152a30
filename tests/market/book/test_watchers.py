from hypothesis import given, settings
from hypothesis import strategies as st

from market import OrderBook, Request, replay
from market.rules import RULES
from market.testing import flows


def test_a_watcher_hears_each_request_with_the_quotes_and_depth_after_it():
    book, events = OrderBook(), []
    book.watch(events.append)
    book.limit("s", "sell", 10, 3)
    book.limit("b", "buy", 8)
    book.market("m", "buy")
    book.amend("b", price=9)
    book.cancel("s")
    book.cancel("s")
    book.clear()
    book.cancel_all()
    assert [event[1:] for event in events] == [
        ("limit", "s", "sell", 10, 3, False, None, 10, 0, 3),
        ("limit", "b", "buy", 8, 1, False, 8, 10, 1, 3),
        ("market", "m", "buy", None, 1, False, 8, 10, 1, 2),
        ("amend", "b", "buy", 9, None, False, 9, 10, 1, 2),
        ("cancel", "s", "sell", None, None, False, 9, None, 1, 0),
        ("clear", None, None, None, None, False, 9, None, 1, 0),
        ("cancel", "b", "buy", None, None, False, None, None, 0, 0),
    ]


@settings(max_examples=60)
@given(st.sampled_from(list(RULES)), flows(max_size=20))
def test_the_events_replay_to_the_trades_of_an_unwatched_book(rule, flow):
    book, events = OrderBook(rule), []
    book.watch(events.append)
    watched = replay(book, flow)
    logged = [Request(*event[:6], **event.terms) for event in events]
    assert watched == replay(OrderBook(rule), flow) == replay(OrderBook(rule), logged)
