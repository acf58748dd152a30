"""What the commands that do many runs have in common."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from math import floor, isnan, log10
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from scenarios.cli.terminal import complain, note, say

if TYPE_CHECKING:
    from scenarios.sweeps.sweep_result import Sweep

_ERRORS_SHOWN = 5


@contextmanager
def resumable(out: Path | None) -> Iterator[None]:
    """On Ctrl-C, say how to go on, and exit."""
    try:
        yield
    except KeyboardInterrupt:
        kept = f"The finished runs are in {out}, and the same command goes on from there."
        note(f"Interrupted. {kept if out else 'With --out DIR, finished runs are kept.'}")
        raise typer.Exit(130) from None


def with_interval(cell: Mapping[Any, Any], name: str, sign: str = "") -> str:
    """A mean and half of its interval, to the second digit of that half."""
    mean, half = cell[name], cell[f"{name}_high"] - cell[name]
    if isnan(mean):
        return "-"
    if isnan(half) and cell.get("runs", 1) > 1:
        return f"{mean:{sign}.5g} (one run)"
    if abs(mean) < 1e-12 and not half > 1e-12:  # All that rounding leaves of no difference.
        return "0"
    if not half > 1e-9 * abs(mean):
        return f"{mean:{sign}.5g}"
    digits = max(0, 1 - floor(log10(half)))
    return f"{mean:{sign}.{digits}f} ± {half:.{digits}f}"


def say_windows(sweep: "Sweep") -> None:
    """Where the averages were taken, unless that is the same in every run."""
    first, last = (sweep.settled or sweep).runs["window_start"].agg(["min", "max"])
    if first < last:
        kind = "settled" if sweep.settled else "averaging"
        say(f"The {kind} windows begin between steps {first:,.0f} and {last:,.0f}.")


def conclude(sweep: "Sweep", out: Path | None) -> None:
    """Give the warnings, say where the results are, and exit 1 if a run failed."""
    runs, failed = len(sweep.runs), (sweep.settled or sweep).failed
    for warning in sweep.warnings:
        note(f"warning: {warning}")
    note(f"Wrote the results to {out}" if out else "Nothing was written; --out DIR keeps the runs.")
    if len(failed):
        for *values, error in failed.head(_ERRORS_SHOWN).itertuples(index=False):
            where = zip([*sweep.keys, "seed"], values, strict=True)
            complain(f"{', '.join(f'{key} = {value}' for key, value in where)}: {error}")
        complain(f"{len(failed):,} of {runs:,} runs failed, and are left out of the means")
        raise typer.Exit(1)
