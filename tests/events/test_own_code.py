"""A user's rule, kernel, choice and pricing in a run."""

from copy import copy

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from city import BehaviourError
from market import Fills, Rule, RuleError
from market.rules import Cda
from tests.cities import CLOCKS, SMALL, run_small

every_clock = pytest.mark.parametrize("clock", CLOCKS)


class Sealed(Rule):
    def on_clear(self, book):
        if book.spread is not None and book.spread < 0:
            self.match(book, book.best_bid, book.best_ask)


class Overcharges(Sealed):
    def match(self, book, bid, ask):
        book.trade(bid, ask, np.nextafter(bid.price, np.inf))


class TradesTwice(Sealed):
    def match(self, book, bid, ask):
        book.trade(bid, ask, ask.price)
        book.trade(bid, ask, ask.price)


class MakesUpAnOrder(Sealed):
    def match(self, book, bid, ask):
        book.trade(copy(bid), ask, ask.price)


class RaisesTheBid(Sealed):
    def match(self, book, bid, ask):
        bid.price *= 2
        book.trade(bid, ask, bid.price)


@every_clock
@pytest.mark.parametrize("rule", [Overcharges, TradesTwice, MakesUpAnOrder, RaisesTheBid])
@pytest.mark.long
def test_an_impossible_trade_stops_the_run_and_says_where(clock, rule):
    names = rf"at location \(.+\), rule {rule.__name__} (traded|rewrote) .+ at time \d.*buy .+limit"
    with pytest.raises(RuleError, match=names):
        run_small({"market.rule": rule, "run.clock": clock})


def with_kernel(spoil):
    class Spoilt(Cda):
        def kernel(self, rounds):
            return spoil(super().kernel(rounds))

    return Spoilt


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda fills: fills._replace(price=fills.price + 1000), "outside the limits"),
        (lambda fills: fills._replace(price=fills.price * np.nan), "outside the limits"),
        (lambda fills: Fills(*(np.tile(each, 2) for each in fills)), "an order twice"),
        (lambda fills: fills._replace(bid=fills.bid + 10**6), "not in the book"),
        (lambda fills: fills._replace(bid=fills.ask, ask=fills.bid), "wrong sides"),
        (lambda fills: fills._replace(bid=fills.bid[::-1]), "two locations"),
        (lambda fills: None, "must return Fills"),
    ],
)
def test_a_users_kernel_is_audited(spoil, said):
    with pytest.raises(RuleError, match=f"rule Spoilt .*{said}"):
        run_small({"market.rule": with_kernel(spoil)})


def test_a_sound_kernel_is_used_and_a_subclass_does_not_inherit_it():
    calls = []
    rule = with_kernel(lambda fills: calls.append(1) or fills)
    own, heir = (run_small({"market.rule": r}) for r in (rule, type("Heir", (rule,), {})))
    assert len(calls) == SMALL["run.steps"]
    assert_frame_equal(own.steps, heir.steps, check_exact=True)


def test_a_rule_object_is_copied_for_each_book_and_left_untouched():
    class TradesOnce(Sealed):
        done = False

        def match(self, book, bid, ask):
            if not self.done:
                self.done = True
                book.trade(bid, ask, ask.price)

    rule = TradesOnce()
    trades = run_small({"market.rule": rule}, trades=True).trades
    assert trades["location"].value_counts().tolist() == [1] * 9
    assert not rule.done


@every_clock
def test_the_papers_behaviour_written_as_functions_gives_the_same_run(clock):
    def choice(search):
        return np.sqrt(search.consumption * search.attractiveness)

    def pricing(listings):
        return listings.ask * (1 + listings.markup if listings.new else listings.discount)

    own = {"run.clock": clock, "buyers.choice": choice, "sellers.pricing": pricing}
    assert_frame_equal(run_small(own).steps, run_small({"run.clock": clock}).steps)


@every_clock
def test_own_behaviour_decides_where_buyers_look_and_what_sellers_ask(clock):
    own = {"buyers.choice": lambda search: search.distance == 0, "run.clock": clock}
    own["sellers.pricing"] = lambda listings: listings.income / 4
    result = run_small(own, trades=True)
    assert set(result.trades["location"]) == {"(0, 0)"}
    incomes = result.classes.set_index("class")["income"][result.trades["seller_class"]]
    assert result.trades["ask"].tolist() == (incomes / 4).tolist()


@every_clock
@pytest.mark.parametrize("key", ["buyers.choice", "sellers.pricing"])
@pytest.mark.parametrize("given", [np.nan, -1.0, np.inf, None, "dear", np.ones((7, 7, 7))])
def test_values_that_the_model_cannot_use_stop_the_run(clock, key, given):
    def mine(view):
        return given

    with pytest.raises(BehaviourError, match="mine must return"):
        run_small({key: mine, "run.clock": clock})


@every_clock
@pytest.mark.parametrize(
    ("key", "function"),
    [
        ("buyers.choice", lambda search: search.distance == 0),
        ("buyers.bidding", lambda bidders: bidders.reservation_price / 2),
        ("sellers.pricing", lambda listings: listings.income / 4),
    ],
)
def test_a_function_that_is_an_empty_container_is_called_all_the_same(clock, key, function):
    class Empty:
        def __len__(self):
            return 0

        def __call__(self, view):
            return function(view)

    plain, empty = (
        run_small({key: f, "run.clock": clock}, trades=True) for f in (function, Empty())
    )
    assert_frame_equal(empty.trades, plain.trades, check_exact=True)
