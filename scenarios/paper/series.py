"""The baseline step by step at the three watched places, which a sweep does not keep."""

import pandas as pd

from scenarios.common.progress import progress_bar
from scenarios.paper.experiments import Experiments
from scenarios.runs.running import run
from scenarios.spec.keys import layered
from scenarios.spec.validation import validated
from scenarios.storage.stored import read_frame, write_frame
from scenarios.sweeps.options import Execution
from scenarios.sweeps.sweep_result import Sweep

FILE = "series.parquet"
CLASSES = (3, 5, 8)
_COLUMNS = ["step", "location", "price", "attractiveness", *(f"households_{k}" for k in CLASSES)]


def time_series(design: Experiments, sweep: Sweep, how: Execution) -> pd.DataFrame:
    """A row per reading, seed, step and watched place. What the folder holds is not run again.

    The sweep has claimed it, so a file there comes from these very settings.
    """
    out, seeds = how.out, sweep.runs["seed"].unique().tolist()
    failed = set(sweep.failed[sweep.keys].itertuples(index=False, name=None))
    baselines = design.cells([design.ten_classes()])
    cells = [cell for cell in baselines if tuple(cell.labels.values()) not in failed]
    done: dict[tuple[object, ...], pd.DataFrame] = {}
    if out is not None and (out / FILE).is_file():
        done.update(iter(read_frame(out / FILE).groupby(["reading", "seed"], sort=False)))
    wanted = {(cell.labels["reading"], seed): cell for cell in cells for seed in seeds}
    missing = [key for key in wanted if key not in done]
    watched = [design.grid.names[place] for place in design.grid.watched]
    try:
        with progress_bar("time series", shown=how.progress) as update:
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
