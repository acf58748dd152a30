"""What a sweep gives its caller, and its folder."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from scenarios.common.arguments import names_wrong_types
from scenarios.common.input_error import InputError
from scenarios.common.version import citybook_version
from scenarios.results.headlines import COMPARED
from scenarios.storage.folders import whole_results
from scenarios.storage.manifest import discard
from scenarios.storage.stored import read_frame, read_versioned, write_frame
from scenarios.storage.writing import write_json
from scenarios.sweeps.cautions import cautions
from scenarios.sweeps.store import FORMAT, STORE, STORE_FILES
from scenarios.sweeps.sweep_tables import TEXT_COLUMNS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INDEX = "sweep.json"
_TABLES = {name: f"{name}.csv" for name in ("runs", "cells", "differences", "locations")} | {
    "locations_by_run": "locations_by_run.parquet"
}
FILES = (INDEX, *STORE_FILES, *_TABLES.values())
OF_A_WHAT_IF = {name: f"{name}.csv" for name in ("paths", "settling")}
_TABLES |= OF_A_WHAT_IF
_ABOUT = ("own_figures", "labels", "cases")


class Sweep:
    """The tables of a sweep or a comparison. Each begins with a column for each of `keys`."""

    def __init__(
        self, keys: Sequence[str], tables: Mapping[str, pd.DataFrame], notes: Sequence[str] = ()
    ) -> None:
        self.keys = list(keys)
        self.notes = list(notes)
        """The warnings that come from the cells' settings, and not from the runs."""
        self.runs = tables["runs"]
        """A row per run. One that failed has its `error`, and no figures."""
        self.cells = tables["cells"]
        """A row per cell: each figure's mean over seeds, with `_low` and `_high` at 95%."""
        self.differences = tables["differences"]
        """As `cells`, for each later cell less the first, paired by seed."""
        self.tables = tables
        self.own_figures: list[str] = []
        """The names of the user's own figures."""
        self.labels: dict[str, str] = {}
        """The user's own words for rules, cases and figures."""
        self.cases: dict[str, str] = {}
        """In a what-if, the keys that each case changes."""
        self.settled: Sweep | None = None
        """In a replication, the same runs taken on until they settled."""

    @property
    def failed(self) -> pd.DataFrame:
        """The runs that failed, with their errors."""
        return self.runs.loc[self.runs["error"].notna(), [*self.keys, "seed", "error"]]

    @property
    def warnings(self) -> list[str]:
        """What a reader of the means must know."""
        found = [*self.notes, *cautions(self.runs, self.keys)]
        if self.settled is None:
            return found
        later = self.settled.warnings
        return [
            *(text if text in later else f"in the paper's window, {text}" for text in found),
            *(f"run on to settle, {text}" for text in later if text not in found),
        ]

    @property
    def locations(self) -> pd.DataFrame:
        """A row per cell and location, with 95% intervals. Needs `locations=True`."""
        return self._on_request("locations")

    @property
    def locations_by_run(self) -> pd.DataFrame:
        """Every run's `locations`. Needs `locations=True`."""
        return self._on_request("locations_by_run")

    @property
    def paths(self) -> pd.DataFrame:
        """A row per case and step after the change: means, paired differences and intervals."""
        return self._on_request("paths")

    @property
    def settling(self) -> pd.DataFrame:
        """A row per case: whether it has `settled` where `cells` and `differences` find it."""
        return self._on_request("settling")

    @names_wrong_types
    def label(self, name: str) -> str:
        """A figure's name in words."""
        ours = name if name in self.own_figures else COMPARED.get(name, name)
        return self.labels.get(name) or ours

    def plot_paths(self) -> "Figure":
        """Each case's paired differences through time."""
        from scenarios.plots.paths import plot_paths

        return plot_paths(self, self.paths)

    @names_wrong_types
    def plot(self, *figures: str, differences: bool = False) -> "Figure":
        """A panel for each column named, with every cell's mean and interval."""
        from scenarios.plots.cells import plot_cells

        return plot_cells(self, figures, differences=differences)

    def __repr__(self) -> str:
        counts = f"{len(self.cells)} cells, {len(self.runs)} runs, {len(self.failed)} failed"
        return f"Sweep({', '.join([*self.keys, counts])})"

    def _on_request(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            how = "compare(what_if=...)" if name in OF_A_WHAT_IF else "locations=True"
            raise AttributeError(f"this sweep kept no {name}: run it with {how}")
        return self.tables[name]


def write_sweep(sweep: Sweep, folder: Path) -> None:
    """The index is written last, so a folder that has one is whole."""
    discard(folder / INDEX)
    for name, table in sweep.tables.items():
        write_frame(table, folder / _TABLES[name])
    text_keys = [key for key in sweep.keys if sweep.cells[key].dtype.kind not in "ifb"]
    index = {"format": FORMAT, "version": citybook_version(), "keys": sweep.keys}
    index |= {"text_keys": text_keys, "tables": list(sweep.tables), "notes": sweep.notes}
    index |= {name: getattr(sweep, name) for name in _ABOUT}
    write_json(index, folder / INDEX)


@names_wrong_types
def read_sweep(folder: str | PathLike[str]) -> Sweep:
    """The tables that the folder of a finished sweep or comparison holds."""
    folder = whole_results(Path(folder), INDEX)
    if not (folder / INDEX).is_file():
        if (folder / STORE).is_file():
            raise InputError(f"the sweep in {folder} is unfinished: repeat its command to go on")
        raise InputError(f"{folder} is not the folder of a sweep: it has no {INDEX}")
    index = read_versioned(folder / INDEX, FORMAT)
    text = [*index["text_keys"], "name", *TEXT_COLUMNS]
    tables = {name: read_frame(folder / _TABLES[name], text) for name in index["tables"]}
    runs = tables["runs"]
    tables["runs"] = runs.astype({name: "string" for name in TEXT_COLUMNS if name in runs})
    if "settling" in tables:
        tables["settling"] = tables["settling"].astype({"still_moving": "string"})
    sweep = Sweep(index["keys"], tables, index.get("notes", ()))
    vars(sweep).update({name: index[name] for name in _ABOUT if name in index})
    return sweep
