from functools import cache

import pytest

from market import OrderBook, Property, RuleError, replay
from market.testing import check
from tests.market.testing import broken_rules, sly_rules
from tests.market.testing.broken_rules import BROKEN

# One of each kind. The benchmark `sly` tries every wrong rule, at the default effort.
SLY = [
    sly_rules.LiesPayInTheSecondRound,
    sly_rules.EqualStampsGoLastFirst,
    sly_rules.OldOrdersGoLast,
    sly_rules.FeeOnFillOrKill,
    sly_rules.KnowsAnOrderByItsId,
    sly_rules.SizesInSinglePrecision,
    sly_rules.OnePriceIsUnlucky,
    sly_rules.RepricesAnOrderThatFills,
    sly_rules.KernelStopsAtAnEmptyRound,
]


@cache
def finding_for(kind, cases=200):
    # The flows do not depend on the properties asked for, so a full check finds the same.
    return check(kind(), [kind.breaks], cases=cases)[kind.breaks]


@pytest.mark.parametrize("kind", BROKEN + SLY)
@pytest.mark.long
def test_a_broken_promise_is_caught_and_shrunk(kind):
    finding = finding_for(kind)
    assert finding.promised
    assert len(finding.counterexample.flow) <= (70 if "Deep" in kind.__name__ else 7)


@pytest.mark.long
def test_a_fault_after_120_rounds_is_caught():
    assert len(finding_for(sly_rules.LateRoundsHeedArrival, 1000).counterexample.flow) <= 130


def test_every_property_has_a_rule_that_breaks_it():
    assert {kind.breaks for kind in BROKEN} == set(Property)


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "actions"),
    [
        (broken_rules.StrictlyGreater, ["limit"] * 2),
        (broken_rules.LastInFirstOut, ["limit"] * 3),
        (broken_rules.CancelledOrderTrades, ["limit", "cancel", "limit"]),
        (broken_rules.AmendmentKeepsItsPlace, ["limit", "limit", "amend", "limit"]),
    ],
)
def test_the_counterexample_is_as_short_as_the_fault_allows(kind, actions):
    assert [request.action for request in finding_for(kind).counterexample.flow] == actions


def test_a_counterexample_has_plain_ids_times_and_prices():
    flow = finding_for(broken_rules.StrictlyGreater).counterexample.flow
    assert {request[2:] for request in flow} == {("b1", "buy", 10.0, 1), ("s1", "sell", 10.0, 1)}
    assert [request.time for request in flow] == [0, 1]


def test_a_counterexample_shows_the_fault_when_replayed():
    flow = finding_for(broken_rules.UnclampedPrice).counterexample.flow
    with pytest.raises(RuleError, match="outside the limits"):
        replay(OrderBook(broken_rules.UnclampedPrice()), flow)


def test_an_exception_is_a_counterexample_that_names_its_line():
    explanation = finding_for(broken_rules.DividesByTheSpread).counterexample.explanation
    assert "ZeroDivisionError" in explanation
    assert "(broken_rules.py, line " in explanation


@pytest.mark.long
def test_one_fault_does_not_count_against_other_promises():
    findings = check(broken_rules.LastInFirstOut(), cases=60).values()
    broken = [each.property for each in findings if each.promised and each.counterexample]
    assert broken == ["price-time-priority"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rounds: 1 / 0, "ZeroDivisionError"),
        (lambda rounds: rounds.limit.fill(7.0), "leave the arrays"),
    ],
)
def test_a_kernel_that_raises_or_writes_to_its_input_is_caught(spoil, message):
    class Spoilt(broken_rules.Cda):
        def kernel(self, rounds):
            fills = super().kernel(rounds)
            spoil(rounds)
            return fills

    [finding] = check(Spoilt(), ["kernel-equals-book"], cases=30).values()
    assert message in finding.counterexample.explanation
