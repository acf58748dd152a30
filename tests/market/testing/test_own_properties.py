"""A user's own properties, in `check` and wherever else a rule is held to its promises."""

import os
from collections import Counter
from functools import partial

import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis.stateful import run_state_machine_as_test

from market import OrderBook, Request, Rule, replay
from market.rules import RULES
from market.testing import RuleMachine, RuleSuite, check, flows, tracing
from market.testing.runner import RuleRunner


class Skims(Rule):
    """Takes a fee from sellers of one group."""

    group = 3

    def on_clear(self, book):
        while (bid := book.best_bid) and (ask := book.best_ask) and bid.price >= ask.price:
            book.trade(bid, ask, bid.price, ask.price if ask.group == self.group else bid.price)


def no_fee(round):
    """Nobody pays
    a fee."""
    for trade in round.trades:
        assert trade.price == trade.seller_price, f"{trade.ask_id} pays one"


def trades_are_of_its_orders(round):
    orders, used = {order.id: order for order in round.orders}, Counter()
    assert len(orders) == len(round.orders)
    for trade in round.trades:
        bid, ask = orders[trade.bid_id], orders[trade.ask_id]
        assert (bid.side, ask.side) == ("buy", "sell")
        assert ask.price <= trade.price <= bid.price
        used.update({bid.id: trade.quantity, ask.id: trade.quantity})
    used.update({order.id: order.quantity for order in round.unfilled})
    for order in round.orders:
        assert used[order.id] == order.quantity or order.is_market or order.condition


def rounds_of(rule, flow):
    seen = []
    audit = RuleRunner(RULES[rule](), {"mine": seen.append}).audit(tuple(flow), 0, ["mine"])
    return seen, audit.book


def test_a_failure_is_shrunk_and_has_the_description_the_message_and_the_line():
    finding = check(Skims(), no_fee, cases=60)[no_fee]
    flow = finding.counterexample.flow
    assert finding.promised
    assert sorted((each.side, each.group) for each in flow) == [("buy", 0), ("sell", 3)]
    assert str(finding).startswith("no_fee fails. Nobody pays a fee.\nin round 1, s1 pays one")
    assert "(test_own_properties.py, line " in str(finding)
    [trade] = replay(OrderBook(Skims()), flow)
    assert trade.price != trade.seller_price


def test_one_that_holds_is_proved_in_the_small():
    finding = check("call", [no_fee, "one-price"], cases=40)["no_fee"]
    assert (finding.cases, finding.proved, finding.too_few) == (40, True, False)


@pytest.mark.parametrize("promises", [no_fee, ("no-deficit", no_fee)])
def test_a_rule_can_promise_one(promises):
    class Machine(RuleMachine):
        rule = type("Mine", (Skims,), {"promises": promises})()

    with pytest.raises(AssertionError, match="no_fee fails"):
        run_state_machine_as_test(Machine, settings=settings(phases=[Phase.generate]))


@pytest.mark.long
def test_the_search_is_steered_by_the_propertys_own_numbers_and_lines():
    def no_such_pair(round):
        for trade in round.trades:
            assume(trade.quantity * 3 == 1269)
            assert trade.bid - trade.ask != 77.25

    found = check("cda", no_such_pair, cases=500)[no_such_pair].counterexample
    trade = replay(OrderBook("cda"), found.flow)[0]
    assert (trade.quantity, trade.bid - trade.ask) == (423, 77.25)


def test_a_fault_that_needs_a_long_history_is_found():
    def short_lived(round):
        assert round.number < 40

    found = check("call", short_lived, cases=200)[short_lived].counterexample
    assert "in round 40" in found.explanation


def assumes_too_much(round):
    assume(round.number < 0)
    assert round.trades


def never_asserts(round):
    for order in round.orders:
        if order.side == "both":
            assert order.group


def seldom_applies(round):
    assume(round.number > len("x" * 20) * len(round.orders) + len("x" * 20))


@pytest.mark.parametrize(
    ("mine", "words"),
    [(assumes_too_much, "not tested"), (never_asserts, "not tested"), (seldom_applies, "hardly")],
)
def test_few_cases_or_none_are_no_pass(mine, words):
    finding = check("call", mine, cases=60)[mine]
    assert (finding.too_few, finding.proved) == (True, False)
    assert words in str(finding)


def looks_too_far(round):
    assert round.trades[0].price >= 0


def returns(round):
    return not round.trades


def spins(round):
    while len(round.orders) == 1:
        pass


def exits(round):
    os._exit(3)


@pytest.mark.parametrize(
    ("mine", "message"),
    [
        (looks_too_far, r"error of its own.*IndexError.*line \d+: assert round.trades\[0\]"),
        (returns, "returned True, but a property must assert"),
        (spins, r"error of its own.*had not returned.*test_own_properties.py, line"),
        (exits, r"a property of your own ended its process.*line \d+: os._exit"),
        (lambda: None, "must take one round"),
        ([no_fee, partial(no_fee)], "two properties are called no_fee"),
        (type("conservation", (), {"__call__": no_fee})(), "is built in"),
    ],
)
def test_an_error_in_a_property_is_not_blamed_on_the_rule(mine, message, monkeypatch):
    monkeypatch.setattr(tracing, "MOST_LINES", 20_000)
    with pytest.raises(ValueError, match=message):
        check("call", mine, cases=30)


def test_a_round_holds_what_took_part_in_it():
    flow = [
        Request(0, "limit", "old", "sell", 10.0, 3, group=2),
        Request(0, "limit", "gone", "sell", 5.0),
        Request(0, "cancel", "gone"),
        Request(0, "clear"),
        Request(1, "limit", "b", "buy", 12.0, group=7),
        Request(1, "limit", "b", "buy", 1.0, 4, condition="immediate-or-cancel"),
        Request(1, "market", "m", "buy"),
    ]
    (first, second), _ = rounds_of("cda", flow)
    assert (first.number, [order[:5] for order in first.orders]) == (1, [("old", "sell", 10, 3, 2)])
    assert [order[:5] for order in second.orders] == [
        ("old", "sell", 10, 3, 2),
        ("b", "buy", 12, 1, 7),
        ("b'", "buy", 1, 4, 0),
        ("m", "buy", float("inf"), 1, 0),
    ]
    assert [trade.bid_id for trade in second.trades] == ["b", "m"]
    assert [order[:4] for order in second.resting] == [("old", "sell", 10, 1)]


@pytest.mark.parametrize("rule", ["cda", "call"])
@settings(max_examples=40)
@given(flows(max_size=40))
def test_a_round_agrees_with_itself_and_with_the_book(rule, flow):
    rounds, book = rounds_of(rule, flow)
    for each in rounds:
        trades_are_of_its_orders(each)
    assert sorted((o.side, o.price, o.quantity, o.group) for o in rounds[-1].resting) == sorted(
        (o.side, o.price, o.quantity, o.group) for o in book.bids + book.asks
    )


class TestTheSuiteTakesOne(RuleSuite):
    rule = "cda"
    properties = (trades_are_of_its_orders,)
    cases = 40


@pytest.mark.parametrize(("mine", "message"), [(no_fee, "pays one"), (never_asserts, "not tested")])
def test_the_suite_fails_where_check_does_not_pass(mine, message):
    class Suite(RuleSuite):
        rule, properties, cases = Skims(), mine, 60

        def _promises(self):  # Without those that start new Pythons and the compiler.
            return {name: own for name, own in super()._promises().items() if own}

    with pytest.raises(AssertionError, match=message):
        Suite().test_promise(mine.__name__)
