"""The Python calls for sweeps and comparisons."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from market import Rule
from scenarios.common.arguments import names_wrong_types
from scenarios.common.input_error import InputError, suggestion
from scenarios.results.headlines import COMPARED
from scenarios.spec.keys import Settings
from scenarios.spec.loading import Source, files_of, gather
from scenarios.sweeps.cases import Cases, read_cases
from scenarios.sweeps.display import paper_files, write_for_paper
from scenarios.sweeps.grid import Cell, Vary, axes_of, cells_of
from scenarios.sweeps.options import Execution, Wanted
from scenarios.sweeps.own_figures import Figures, read_figures
from scenarios.sweeps.runner import run_cells
from scenarios.sweeps.sweep_result import Sweep
from scenarios.sweeps.sweep_tables import COLUMNS


@names_wrong_types
def sweep(
    scenario: Source,
    *vary: Vary,
    seeds: int,
    overrides: Mapping[str, Any] | None = None,
    measures: bool = False,
    locations: bool = False,
    figures: Figures | None = None,
    labels: Mapping[str, str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    progress: bool = False,
) -> Sweep:
    """Run every combination of the values in `vary` with the same `seeds` seeds.

    `vary` is a sweep file, or maps keys to lists of values; a tuple of keys moves together.
    `figures` are your own functions of a `Result`, and `labels` your own words for rules, other
    values that are text, and figures. With `out`, runs are saved as they finish, and the same call
    does only those that are missing. `jobs` is the number of processes (by default, one a core);
    `scheduler` is a Dask address.
    """
    axes = [axis for each in vary for axis in axes_of(each)]
    cells = cells_of(gather(scenario, overrides), axes, seeds)
    files = [*files_of(scenario), *(Path(v) for v in vary if not isinstance(v, Mapping))]
    how = Execution(jobs, scheduler, None if out is None else Path(out), force, progress)
    wanted = Wanted(seeds, measures, locations, labels=labels or {})
    return _run("sweep", cells, axes, figures, files, wanted, how)


@names_wrong_types
def compare(
    scenario: Source,
    rules: Iterable[str | Rule | type[Rule]] | None = None,
    *,
    seeds: int,
    what_if: Cases | None = None,
    steps: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    figures: Figures | None = None,
    labels: Mapping[str, str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    progress: bool = False,
) -> Sweep:
    """A sweep over `rules`, or over the cases in `what_if`, with market measures.

    `what_if` lists files of the keys that change, or maps names to such files or to dicts of keys.
    Each case begins where the scenario's run ends, and is followed for `steps` (200) beside the
    unchanged city. `differences` are from that city, or from the first rule.
    """
    base, files = gather(scenario, overrides), list(files_of(scenario))
    wanted = Wanted(seeds, measures=True, labels=labels or {})
    how = Execution(jobs, scheduler, None if out is None else Path(out), force, progress)
    if rules is None and what_if is not None:
        cases = read_cases(base, what_if, steps)
        cells, wanted = cases.cells(), replace(wanted, what_if=cases)
        return _run("what-if", cells, [cells], figures, files + cases.files, wanted, how)
    if rules is None or what_if is not None:
        raise InputError("compare takes either rules (--rules) or what_if (--what-if)")
    if steps is not None:
        raise InputError("steps belongs to what_if; rules are compared over run.steps")
    axis = _rules(base, rules)
    return _run("rules", cells_of(base, [axis], seeds), [axis], figures, files, wanted, how)


def _rules(base: Settings, rules: Iterable[Any]) -> list[Cell]:
    (axis,) = axes_of({"market.rule": rules})
    if len(axis) < 2:
        raise InputError("a comparison needs at least two rules")
    for time, values in base.get("changes", ()):
        if "market.rule" in values:
            raise InputError(f"the change at time {time:g} would replace every rule compared")
    return [Cell({"rule": labels["market.rule"]}, settings) for labels, settings in axis]


def _run(
    kind: str,
    cells: Sequence[Cell],
    axes: Sequence[Sequence[Cell]],
    figures: Figures | None,
    files: list[Path],
    wanted: Wanted,
    how: Execution,
) -> Sweep:
    keys = list(cells[0].labels)
    own = read_figures(figures, [*keys, *COLUMNS])
    _check_labels(wanted.labels, axes, [*keys, *own.functions, *COMPARED])
    wanted = replace(wanted, figures=own.functions, warn_of_defaults=True)
    inputs = [*files, *own.files]
    result = run_cells(cells, wanted, how, conclusions=paper_files(kind), inputs=inputs)
    if how.out is not None:
        write_for_paper(result, how.out, kind)
    return result


def _check_labels(
    labels: Mapping[str, str], axes: Sequence[Sequence[Cell]], columns: list[str]
) -> None:
    values = [
        dict.fromkeys(cell.labels[key] for cell in axis if isinstance(cell.labels[key], str))
        for axis in axes
        for key in axis[0].labels
    ]
    known = [*(value for column in values for value in column), *columns]
    for name, label in labels.items():
        if name not in known:
            raise InputError(f"there is no {name!r} to label{suggestion(str(name), known)}")
        if not (isinstance(label, str) and label.strip()):
            raise InputError(f"the label of {name} must be some text, not {label!r}")
    for column in values:
        for label, count in Counter(labels.get(value, value) for value in column).items():
            if count > 1:
                raise InputError(f"the label {label!r} would stand for {count} rules or cases")
