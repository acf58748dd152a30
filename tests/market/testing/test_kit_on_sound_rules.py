import re
from functools import cache, partial
from pathlib import Path

import pytest

from market import OrderBook, Property, replay
from market.rules import RULES
from market.testing import check
from market.testing.promises import description_of, promised_by
from tests.market.testing.sound_rules import SOUND, CountsItsTrades, KeepsALog

PAGE = Path(__file__).parents[3] / "docs" / "properties.md"

# The benchmark of mutants runs these rules at the default effort.
findings_for = cache(partial(check, cases=80))


def table_after(heading):
    """The first table under a heading of the page, as rows of cells without their backticks."""
    section = PAGE.read_text(encoding="utf-8").split(f"## {heading}\n")[1]
    lines = re.search(r"(^\|.*\n)+", section, re.MULTILINE)[0].splitlines()
    header, _, *rows = ([cell.strip(" `") for cell in line[1:-1].split("|")] for line in lines)
    return header, rows


def false_alarms(rule, **effort):
    # These two start new Pythons and the compiler, which the benchmark `sly` has time for.
    findings = check(
        rule, promised_by(rule).keys() - {"determinism", "kernel-equals-book"}, **effort
    )
    return [str(each) for each in findings.values() if each.counterexample or not each.cases]


@pytest.mark.parametrize("name", RULES)
@pytest.mark.long
def test_the_table_in_the_docs_is_what_the_kit_finds(name):
    header, rows = table_after("The built-in rules")
    found = {
        each.property: "no" if each.counterexample else "yes" if each.cases else "-"
        for each in findings_for(name).values()
    }
    assert {row[0]: row[header.index(name)] for row in rows} == found


@pytest.mark.parametrize("name", RULES)
@pytest.mark.long
def test_a_built_in_rule_promises_exactly_what_it_keeps(name):
    for finding in findings_for(name).values():
        assert finding.promised == (finding.cases > 0 and not finding.counterexample), finding


def test_the_definitions_in_the_docs_are_the_ones_that_are_printed():
    assert dict(table_after("Definitions")[1]) == {p: description_of(p) for p in Property}


@pytest.mark.long
def test_it_finds_a_lie_that_pays_under_cda():
    found = findings_for("cda")["truthfulness"].counterexample
    [(truth, lie)] = [
        pair for pair in zip(found.flow, found.altered, strict=True) if len(set(pair)) == 2
    ]
    [honest], [lying] = (replay(OrderBook("cda"), flow) for flow in (found.flow, found.altered))
    assert truth._replace(price=lie.price) == lie
    assert lying.price < honest.price if truth.side == "buy" else lying.price > honest.price


@pytest.mark.long
def test_it_finds_surplus_that_cda_leaves_and_call_takes():
    flow = findings_for("cda")["greatest-surplus"].counterexample.flow
    cda, call = (
        sum((trade.bid - trade.ask) * trade.quantity for trade in replay(OrderBook(name), flow))
        for name in ("cda", "call")
    )
    assert cda < call


@pytest.mark.long
def test_it_finds_that_mcafee_keeps_money():
    flow = findings_for("mcafee")["budget-balance"].counterexample.flow
    [trade] = replay(OrderBook("mcafee"), flow)
    assert trade.price > trade.seller_price


@pytest.mark.parametrize("seller_power", [0, 1 / 3, 1])
@pytest.mark.parametrize("name", ["cda", "call", "call-pairwise", "max-volume", "random-pairs"])
@pytest.mark.long
def test_promises_hold_at_any_seller_power(name, seller_power):
    assert false_alarms(RULES[name](seller_power=seller_power), cases=40, seed=1) == []


@pytest.mark.parametrize("kind", SOUND)
@pytest.mark.long
def test_an_unusual_but_sound_rule_raises_no_alarm(kind):
    assert false_alarms(kind(), cases=50, seed=1) == []


@pytest.mark.long
@pytest.mark.parametrize("kind", [CountsItsTrades, KeepsALog])
def test_state_and_side_effects_that_change_no_trade_are_deterministic(kind):
    assert not check(kind(), "determinism", cases=30)["determinism"].counterexample
