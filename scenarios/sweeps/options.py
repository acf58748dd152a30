"""The options of a sweep: what is wanted of its runs, and how they are carried out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from scenarios.common.input_error import InputError
from scenarios.spec import limits
from scenarios.sweeps.cases import WhatIf
from scenarios.sweeps.own_figures import Figure


@dataclass(frozen=True)
class Wanted:
    seeds: int
    """So many, counting up from the first cell's `run.seed`."""
    measures: bool = False
    locations: bool = False
    figures: Mapping[str, Figure] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    """These two are the user's own."""
    settle_within: int | None = None
    """Each run goes on until it has settled, or for so many steps, for the sweep's `settled`."""
    what_if: WhatIf | None = None
    """If there is one, the cells are its cells."""
    warn_of_defaults: bool = False
    """For cells that a user has chosen, who may not know what else changes with them."""


@dataclass(frozen=True)
class Execution:
    """No figure depends on these."""

    jobs: int | None = None
    scheduler: str | None = None
    out: Path | None = None
    force: bool = False
    progress: bool = False

    def __post_init__(self) -> None:
        if (jobs := self.jobs) is None:
            return
        if self.scheduler is not None:
            raise InputError("jobs has no meaning with a scheduler, whose workers do the runs")
        if not isinstance(jobs, int) or not 1 <= jobs <= limits.JOBS:
            raise InputError(f"jobs must be a whole number from 1 to {limits.JOBS:,}, not {jobs!r}")
