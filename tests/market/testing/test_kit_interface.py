import subprocess
import sys
import threading
from random import Random

import numpy as np
import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st
from hypothesis.stateful import invariant, run_state_machine_as_test

from market import OrderBook, Rule, replay
from market.flow import submit
from market.numerics.compiling import compiled
from market.rules import Call, Cda
from market.testing import RuleMachine, RuleSuite, check, deep_flows, flows, orders, prices, worker
from market.testing.chance import positive_on_average
from market.testing.rule_code import RuleCode
from market.testing.runner import RuleRunner
from tests.market.testing.broken_rules import Continuous, StrictlyGreater
from tests.market.testing.sound_rules import CountsItsTrades


def promising(*names):
    return type("Mine", (Continuous,), {"promises": names})()


def test_a_misspelt_promise_suggests_the_right_one():
    with pytest.raises(ValueError, match=r"rule Mine.*'one_price'; did you mean one-price\?"):
        check(promising("one_price"))


def test_a_kernel_cannot_be_promised_without_one():
    with pytest.raises(ValueError, match="defines no kernel"):
        check(promising("kernel-equals-book"))


def test_one_promise_needs_no_comma():
    rule = promising()
    rule.promises = "one-price"
    assert check(rule, "one-price", cases=5)["one-price"].promised


@pytest.mark.parametrize(
    "arguments", [{"cases": 0}, {"cases": 2.5}, {"seed": -1}, {"properties": ["fairness"]}]
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(ValueError, match=r"must be|no property"):
        check("cda", **arguments)


def test_a_rule_that_cannot_be_copied_is_refused():
    rule = Continuous()
    rule.lock = threading.Lock()
    with pytest.raises(ValueError, match="cannot be copied"):
        check(rule)


@pytest.mark.long
def test_the_rule_that_is_passed_in_is_left_alone():
    rule = CountsItsTrades()
    check(rule, cases=30)
    assert rule.prices == []


@pytest.mark.parametrize("cases", [1, 2, 30])
@pytest.mark.skipif(not worker.CAN_FORK, reason="only a forked worker has what the test patches")
def test_the_count_is_of_flows_that_really_ran(cases, tmp_path, monkeypatch):
    (log := tmp_path / "flows").touch()
    audit = RuleRunner.audit

    def logged(runner, flow, seed, wanted, tracer=None):
        if tracer and wanted:  # Not a probe of the rule's speed, nor a small round.
            with log.open("a") as file:
                print(hash(flow), file=file)
        return audit(runner, flow, seed, wanted, tracer)

    monkeypatch.setattr(RuleRunner, "audit", logged)
    [finding] = check(Call(), ["conservation"], cases=cases).values()
    assert finding.cases == len(set(log.read_text().split())) == cases


def test_flows_on_which_the_rule_crashes_do_not_count_for_other_properties():
    class Crashes(Rule):
        def on_clear(self, book):
            raise NotImplementedError

    findings = check(Crashes(), ["one-price"], cases=30)
    assert str(findings["one-price"]) == "one-price: not tested: no case applied"
    assert "NotImplementedError" in str(findings["conservation"])


def test_a_warning_in_a_rule_is_no_counterexample_even_where_warnings_are_errors():
    class Overflows(Continuous):
        def price(self, bid, ask):
            return min(np.float64(1e308) * 10, bid)

    assert not check(Overflows(), ["conservation"], cases=30)["conservation"].counterexample


def test_chance_tells_an_edge_from_luck():
    def coin(edge):
        return lambda seed: Random(seed).random() - 0.5 + edge

    def small_gains_and_a_rare_loss(seed):
        return -0.99 if Random(seed).random() < 0.01 else 0.01

    starts = range(0, 500_000, 5000)
    assert all(positive_on_average(coin(0.4), start, 5000) for start in starts[:3])
    for fair in (coin(0), small_gains_and_a_rare_loss):
        assert not any(positive_on_average(fair, start, 5000) for start in starts)


@settings(max_examples=40)
@given(flows() | orders() | deep_flows())
def test_a_book_accepts_every_flow(flow):
    book = OrderBook("cda")
    replay(book, flow)
    book.check_invariants()


@pytest.mark.parametrize(
    ("strategy", "is_wanted"),
    [
        (flows(), lambda flow: len({request.action for request in flow}) == 5),
        (orders(), lambda flow: any(0 < request.price < 1e-300 for request in flow)),
        (orders(), lambda flow: any(request.group == 3 for request in flow)),
        (deep_flows().map(len), lambda length: length > 300),
        (st.tuples(prices(), prices()), lambda pair: np.nextafter(pair[0], 9) == pair[1] != 9),
    ],
)
@pytest.mark.long
def test_the_strategies_reach_the_corners(strategy, is_wanted):
    effort = settings(max_examples=2000, phases=[Phase.generate])
    assert is_wanted(find(strategy, is_wanted, settings=effort))


def features_of(flow):
    book, depth = OrderBook("cda"), 0
    for request in flow:
        submit(book, request)
        depth = max(depth, len(book))
    found = {request.condition for request in flow} | {request.group for request in flow}
    found |= {"expiry" for request in flow if request.expires}
    found |= {"long history"} if sum(each.action == "clear" for each in flow) > 100 else set()
    return found | ({"deep book"} if depth > 100 else set())


FEATURES = {3, "post-only", "immediate-or-cancel", "expiry", "long history", "deep book"}


@pytest.mark.parametrize(
    ("strategy", "examples", "more"),
    [(flows(), 300, set()), (deep_flows(rule="cda"), 60, {"fill-or-kill"})],
)
@pytest.mark.long
def test_the_strategies_reach_what_check_reaches(strategy, examples, more):
    seen = set()

    @settings(max_examples=examples)
    @given(strategy)
    def collect(flow):
        seen.update(features_of(flow))

    collect()
    assert FEATURES | more <= seen


@settings(max_examples=30)
@given(flows(max_size=5))
def test_flows_keep_to_their_size(flow):
    assert 1 <= len(flow) <= 5


def test_the_state_machine_catches_a_broken_promise():
    class Machine(RuleMachine):
        rule = StrictlyGreater()

    with pytest.raises(AssertionError, match="no-cross-left fails"):
        run_state_machine_as_test(Machine, settings=settings(phases=[Phase.generate]))


def test_the_state_machine_takes_a_users_invariant():
    class Machine(RuleMachine):
        rule = "mcafee"

        @invariant()
        def nothing_trades(self):
            assert not self.trades, "something traded"

    with pytest.raises(AssertionError, match="something traded"):
        run_state_machine_as_test(Machine, settings=settings(phases=[Phase.generate]))


class TestTheSuiteOnCda(RuleSuite):
    rule = Cda()
    cases = 60


@pytest.mark.long
class TestTheSuiteOnCall(TestTheSuiteOnCda):
    rule = "call"


@pytest.mark.long
def test_a_users_three_lines_test_each_promise_and_leave_no_folder(tmp_path):
    (tmp_path / "test_mine.py").write_text(
        "from market.testing import RuleSuite\n"
        "from market.rules import Call\n"
        "class Mine(Call):\n"
        "    promises = ('one-price', 'truthfulness')\n"
        "class TestMine(RuleSuite):\n"
        "    rule = Mine()\n"
        "    cases = 60\n"
    )
    command = [sys.executable, "-m", "pytest", "-q"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert "1 failed, 6 passed" in output
    assert "test_promise[truthfulness]" in output
    assert "if it names its true" in output
    assert not (tmp_path / ".hypothesis").exists()


@pytest.mark.long
def test_a_new_process_finds_the_same_with_no_pytest_and_no_files(tmp_path):
    program = (
        "import sys; from market.testing import check;"
        "print(*check('best-offers', cases=30, seed=4).values(), 'pytest' in sys.modules)"
    )
    ran = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    here = " ".join(map(str, check("best-offers", cases=30, seed=4).values()))
    assert ran.stdout.decode().splitlines() == f"{here} False".splitlines()
    assert list(tmp_path.iterdir()) == []


def test_every_small_round_is_tried_and_a_fault_among_them_leaves_no_proof():
    class WrongOnce(Call):
        def on_clear(self, book):
            arrivals = sorted(book.bids + book.asks, key=lambda order: order.sequence)
            if " ".join(f"{o.id}@{o.price:g}" for o in arrivals) != "s1@30 b1@20 s2@10 b2@30":
                super().on_clear(book)

    findings = check(WrongOnce(), ["no-cross-left", "one-price"], cases=100)
    # By the number of orders: the ways to give them sides, times those to give them limits.
    assert f"all {2 * 3 + 4 * 3**2 + 6 * 3**3 + 6 * 3**4} first rounds" in findings.scope
    assert findings["one-price"].proved
    assert not findings["no-cross-left"].proved
    assert len(findings["no-cross-left"].counterexample.flow) == 4


def test_nothing_is_proved_of_a_rule_that_uses_chance():
    findings = check("random-pairs", ["no-deficit"], cases=5)
    assert not findings["no-deficit"].proved
    assert "the rule uses chance" in findings.caveats[0]


def test_a_method_that_is_overridden_is_not_named_as_untested():
    class Mine(Continuous):
        def settle(self, book, bid, ask):
            book.trade(bid, ask, ask.price)

        def price(self, bid, ask):
            return self.price and ask

    assert not any("weighted" in line for line in check(Mine(), "conservation", cases=30).unreached)


def test_a_loop_that_the_rule_never_calls_is_no_part_of_its_code():
    """Or the flows of a seed would depend on what else has been imported."""
    compiled(lambda: 123.456)
    code = RuleCode(Call())
    assert 123.456 not in code.constants
    assert not any(file.endswith("compiling.py") for file, _ in code.lines)
