"""Scenario files, runs, sweeps and their results.

Each name is imported when it is first used, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scenarios.common.input_error import InputError as InputError
    from scenarios.fitting.fitted import Fit as Fit
    from scenarios.fitting.procedure import fit as fit
    from scenarios.paper.headline import headline as headline
    from scenarios.runs.equilibria import equilibrium as equilibrium
    from scenarios.runs.replaying import replay as replay
    from scenarios.runs.result import Result as Result
    from scenarios.runs.result import read as read
    from scenarios.runs.running import run as run
    from scenarios.runs.simulation import Simulation as Simulation
    from scenarios.searching.procedure import search as search
    from scenarios.searching.verdict import Search as Search
    from scenarios.spec.loading import load as load
    from scenarios.spec.schema import Scenario as Scenario
    from scenarios.sweeps.calls import compare as compare
    from scenarios.sweeps.calls import sweep as sweep
    from scenarios.sweeps.sweep_result import Sweep as Sweep
    from scenarios.sweeps.sweep_result import read_sweep as read_sweep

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
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
