"""Running flows through new copies of a rule, and counting the work."""

from collections.abc import Collection, Mapping
from copy import deepcopy
from functools import cached_property
from typing import NamedTuple

from market.book import OrderBook
from market.flow import closed, submit
from market.orders import Trade
from market.rule import Rule
from market.testing.auditor import Audit
from market.testing.findings import Flow, fault_from, seed_if_used
from market.testing.round_properties import RoundProperty
from market.testing.rule_code import RuleCode
from market.testing.tracing import Tracer
from market.testing.worker_side import note


class FlowResult(NamedTuple):
    """What one run of a flow made."""

    trades: list[Trade]
    seed: int | None
    """None if the rule drew no random number."""


class RunningFlow(NamedTuple):
    """What a worker was running, for when it is lost."""

    flow: Flow
    seed: int
    in_kernel: bool = False


class RuleRunner:
    """Any run raises `FaultError` if the rule does."""

    def __init__(self, rule: Rule, own: Mapping[str, RoundProperty] | None = None) -> None:
        self.rule, self.own = rule, dict(own or {})
        """`own` has the user's properties, by name."""
        self.spent = 0
        """The requests run so far, each counted `weight` times. It stands in for a clock."""
        self.weight = 1
        """How many plain requests one request of the case being run costs."""
        self.spent_on_chance = self.allowed_for_chance = 0
        self.flows_begun = 0
        self.tracer: Tracer | None = None
        """That of the case being run, which a kernel's lines count for."""

    @cached_property
    def code(self) -> RuleCode:
        """That of the rule, and of the user's properties."""
        return RuleCode(self.rule, self.own.values())

    def new_book(self, seed: int) -> OrderBook:
        """A book with its own copy of the rule, which may hold state."""
        return OrderBook(deepcopy(self.rule), seed=seed)

    def begin(self, flow: Flow, seed: int, *, in_kernel: bool = False) -> None:
        """Leave a note of the flow, in case the rule ends the worker on it."""
        note(0, RunningFlow(flow, seed, in_kernel))
        note(1, None)
        self.flows_begun += 1
        self.charge(len(flow))

    def charge(self, requests: int) -> None:
        """Count the work of a flow with so many requests."""
        self.spent += (requests + 4) * self.weight  # A new book costs as much as four.

    def run(self, flow: Flow, seed: int, since: int = 0) -> FlowResult:
        """The trades that the requests from position `since` on make."""
        self.begin(flow, seed)
        book, trades, done = self.new_book(seed), [], 0
        try:
            for done, request in enumerate(closed(flow)):
                made = submit(book, request)
                if made and done >= since:
                    trades += made
        except BaseException as error:
            raise fault_from(error, flow[: done + 1], seed_if_used(book, seed)) from error
        return FlowResult(trades, seed_if_used(book, seed))

    def audit(
        self, flow: Flow, seed: int, wanted: Collection[str], tracer: Tracer | None = None
    ) -> Audit:
        """Run a flow, and note which of the `wanted` properties it breaks."""
        self.begin(flow, seed)
        self.charge(2 * len(flow))
        audit = Audit(self.rule, seed, {name: self.own.get(name) for name in wanted}, tracer)
        for request in closed(flow):
            audit.submit(request)
        return audit
