"""What the commands that do many runs have in common."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scenarios.cli.options import option
from scenarios.cli.terminal import complain, note, say
from scenarios.common.input_error import InputError
from scenarios.common.printing import as_assignments

if TYPE_CHECKING:
    from scenarios.sweeps.sweep_result import Sweep

_ERRORS_SHOWN = 5

OwnFigures = Annotated[
    list[str] | None,
    option("FILE.py:NAME", "Your own function of a Result. Repeatable.", "--figure"),
]
Labels = Annotated[
    list[str] | None,
    option("NAME=TEXT", "Your name for a rule, case or figure. Repeatable.", "--label"),
]


@contextmanager
def resumable(out: Path | None) -> Iterator[None]:
    """On Ctrl-C, say how to go on, and exit."""
    try:
        yield
    except KeyboardInterrupt:
        kept = f"The finished runs are in {out}, and the same command goes on from there."
        note(f"Interrupted. {kept if out else 'With --out DIR, finished runs are kept.'}")
        raise typer.Exit(130) from None


def parse_labels(labels: list[str] | None) -> dict[str, str]:
    """The repeated `--label` flags. A name in brackets may hold an = of its own."""
    found = {}
    for label in labels or ():
        if not (parts := re.fullmatch(r"(\[.*\]|\{.*\}|[^=]+)=(.+)", label.strip(), re.DOTALL)):
            raise InputError(f"--label takes NAME=TEXT, not {label!r}")
        found[parts[1].strip()] = parts[2].strip()
    return found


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
            where = dict(zip([*sweep.keys, "seed"], values, strict=True))
            complain(f"{as_assignments(where)}: {error}")
        complain(f"{len(failed):,} of {runs:,} runs failed, and are left out of the means")
        raise typer.Exit(1)
