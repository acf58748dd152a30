"""The search for counterexamples, as it goes on inside a worker."""

import pickle
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from market.compiler import why_not_compilable
from market.orders import Trade
from market.rule import Property, Rule
from market.testing import small_rounds
from market.testing.auditor import FAULTS
from market.testing.capacity import capacity_of, lines_follow_units
from market.testing.findings import Counterexample, FaultError, Findings, Flow
from market.testing.generation.cases import distinct_flows
from market.testing.generation.validity import within
from market.testing.generation.vocabulary import Capacity, Vocabulary
from market.testing.guards import assertions_in
from market.testing.kernel_match import compiled_form
from market.testing.oracles import COMPARISONS, shrunk
from market.testing.rule_code import RuleCode, cited
from market.testing.runner import RuleRunner
from market.testing.steering import Steering
from market.testing.tracing import Tracer
from market.testing.worker_side import tell

# For telling luck from advantage: the requests that each case adds to the allowance.
_FOR_CHANCE = 700
_LINES_OF_A_PLAIN_REQUEST = 40
_COSTLY_REQUEST = 100_000
_MOST_TO_REPEAT = 1200


class SearchSettings(NamedTuple):
    """The properties to look at, by name, and how hard."""

    wanted: frozenset[str]
    cases: int
    seed: int
    first_only: bool = False
    """Stop at the first counterexample, and leave it as it is."""


@dataclass
class SearchReport:
    """Sent to the caller time and again, so that little is lost if the worker is."""

    done: float = 0.0
    """The share of the work."""
    judged: dict[str, int] = field(default_factory=dict)
    found: dict[str, Counterexample] = field(default_factory=dict)
    proved: set[str] = field(default_factory=set)
    findings: Findings = field(default_factory=Findings)
    """All else that was learnt. `check` adds a finding for each property."""
    unrepeated: tuple[Flow, int] | None = None
    """A flow and a seed that gave other trades the second time."""
    repeats: list[bytes] = field(default_factory=list)
    """At the end: flows with their seeds, pickled, for other processes to run."""


class _EndedError(Exception):
    """Nothing is left to look for, or the rule cannot be trusted to return."""


def search(runner: RuleRunner, settings: SearchSettings) -> SearchReport:
    """Try flows and then small rounds. Raises ValueError if a user's property goes wrong."""
    searching = _Search(runner, settings)
    with suppress(_EndedError):
        searching.prepare()
        searching.try_flows()
        searching.try_small_rounds()
    searching.report.repeats = searching.repeats
    return searching.report


class _Search:
    def __init__(self, runner: RuleRunner, settings: SearchSettings) -> None:
        self.runner, self.settings, self.report = runner, settings, SearchReport()
        self.findings = self.report.findings
        self.open = set(settings.wanted)
        self.repeats: list[bytes] = []
        self._seen: dict[str, set[int]] = defaultdict(set)
        self._never_asserted: set[str] = set()
        self._capacity, self._tried = Capacity(), 0

    def prepare(self) -> None:
        self._capacity = capacity_of(self.runner)
        if Property.KERNEL_EQUALS_BOOK in self.open:
            self.findings.compiles = compiled_form(self.runner) is not None
        if self.findings.compiles is False:
            self.findings.obstacle = why_not_compilable(self.runner.rule)
            if not self.runner.rule.has_kernel:
                self.open.remove(Property.KERNEL_EQUALS_BOOK)

    def try_flows(self) -> None:
        runner, (_, cases, seed, _) = self.runner, self.settings
        vocabulary, sealed = Vocabulary(runner.code.constants, self._capacity), runner.rule.sealed
        steering = Steering(runner, vocabulary, seed)
        fresh = cases - cases // 5
        for flow in distinct_flows(fresh, seed, vocabulary, sealed):
            self._try(flow, steering)
        assertions = {
            name: assertions_in(RuleCode(Rule(), [own]).lines) for name, own in runner.own.items()
        }
        standing = [each for name in sorted(self.open) for each in assertions.get(name, ())]
        for flow in islice(steering.flows(cases, standing), cases - fresh):
            self._try(flow, steering, steered=True)
        for flow in distinct_flows(cases - self._tried, seed + 2**32, vocabulary, sealed):
            self._try(flow, steering)
        unreached = steering.unreached()
        self.findings.unreached = tuple(map(cited, sorted(unreached)))
        for name, guards in assertions.items():
            # A property that never came to an assertion has tested nothing.
            if name in self.open and guards and all(each.line in unreached for each in guards):
                self._never_asserted.add(name)
                self.report.judged[name] = 0
        slow = "the rule or a property" if runner.own else "the rule"
        names = "orders at once", "units an order"
        self.findings.caveats += tuple(
            f"flows of more than {size:,} {name}, as {slow} is slow on them."
            for name, size, most in zip(names, self._capacity, Capacity(), strict=True)
            if size < most
        )

    def try_small_rounds(self) -> None:
        if not small_rounds.provable(self.runner, self.open):
            return
        self.runner.weight, a_side = 1, small_rounds.a_side_for(self.settings.cases)
        rounds = small_rounds.every_round(a_side)

        def tick(done: int) -> None:
            if done % 200 == 0:
                self._tell(0.75 + 0.25 * done / len(rounds))

        proved, found, drew = small_rounds.exhaust(self.runner, rounds, self.open, tick)
        for each, breach in found.items():
            self._record(each, breach.flow, breach)
        self.report.proved = proved - self.report.found.keys() - self._never_asserted
        if drew:
            self.findings.caveats += ("small rounds under every seed, as the rule uses chance.",)
        elif self.report.proved:
            self.findings.scope = small_rounds.described(a_side, len(rounds))

    def _try(self, flow: Flow, steering: Steering, *, steered: bool = False) -> None:
        """A case counts for a property only if the property was judged on it."""
        runner, seed = self.runner, self.settings.seed + self._tried
        flow, tracer = within(flow, self._capacity), Tracer(runner.code)
        self._tried += 1
        runner.allowed_for_chance += _FOR_CHANCE
        try:
            audit = runner.audit(flow, seed, self.open, tracer)
        except FaultError as fault:
            if not (fault.counterexample.endless and self._slow_on_blocks(flow, seed)):
                self._record(fault.broken, flow, fault.counterexample)
        else:
            runner.weight = 1 + tracer.lines // (len(flow) * _LINES_OF_A_PLAIN_REQUEST)
            if audit.most_lines > _COSTLY_REQUEST:
                self._slow_on_blocks(flow, seed)
            for each in sorted(audit.judged & (self.open | FAULTS)):
                self._record(each, flow, audit.breaches.get(each))
            runner.tracer = tracer
            try:
                self._repeat(flow, seed, audit.trades, keep=steered)
                self._compare(flow, seed)
            except FaultError as fault:
                self._record(fault.broken, flow, fault.counterexample)
        steering.learn(flow, tracer.reached)
        if self._tried % 10 == 0:
            self._tell(0.75 * (self._tried / self.settings.cases) ** 2)

    def _repeat(self, flow: Flow, seed: int, trades: list[Trade], *, keep: bool) -> None:
        if Property.DETERMINISM in self.open:
            self._record(Property.DETERMINISM, flow, None)
            if len(self.repeats) < _MOST_TO_REPEAT or (keep and self._tried % 10 == 0):
                self.repeats.append(pickle.dumps((flow, seed)))
            if self.runner.run(flow, seed).trades != trades:
                self.report.unrepeated = flow, seed
                self._close(Property.DETERMINISM)

    def _compare(self, flow: Flow, seed: int) -> None:
        for each in sorted(self.open & COMPARISONS.keys()):
            case = COMPARISONS[each].case_from(flow)
            if any(request.side for request in case) and hash(case) not in self._seen[each]:
                self._record(each, case, COMPARISONS[each].find(self.runner, case, seed, None))

    def _slow_on_blocks(self, flow: Flow, seed: int) -> bool:
        """Whether the rule works unit by unit here. If so, later orders are smaller."""
        has_blocks = within(flow, Capacity(units=1000)) != flow
        if not (has_blocks and lines_follow_units(self.runner, flow, seed)):
            return False
        self._capacity = self._capacity._replace(units=1000)
        return True

    def _record(self, judged: str, case: Flow, breach: Counterexample | None) -> None:
        report = self.report
        if judged not in report.found:
            self._seen[judged].add(hash(case))
            report.judged[judged] = len(self._seen[judged])
        if breach and (judged not in report.found or breach.endless):
            report.found[judged] = breach
            if not self.settings.first_only:
                self._tell(report.done)
                report.found[judged] = shrunk(self.runner, judged, breach)
            if breach.in_property:
                raise ValueError(
                    f"property {judged} has an error of its own, so the rule was not judged: "
                    f"{report.found[judged]}"
                )
            if breach.endless:
                raise _EndedError
            self._close(judged)

    def _close(self, broken: str) -> None:
        self.open.discard(broken)
        self._tell(self.report.done)
        if self.settings.first_only or not self.open:
            raise _EndedError

    def _tell(self, done: float) -> None:
        self.report.done = done
        tell(self.report)
