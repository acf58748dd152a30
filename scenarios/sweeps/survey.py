"""Looking over every cell of a sweep before the first run, so that a fault costs no work."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scenarios.common.input_error import InputError
from scenarios.common.memory import Needs, check_memory
from scenarios.common.printing import as_assignments
from scenarios.common.progress import progress_bar
from scenarios.results.footprint import needs
from scenarios.spec.keys import PARAMETER, WORKED_OUT
from scenarios.spec.plan import Plan, make_plan
from scenarios.spec.portable import Portable, make_portable
from scenarios.spec.schema import AUTO
from scenarios.spec.validation import validated
from scenarios.sweeps.corrections import CORRECTIONS, Correction
from scenarios.sweeps.grid import Cell
from scenarios.sweeps.options import Wanted
from scenarios.sweeps.precompiling import Precompiler

# Measured bytes in the tables, for a run: its row, more with measures, and each value by location.
_ROW, _MEASURES, _BY_LOCATION = 2_400, 1_800, 32
_STEP_OF_A_PATH = 16 * 8 * 6  # Its figures, which are held several times over.
# A cell's means and differences, with their intervals, take as much as this many runs.
_RUNS_A_CELL = 2
_OTHER_COLUMNS = 10  # By location, beside one for each class.


@dataclass
class Survey:
    digests: list[str] = field(default_factory=list)
    """By cell."""
    files: set[Path] = field(default_factory=set)
    """The tables and the code that the cells name."""
    rules: Precompiler = field(default_factory=Precompiler)
    largest: Needs = field(default_factory=dict)
    """The memory of the run that needs the most."""
    corrections: set[Correction] = field(default_factory=set)
    """Those that can change the runs of these cells."""
    defaults: dict[str, list[Any]] = field(default_factory=dict)
    """For each key whose default follows from other keys: the first value, and one that differs."""

    @property
    def moving_defaults(self) -> list[str]:
        """A warning for each default that differs between cells, and so is part of any effect."""
        return [
            f"{key} is not set, and its default differs between cells{_such_as(values)}, so the "
            "differences between cells include its effect; set it to hold it still"
            for key, values in self.defaults.items()
            if len(values) > 1
        ]


def survey(cells: Sequence[Cell], wanted: Wanted, *, progress: bool) -> Survey:
    """Raises `InputError` for a cell that cannot be run, or tables that would not fit."""
    seeds, measures, settle_within = wanted.seeds, wanted.measures, wanted.settle_within
    followed = wanted.what_if.steps if wanted.what_if else 0  # The steps after a fork.
    found, values = Survey(), 0
    rows = (seeds + _RUNS_A_CELL) * (1 if settle_within is None else 2)
    what = f"the tables of {len(cells) * seeds:,} runs (cells x seeds)"
    tables = {what: len(cells) * rows * (_ROW + _MEASURES * measures + _STEP_OF_A_PATH * followed)}
    check_memory(tables, "the sweep")
    with progress_bar("checking cells", shown=progress) as update:
        for done, cell in enumerate(cells, 1):
            plan, source = planned(cell)
            found.rules.note(plan)
            found.digests.append(source.digest)
            found.corrections.update(each for each in CORRECTIONS if each.can_change(plan))
            found.files.update(source.originals)
            for key, value in _defaults(plan):
                seen = found.defaults.setdefault(key, [value])
                if len(seen) == 1 and value != seen[0]:
                    seen.append(value)
            if settle_within is not None:
                plan, _ = planned(until_settled(cell, settle_within))
            cities = 2 if followed else 1  # The settled city is kept beside its copy.
            needed = {what: cities * size for what, size in needs(plan, measures=measures).items()}
            found.largest = max(found.largest, needed, key=_total)
            values += len(plan.setup.places) * (len(plan.setup.shares) + _OTHER_COLUMNS)
            update(done, len(cells))
    if wanted.locations:
        check_memory(tables | {f"{what}, by location": rows * values * _BY_LOCATION}, "the sweep")
    return found


def planned(cell: Cell) -> tuple[Plan, Portable]:
    """A cell's plan. An error names the cell."""
    try:
        plan = make_plan(validated(cell.settings))
    except InputError as error:
        labels = as_assignments(cell.labels)
        raise InputError(f"with {labels}: {error}" if labels else str(error)) from error.__cause__
    return plan, make_portable(plan.resolved)


def until_settled(cell: Cell, limit: int) -> Cell:
    """The same cell, run until it has settled or up to step `limit`."""
    return Cell(cell.labels, cell.settings | {"run.burn_in": AUTO, "run.max_steps": limit})


def _defaults(plan: Plan) -> Iterator[tuple[str, Any]]:
    """The values that were worked out from other keys, but for those that do nothing.

    A rule's own defaults are part of the rule, and so of the effect that is sought.
    """
    settings = plan.resolved
    has_foreigners = settings["foreigners.arrivals"] or any(
        change.values.get("foreigners.arrivals") for change in settings["changes"]
    )
    for key in settings.get(WORKED_OUT, {}).get("start", ()):
        if key.startswith((PARAMETER, "market.seller_power")):
            continue
        is_idle = key == "policy.rates" and not any(settings[key])
        if key in settings and not is_idle and (has_foreigners or key != "foreigners.income"):
            yield key, settings[key]


def _such_as(values: list[Any]) -> str:
    are_numbers = all(isinstance(value, int | float) for value in values)
    return f" ({values[0]:g} in one, {values[1]:g} in another)" if are_numbers else ""


def _total(parts: Needs) -> float:
    return sum(parts.values())
