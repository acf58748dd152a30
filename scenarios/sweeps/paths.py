"""The paths of a what-if comparison, and whether they have come to rest."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from market.numerics.intervals import margin_of_error
from scenarios.sweeps.cautions import MOVING_BY_CHANCE
from scenarios.sweeps.means import means_with_intervals

_WATCHED = ["trade_price", "trades_per_step", "segregation"]
# A difference still moves if this much of it arose between the two halves of the last window.
_LEAST_SHARE = 0.1
# Few seeds excuse any movement as chance, but not one of this much of the price paid.
_OF_THE_PRICE = 0.01


def tables_of_paths(
    paths: Mapping[tuple[int, int], pd.DataFrame], runs: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """`paths` and `settling`, indexed by cell as `runs` is. Each path is under (cell, seed)."""
    levels = pd.concat(paths, names=["cell", "seed", "step"])
    cell, seed, step = map(levels.index.get_level_values, range(3))
    gaps = levels - levels.reindex(pd.MultiIndex.from_arrays([cell * 0, seed, step])).to_numpy()
    both = levels.join(gaps.add_suffix("_difference"))
    table = means_with_intervals(both, [cell, step + 1]).reset_index("step")
    window = int((runs["window_end"] - runs["window_start"]).max()) + 1
    moving = _still_moving(gaps[_WATCHED], window, runs["trade_price"].groupby(level=0).mean())
    return {"paths": table, "settling": _settling(runs, moving)}


def _still_moving(gaps: pd.DataFrame, window: int, price: "pd.Series[float]") -> "pd.Series[str]":
    """Paired seeds show a slow movement that no single run's swings would let through."""
    step = gaps.index.get_level_values("step")
    half = (step.max() - step.to_numpy()) // (window // 2)
    late, early = (gaps[half == n].groupby(level=["cell", "seed"]).mean() for n in (0, 1))
    moves = (late - early).groupby(level="cell")
    count = moves.count()
    noise = margin_of_error(moves.std(), count.where(count > 1), len(_WATCHED))
    noise["trade_price"] = np.fmin(noise["trade_price"], _OF_THE_PRICE * price[noise.index])
    least = _LEAST_SHARE * late.groupby(level="cell").mean().abs()
    moving = moves.mean().abs() > np.maximum(noise, least)
    names = [", ".join(np.array(_WATCHED)[row]) or None for row in moving.to_numpy()]
    return pd.Series(names, moving.index, dtype="string")


def _settling(runs: pd.DataFrame, moving: "pd.Series[str]") -> pd.DataFrame:
    flags = runs["settled"].astype(float).groupby(level=0)
    table = pd.DataFrame({"runs": flags.count(), "settled_runs": flags.sum().astype(int)})
    table["still_moving"] = moving
    table["settled"] = (flags.mean() >= 1 - MOVING_BY_CHANCE) & table["still_moving"].isna()
    return table
