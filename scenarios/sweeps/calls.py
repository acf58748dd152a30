"""The Python calls for sweeps and comparisons."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from market import Rule
from scenarios.common.arguments import names_wrong_types
from scenarios.common.input_error import InputError
from scenarios.spec.loading import Source, files_of, gather
from scenarios.sweeps.grid import Cell, Vary, axes_of, cells_of
from scenarios.sweeps.runner import run_cells
from scenarios.sweeps.sweep_result import Sweep

COMPARISON_PICTURES = {"levels": "compare.png", "paired": "differences.png", "housed": "housed.png"}


@names_wrong_types
def sweep(
    scenario: Source,
    *vary: Vary,
    seeds: int,
    overrides: Mapping[str, Any] | None = None,
    measures: bool = False,
    locations: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    progress: bool = False,
) -> Sweep:
    """Run every combination of the values in `vary` with the same `seeds` seeds.

    `vary` is a sweep file, or maps keys to lists of values; a tuple of keys moves together. With
    `out`, runs are saved as they finish, and the same call does only those that are missing.
    `jobs` is the number of processes (by default, one a core); `scheduler` is a Dask address.
    """
    axes = [axis for each in vary for axis in axes_of(each)]
    return run_cells(
        cells_of(gather(scenario, overrides), axes, seeds),
        seeds,
        measures=measures,
        locations=locations,
        jobs=jobs,
        scheduler=scheduler,
        out=None if out is None else Path(out),
        force=force,
        progress=progress,
        inputs=[*files_of(scenario), *(Path(v) for v in vary if not isinstance(v, Mapping))],
        warn_of_defaults=True,
    )


@names_wrong_types
def compare(
    scenario: Source,
    rules: Iterable[str | Rule | type[Rule]],
    *,
    seeds: int,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    progress: bool = False,
) -> Sweep:
    """A sweep over rules, with market measures. `differences` are from the first rule."""
    (axis,) = axes_of({"market.rule": rules})
    if len(axis) < 2:
        raise InputError("a comparison needs at least two rules")
    base = gather(scenario, overrides)
    for time, values in base.get("changes", ()):
        if "market.rule" in values:
            raise InputError(f"the change at time {time:g} would replace every rule compared")
    named = [Cell({"rule": labels["market.rule"]}, settings) for labels, settings in axis]
    return run_cells(
        cells_of(base, [named], seeds),
        seeds,
        measures=True,
        jobs=jobs,
        scheduler=scheduler,
        out=None if out is None else Path(out),
        force=force,
        progress=progress,
        also_owned=list(COMPARISON_PICTURES.values()),
        inputs=files_of(scenario),
        warn_of_defaults=True,
    )
