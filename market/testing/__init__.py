"""Property tests for matching rules: a search for counterexamples, and its parts."""

from market.testing.findings import Counterexample, Finding
from market.testing.machine import RuleMachine
from market.testing.search import check
from market.testing.strategies import deep_flows, flows, orders, prices
from market.testing.suite import RuleSuite

__all__ = [
    "Counterexample",
    "Finding",
    "RuleMachine",
    "RuleSuite",
    "check",
    "deep_flows",
    "flows",
    "orders",
    "prices",
]
