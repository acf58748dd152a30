"""What could mislead the reader of a sweep's means."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import pandas as pd

from scenarios.common.version import VERSIONS
from scenarios.results.summary import OF_THE_WINDOW, STILL_MOVING
from scenarios.sweeps.forking import OF_THE_FORK
from scenarios.sweeps.replicate import BETWEEN_WARNINGS

_BY_RULE = (["rule"], ["market.rule"])
# Well above the share of a settled city's runs that warn of drift.
MOVING_BY_CHANCE = 0.25


def cautions(runs: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """The warnings of a sweep, from its table of runs."""
    finished = runs[runs["error"].isna()]
    cell = pd.Series("", finished.index, dtype=str)
    for number, key in enumerate(keys):
        cell += f"{', ' * (number > 0)}{key} = " + finished[key].astype(str)
    others = [*keys, "seed", *OF_THE_WINDOW, *OF_THE_FORK]
    figures = finished.drop(columns=others, errors="ignore").select_dtypes("number")
    return [
        *_of_runs(finished, cell),
        *_less_watched(finished),
        *_of_versions(finished),
        *_forked_early(finished),
        *(_still_settling(finished, keys[0]) if list(keys) in _BY_RULE else ()),
        *_undefined(figures, cell),
        *_alike(figures, cell),
    ]


def _of_runs(runs: pd.DataFrame, cell: "pd.Series[str]") -> Iterator[str]:
    cells_by_kind = defaultdict(list)
    for text, name in zip(runs["warnings"].fillna(""), cell, strict=True):
        for warning in filter(None, text.split(BETWEEN_WARNINGS)):
            cells_by_kind[warning.partition(":")[0]].append(name)
    for kind, names in cells_by_kind.items():
        yield f"{kind}, in {len(names):,} of {len(runs):,} runs{_naming(names)}; see their warnings"


def _less_watched(runs: pd.DataFrame) -> Iterator[str]:
    if "settled" in runs and (old := runs["settled"].isna().sum()):
        yield (
            f"{old:,} of {len(runs):,} runs were saved by an earlier citybook, which looked for "
            "drift in prices alone, so their `settled` is blank; --force makes them again"
        )


def _of_versions(runs: pd.DataFrame) -> Iterator[str]:
    for name in VERSIONS:
        if name in runs and len(found := runs[name].dropna().unique()) > 1:
            yield (
                f"the runs differ in {name} ({', '.join(found)}), and a seed may give other trades "
                "under each; --force makes them all again under one"
            )


def _forked_early(runs: pd.DataFrame) -> Iterator[str]:
    if "settled_before" not in runs:
        return
    unsettled = ~runs.drop_duplicates("seed")["settled_before"].astype(bool)
    if unsettled.mean() > MOVING_BY_CHANCE:
        yield (
            f"the city had not settled before the cases began, in {unsettled.sum():,} of "
            f"{len(unsettled):,} seeds, so they act on a city that is still on its way; set "
            'run.burn_in = "auto" or, if it is set, raise run.max_steps'
        )


def _still_settling(runs: pd.DataFrame, key: str) -> Iterator[str]:
    moving = runs["warnings"].fillna("").str.contains(STILL_MOVING).groupby(runs[key], sort=False)
    slow = [
        f"{rule} ({flags.sum()} of {len(flags)} runs)"
        for rule, flags in moving
        if flags.mean() > MOVING_BY_CHANCE
    ]
    if slow and len(moving) > 1:
        yield (
            "a difference between these rules may be one of speed of settling, and is no verdict "
            f"on them: the city has not settled under {', '.join(slow)}; set run.burn_in = "
            '"auto" or, if it is set, raise run.max_steps'
        )


def _undefined(figures: pd.DataFrame, cell: "pd.Series[str]") -> Iterator[str]:
    known = figures.notna().groupby(cell, sort=False).mean()
    partly = (known > 0) & (known < 1)
    if names := list(partly.columns[partly.any()]):
        where = _naming(list(partly.index[partly.any(axis=1)]))
        yield f"the means of {', '.join(names)} leave out runs in which they are undefined{where}"


def _alike(figures: pd.DataFrame, cell: "pd.Series[str]") -> Iterator[str]:
    hashes = pd.util.hash_pandas_object(figures, index=False).groupby(cell, sort=False).sum()
    if (again := hashes.duplicated()).any():
        first, second = hashes.index[hashes == hashes[again].iloc[0]][:2]
        yield f"what was varied made no difference between ({first}) and ({second})"


def _naming(cells: Sequence[str]) -> str:
    more = len(set(cells)) - 1
    others = f", and {more:,} more cell{'s' * (more > 1)}" if more else ""
    return f" ({cells[0]}{others})" if cells[0] else ""
