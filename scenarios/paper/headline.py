"""Running the few experiments that the paper's headline findings need, under several rules."""

from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from market import Rule
from scenarios.common.arguments import names_wrong_types
from scenarios.common.input_error import InputError
from scenarios.paper.claims.in_abstract import experiments
from scenarios.paper.experiments import Experiments, resuming
from scenarios.paper.file_names import PICTURES, REPORT, ROBUSTNESS, SETTLED_RUNS
from scenarios.paper.overrides import accepted
from scenarios.paper.robustness import Robustness
from scenarios.sweeps.grid import axes_of, cells_of
from scenarios.sweeps.options import Execution, Wanted
from scenarios.sweeps.runner import run_cells
from scenarios.sweeps.sweep_result import Sweep

_CONCLUSIONS = (ROBUSTNESS, SETTLED_RUNS, REPORT, *PICTURES)


@names_wrong_types
def headline(
    rules: Iterable[str | Rule | type[Rule]] | None = None,
    *,
    seeds: int = 20,
    readings: Iterable[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    progress: bool = False,
) -> Robustness:
    """Which of the paper's four headline findings survive each rule.

    Differences are from the first rule. `readings` chooses among those of a seller's first price
    cut, such as "first_cut=0"; by default all are run. The other arguments are those of `sweep`.
    """
    folder = None if out is None else Path(out)
    how = Execution(jobs, scheduler, folder, force, progress)
    listed = list(rules) if isinstance(rules, Iterator) else rules

    def run(readings: Iterable[str] | None) -> tuple[dict[str, Experiments], Sweep]:
        designs = _designs(listed, overrides or {}, seeds, readings)
        cells = [cell for design in designs.values() for cell in design.cells(experiments(design))]
        wanted = Wanted(seeds, locations=True, settle_within=next(iter(designs.values())).max_steps)
        return designs, run_cells(cells, wanted, how, conclusions=_CONCLUSIONS)

    designs, sweep = resuming(run, readings, folder)
    found = Robustness(designs, sweep)
    if folder is not None:
        from scenarios.paper.report import write_headline

        write_headline(found, folder)
    return found


def _designs(
    rules: Iterable[str | Rule | type[Rule]] | None,
    overrides: Mapping[str, Any],
    seeds: int,
    readings: Iterable[str] | None,
) -> dict[str, Experiments]:
    given = accepted(overrides)
    if rules is None:
        rules = [given.pop("market.rule", None) or "cda"]
    elif "market.rule" in given:
        raise InputError("market.rule is set, and would replace every rule of those listed")
    designs = {}
    for labels, settings in cells_of(given, axes_of({"market.rule": rules}), seeds):
        name = str(labels["market.rule"])
        design = Experiments(settings, {"rule": name}, readings)
        readings = design.readings
        if design.finds_its_window:  # Runs go on until they settle in any case.
            fixed = settings | {"run.burn_in": None, "run.steps": None}
            design = Experiments(fixed, {"rule": name}, readings)
        designs[name] = design
    return designs
