"""The kit as a pytest class."""

import os
from collections.abc import Collection
from typing import Any, ClassVar
from unittest import SkipTest

import hypothesis
from hypothesis import HealthCheck, configuration
from hypothesis.stateful import run_state_machine_as_test

from market.rule import Property, Rule
from market.rules import as_rule
from market.testing.checking import DEFAULT_CASES, check
from market.testing.findings import Findings, where
from market.testing.machine import RuleMachine
from market.testing.promises import Properties, as_given, by_name, promised_by
from market.testing.round_properties import RoundProperty
from market.testing.worker import Worker, WorkerLostError

# Built on the default profile, so that one which the user has loaded changes nothing.
_SETTINGS = hypothesis.settings(
    hypothesis.settings.get_profile("default"),
    database=None,
    deadline=None,
    derandomize=False,
    report_multiple_bugs=False,
    suppress_health_check=list(HealthCheck),
)


class RuleSuite:
    """Subclass as `class TestMine(RuleSuite)` and set `rule`: pytest tests each promise.

    `properties` are further names or functions that the rule is held to.
    """

    rule: ClassVar[Rule | str]
    properties: ClassVar[Collection[str | RoundProperty]] = ()
    cases: ClassVar[int] = DEFAULT_CASES
    seed: ClassVar[int] = 0

    findings_of_class: ClassVar[Findings]

    def pytest_generate_tests(self, metafunc: Any) -> None:
        """One test for each promise."""
        if "promise" in metafunc.fixturenames:
            promises = self._promises()
            names = dict.fromkeys([*Property, *promises])
            metafunc.parametrize("promise", [str(name) for name in names if name in promises])

    def test_promise(self, promise: str) -> None:
        """The search finds no counterexample, and judged enough cases."""
        __tracebackhide__ = True
        suite = type(self)
        if "findings_of_class" not in vars(suite):  # One search serves all of a class's tests.
            rule, promises = self._rule(), as_given(self._promises())
            suite.findings_of_class = check(rule, promises, cases=self.cases, seed=self.seed)
        finding = suite.findings_of_class[promise]
        if not finding.promised:
            raise SkipTest(suite.findings_of_class.obstacle or "the search ended early")
        if finding.counterexample or finding.too_few:
            raise AssertionError(str(finding))

    def test_state_machine(self) -> None:
        """`RuleMachine` finds no broken promise."""
        __tracebackhide__ = True
        try:
            subject = {"rule": self._rule(), "properties": type(self).properties}
            with Worker(subject) as worker:
                failure = worker.call(_run_machine, max(self.cases // 20, 1), self.seed)
        except WorkerLostError as loss:
            failure = f"conservation fails: the rule {loss}{where(loss.stack)}"
        if failure:
            raise AssertionError(failure)

    def _rule(self) -> Rule:
        if not hasattr(self, "rule"):
            raise TypeError(f"{type(self).__name__} needs a line such as: rule = MyRule()")
        return as_rule(self.rule)

    def _promises(self) -> Properties:
        """Only the search can tell whether the rule compiles, and so is held to the book."""
        further = as_given(by_name(type(self).properties))
        return promised_by(self._rule(), *further, Property.KERNEL_EQUALS_BOOK)


def _run_machine(attributes: dict[str, Any], examples: int, seed: int) -> str | None:
    # Hypothesis keeps caches in ./.hypothesis, and does without them where it cannot write.
    configuration.set_hypothesis_home_dir(os.devnull)
    machine = hypothesis.seed(seed)(type("Machine", (RuleMachine,), attributes))
    try:
        effort = hypothesis.settings(_SETTINGS, max_examples=examples)
        run_state_machine_as_test(machine, settings=effort)
    except Exception as error:
        return "\n".join([str(error), *getattr(error, "__notes__", ())])
    return None
