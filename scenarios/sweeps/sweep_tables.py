"""The tables of a sweep, from its store."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from market.measures import measure_listed, pool_rounds
from scenarios.common.version import VERSIONS
from scenarios.results.summary import FIGURES, OF_THE_WINDOW
from scenarios.spec.validation import validated
from scenarios.sweeps.corrections import COUNT
from scenarios.sweeps.forking import OF_THE_FORK, PATH
from scenarios.sweeps.grid import Cell
from scenarios.sweeps.means import means_with_intervals
from scenarios.sweeps.paths import tables_of_paths
from scenarios.sweeps.store import Store

TEXT_COLUMNS = ("engine", "warnings", "error", *VERSIONS)
_NOT_AVERAGED = ("seed", "drifting", *TEXT_COLUMNS, *OF_THE_WINDOW, *OF_THE_FORK)
MEASURES = [name for name in pool_rounds(measure_listed([])) if name not in FIGURES]
# A figure that joined the summary later gives way to a user's, who may have had the name first.
_FIRST_FIGURES = """trade_price mean_price segregation segregation_polynomial observed_segregation
    trades_per_step housed_share priced_out_per_step auctioneer_revenue_per_step
    public_revenue_per_step regret gini price_drift orders"""
COLUMNS = ("runs", PATH, COUNT, *_FIRST_FIGURES.split(), *MEASURES, *_NOT_AVERAGED)
"""The names that a user's figure cannot have."""
_OF_THE_PLACE = ("x", "y", "distance", "dwellings")


def tables_of(
    store: Store, cells: Sequence[Cell], seeds: range, renamed: Mapping[str, str]
) -> dict[str, pd.DataFrame]:
    """The runs, their means by cell, the paired differences and any tables of places."""
    rows = [{key: renamed.get(each, each) for key, each in cell.labels.items()} for cell in cells]
    labels = pd.DataFrame(rows, index=pd.RangeIndex(len(cells)))
    runs, locations, paths = _gather(store, cells, seeds)
    figures = runs.drop(columns=list(_NOT_AVERAGED), errors="ignore").astype(float)
    finished = runs["error"].isna()
    first = np.tile(figures.to_numpy()[: len(seeds)], (len(cells), 1))
    paired = finished & np.tile(finished.to_numpy()[: len(seeds)], len(cells))
    tables = {
        "runs": runs,
        "cells": _by_cell(figures, finished),
        "differences": _by_cell(figures - first, paired).iloc[1:],
    }
    if locations is not None:
        tables |= {"locations_by_run": locations, "locations": _by_place(locations)}
    if paths:
        tables |= tables_of_paths(paths, runs)
    return {name: _labelled(table, labels) for name, table in tables.items()}


def _gather(
    store: Store, cells: Sequence[Cell], seeds: range
) -> tuple[pd.DataFrame, pd.DataFrame | None, dict[tuple[int, int], pd.DataFrame]]:
    """The runs and their locations, each indexed by cell, and any paths by cell and seed."""
    count = len(cells) * len(seeds)
    columns: dict[str, list[Any]] = defaultdict(lambda: [None] * count)
    places, paths = [], {}
    outcomes = (outcome for cell in range(len(cells)) for outcome in store.outcomes(cell, seeds))
    for row, (cell, seed, figures, packed, error, *_) in enumerate(outcomes):
        if figures and "window_start" not in figures:
            figures = _brought_up_to_date(figures, cells[cell])
        figures.pop(COUNT, None)
        if PATH in figures:
            paths[cell, seed] = pd.DataFrame(figures.pop(PATH))
        for name, value in {**figures, "seed": seed, "error": error}.items():
            columns[name][row] = value
        if packed is not None:
            table = pa.ipc.open_stream(packed).read_all()
            for name, value in (("seed", seed), ("cell", cell)):
                table = table.add_column(0, name, [np.full(len(table), value)])
            places.append(table)
    first = ["seed", *FIGURES]
    last = ["drifting", "engine", "warnings", "error", *OF_THE_WINDOW, *VERSIONS]
    names = [*first, *(name for name in columns if name not in first + last), *last]
    runs = pd.DataFrame({name: _column(columns[name], name) for name in names})
    runs = runs.set_axis(np.arange(len(cells)).repeat(len(seeds)))
    return runs, _joined(places) if places else None, paths


def _brought_up_to_date(figures: dict[str, Any], cell: Cell) -> dict[str, Any]:
    """The first release saved no window, and kept a fit that had left [0, 1]."""
    run, fit = validated(cell.settings).run, figures["segregation_polynomial"]
    return figures | {
        "segregation_polynomial": fit if fit is not None and 0 <= fit <= 1 else None,
        "window_start": int(run.burn_in) + 1,
        "window_end": run.steps,
    }


def _column(values: list[Any], name: str) -> "pd.Series[Any]":
    if name in TEXT_COLUMNS:
        return pd.Series(values, dtype="string")
    return pd.Series(values, dtype=float if values.count(None) == len(values) else None)


def _joined(tables: list[pa.Table]) -> pd.DataFrame:
    frame: pd.DataFrame = pa.concat_tables(tables, promote_options="default").to_pandas()
    # A class that a cell lacks has no households there.
    counts = [name for name in frame.columns if name.startswith("households_")]
    return frame.fillna(dict.fromkeys(counts, 0.0)).set_index("cell")


def _by_cell(figures: pd.DataFrame, counted: "pd.Series[bool]") -> pd.DataFrame:
    table = means_with_intervals(figures, [figures.index])
    return pd.concat([counted.groupby(level=0).sum().rename("runs"), table], axis=1)


def _by_place(locations: pd.DataFrame) -> pd.DataFrame:
    by = [locations.index, locations["name"]]
    values = locations.drop(columns=["seed", "name"])
    fixed = [name for name in values if name in _OF_THE_PLACE or str(name).startswith("observed_")]
    parts = [
        values[fixed].groupby(by, sort=False).first(),
        means_with_intervals(values.drop(columns=fixed), by),
    ]
    return pd.concat(parts, axis=1).reset_index("name")


def _labelled(table: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    parts = labels.loc[table.index], table
    return pd.concat([part.reset_index(drop=True) for part in parts], axis=1)
