"""The cases of a what-if comparison, as the cells of a sweep."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.common.input_error import InputError
from scenarios.results.drift import SHORTEST
from scenarios.spec import limits
from scenarios.spec.keys import Settings, canonical, flatten, layered
from scenarios.spec.loading import read_toml
from scenarios.spec.schema import Change
from scenarios.spec.validation import validated
from scenarios.sweeps.grid import Cell

Case = str | PathLike[str] | Mapping[str, Any]
"""The keys that change, or a file of them."""
Cases = Mapping[str, Case] | Iterable[str | PathLike[str]]

CASE, UNCHANGED = "case", "unchanged"
STEPS = 2 * limits.WINDOW


class WhatIf(NamedTuple):
    """Each seed runs `start` to its end, and each cell goes on from a copy for `steps` more."""

    start: Cell
    steps: int
    changes: dict[str, Settings]
    """By case."""
    files: list[Path]

    def cells(self) -> list[Cell]:
        """The unchanged city and then each case, as whole runs that fork as late as can be."""
        run, earlier = validated(self.start.settings).run, self.start.settings.get("changes", ())
        end = run.most_steps + self.steps
        limits.at_most(end, limits.STEPS, "the length of the scenario and of the steps after it")
        if late := [change.time for change in earlier if change.time >= run.most_steps]:
            raise InputError(
                f"the scenario's change at time {late[0]:g} must come before its end "
                f"({run.most_steps}), where the cases begin"
            )
        window = min(self.steps // 2, limits.WINDOW)
        longer = {"run.steps": end, "run.burn_in": end - window, "run.max_steps": None}
        base = layered(self.start.settings, longer)
        time = float(run.most_steps + (run.clock == "stepped"))
        return [Cell({CASE: UNCHANGED}, base)] + [
            Cell({CASE: name}, base | {"changes": (*earlier, Change(time, values))})
            for name, values in self.changes.items()
        ]


def read_cases(base: Settings, cases: Cases, steps: int | None) -> WhatIf:
    """A list of files names each case after its file."""
    steps = STEPS if steps is None else steps
    if not isinstance(steps, Integral) or steps < 2 * SHORTEST:
        raise InputError(
            f"steps must be a whole number, {2 * SHORTEST} or more to tell whether a case has "
            f"settled, not {steps!r}"
        )
    named = cases if isinstance(cases, Mapping) else _named(cases)
    if not named:
        raise InputError("what_if has no case")
    for name, case in named.items():
        if not (isinstance(name, str) and name.strip()) or name == UNCHANGED:
            raise InputError(f"a case cannot be named {name!r}")
        if not isinstance(case, str | PathLike | Mapping):
            raise InputError(f"what_if maps a name to a file or a dict of keys, not to {case!r}")
    changes = {name: _change_in(case, name) for name, case in named.items()}
    files = [Path(case) for case in named.values() if not isinstance(case, Mapping)]
    return WhatIf(Cell({}, base), int(steps), changes, files)


def _named(files: Iterable[str | PathLike[str]]) -> Mapping[str, Case]:
    listed = [files] if isinstance(files, str | PathLike) else list(files)
    if not all(isinstance(file, str | PathLike) for file in listed):
        raise InputError("what_if takes a list of files, or a dict of names to files or to keys")
    paths = list(map(Path, listed))
    stems = [path.stem for path in paths]
    for path in paths:
        if paths.count(path) > 1:
            raise InputError(f"what_if has {path} twice")
    return {path.stem if stems.count(path.stem) == 1 else str(path): path for path in paths}


def _change_in(case: Case, name: str) -> Settings:
    if isinstance(case, Mapping):
        keys, folder, where = case, Path.cwd(), f"case {name}"
    else:
        keys, folder, where = read_toml(Path(case)), Path(case).parent, str(case)
    if {"time", "changes"} & {canonical(str(key)) for key in keys}:
        raise InputError(f"{where}: a case holds the keys that change, with no time or [[changes]]")
    try:
        (change,) = flatten({"changes": [{**keys, "time": 0}]}, folder)["changes"]
    except InputError as error:
        raise InputError(f"{where}: {str(error).removeprefix('changes, entry 1: ')}") from None
    return dict(change.values)
