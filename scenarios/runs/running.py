"""One run, from start to finish."""

from contextlib import ExitStack
from os import PathLike
from pathlib import Path

from scenarios.common.arguments import names_wrong_types
from scenarios.runs.result import Result
from scenarios.runs.simulation import Simulation
from scenarios.spec.loading import Source


class _SavedSimulation(Simulation):
    """It needs memory for its tables, and none for its logs."""

    _is_saved = True


@names_wrong_types
def run(
    scenario: Source = "baseline",
    *,
    trades: bool = False,
    measures: bool = False,
    orders: bool = False,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    progress: bool = False,
) -> Result:
    """Run a scenario. `trades`, `measures` and `orders` ask for those tables.

    Nothing is written unless `out` names a folder; then trades and orders stream to it and take
    no memory. `force` replaces other results there. `progress` shows a bar on a long run.
    """
    kind = Simulation if out is None else _SavedSimulation
    simulation = kind(scenario, trades=trades, measures=measures, orders=orders)
    if out is None:
        return simulation.finish(progress=progress)
    return _finish_into(simulation, Path(out), force, progress)


def _finish_into(simulation: Simulation, folder: Path, force: bool, progress: bool) -> Result:
    from scenarios.results.run_folder import TABLES, claim_for, write_folder
    from scenarios.storage.partials import partial_path

    # A refusal comes before the work, but old results go only once the new ones exist.
    claim = claim_for(simulation.source, folder, force=force)
    folder.mkdir(parents=True, exist_ok=True)
    streamed = {name: partial_path(folder / TABLES[name]) for name in simulation.logs}
    with ExitStack() as cleanup:
        for name, log in simulation.logs.items():
            cleanup.callback(streamed[name].unlink, missing_ok=True)
            log.stream_to(streamed[name])
            cleanup.callback(log.close)
        result = simulation.finish(progress=progress)
        write_folder(result, claim, streamed)
    for name, log in simulation.logs.items():
        log.moved_to(folder / TABLES[name])
    return result
