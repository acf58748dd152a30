"""The baseline step by step at the three watched places, which a sweep does not keep."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from scenarios.common.progress import progress_bar
from scenarios.paper.experiments import Experiments
from scenarios.runs.running import run
from scenarios.spec.keys import layered
from scenarios.spec.validation import validated
from scenarios.storage.stored import read_frame, write_frame
from scenarios.sweeps.grid import Cell

FILE = "series.parquet"
CLASSES = (3, 5, 8)
_COLUMNS = ["step", "location", "price", "attractiveness", *(f"households_{k}" for k in CLASSES)]


def time_series(
    design: Experiments,
    cells: Sequence[Cell],
    seeds: Sequence[int],
    out: Path | None,
    progress: bool,
) -> pd.DataFrame:
    """A row per reading, seed, step and watched place. What `out` holds is not run again.

    The sweep has claimed `out`, so a file there comes from these very settings.
    """
    done: dict[tuple[object, ...], pd.DataFrame] = {}
    if out is not None and (out / FILE).is_file():
        done.update(iter(read_frame(out / FILE).groupby(["reading", "seed"], sort=False)))
    wanted = {(cell.labels["reading"], seed): cell for cell in cells for seed in seeds}
    missing = [key for key in wanted if key not in done]
    watched = [design.layout.names[place] for place in design.layout.watched]
    try:
        with progress_bar("time series", shown=progress) as update:
            for number, (reading, seed) in enumerate(missing, 1):
                fixed = design.fixed_window | {"run.seed": seed}
                steps = run(validated(layered(wanted[reading, seed].settings, fixed))).steps
                kept = steps.loc[steps["location"].isin(watched), _COLUMNS]
                done[reading, seed] = kept.assign(reading=reading, seed=seed)
                update(number, len(missing))
    finally:
        if out is not None and missing and done:
            write_frame(pd.concat(done.values(), ignore_index=True), out / FILE)
    if not wanted:
        return pd.DataFrame(columns=[*_COLUMNS, "reading", "seed"])
    return pd.concat([done[key] for key in wanted], ignore_index=True)
