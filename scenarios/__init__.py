"""Scenario files, runs, sweeps and their results.

Each name is imported when it is first used, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scenarios.errors import InputError
    from scenarios.replaying import replay
    from scenarios.results.folder import read
    from scenarios.results.result import Result
    from scenarios.running import run
    from scenarios.simulation import Simulation
    from scenarios.spec.loading import load
    from scenarios.spec.schema import Scenario
    from scenarios.sweeps.calls import compare, sweep
    from scenarios.sweeps.result import Sweep, read_sweep

__all__ = [
    "InputError",
    "Result",
    "Scenario",
    "Simulation",
    "Sweep",
    "compare",
    "load",
    "read",
    "read_sweep",
    "replay",
    "run",
    "sweep",
]

_HOMES = {
    "InputError": "errors",
    "Result": "results.result",
    "Scenario": "spec.schema",
    "Simulation": "simulation",
    "Sweep": "sweeps.result",
    "compare": "sweeps.calls",
    "load": "spec.loading",
    "read": "results.folder",
    "read_sweep": "sweeps.result",
    "replay": "replaying",
    "run": "running",
    "sweep": "sweeps.calls",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
