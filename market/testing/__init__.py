"""Property tests for matching rules: a search for counterexamples, and its parts."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from market.testing.checking import check
from market.testing.findings import Counterexample, Finding
from market.testing.round_properties import PlayedRound

if TYPE_CHECKING:
    from market.testing.machine import RuleMachine
    from market.testing.strategies import deep_flows, flows, orders, prices
    from market.testing.suite import RuleSuite

__all__ = [
    "Counterexample",
    "Finding",
    "PlayedRound",
    "RuleMachine",
    "RuleSuite",
    "check",
    "deep_flows",
    "flows",
    "orders",
    "prices",
]


def __getattr__(name: str) -> Any:
    """These need Hypothesis, which is slow to import, and which a worker does without."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = {"RuleMachine": "machine", "RuleSuite": "suite"}.get(name, "strategies")
    return getattr(import_module(f"{__name__}.{module}"), name)
