"""Scenario files, runs, sweeps and their results.

Each name is imported when it is first used, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scenarios.common.input_error import InputError
    from scenarios.fitting.fitted import Fit
    from scenarios.fitting.procedure import fit
    from scenarios.paper.headline import headline
    from scenarios.runs.equilibria import equilibrium
    from scenarios.runs.replaying import replay
    from scenarios.runs.result import Result, read
    from scenarios.runs.running import run
    from scenarios.runs.simulation import Simulation
    from scenarios.searching.procedure import search
    from scenarios.searching.verdict import Search
    from scenarios.spec.loading import load
    from scenarios.spec.schema import Scenario
    from scenarios.sweeps.calls import compare, sweep
    from scenarios.sweeps.sweep_result import Sweep, read_sweep

__all__ = [
    "Fit",
    "InputError",
    "Result",
    "Scenario",
    "Search",
    "Simulation",
    "Sweep",
    "compare",
    "equilibrium",
    "fit",
    "headline",
    "load",
    "read",
    "read_sweep",
    "replay",
    "run",
    "search",
    "sweep",
]

_HOMES = {
    "Fit": "fitting.fitted",
    "InputError": "common.input_error",
    "Result": "runs.result",
    "Scenario": "spec.schema",
    "Search": "searching.verdict",
    "Simulation": "runs.simulation",
    "Sweep": "sweeps.sweep_result",
    "compare": "sweeps.calls",
    "equilibrium": "runs.equilibria",
    "fit": "fitting.procedure",
    "headline": "paper.headline",
    "load": "spec.loading",
    "read": "runs.result",
    "read_sweep": "sweeps.sweep_result",
    "replay": "runs.replaying",
    "run": "runs.running",
    "search": "searching.procedure",
    "sweep": "sweeps.calls",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
