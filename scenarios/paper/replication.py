"""Running every experiment, and judging every claim."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from scenarios.paper import series
from scenarios.paper.claims import SECTIONS
from scenarios.paper.evidence import Evidence
from scenarios.paper.experiments import Experiments, resuming
from scenarios.paper.figures import PLATES
from scenarios.paper.file_names import CLAIMS, REPORT, ROBUSTNESS, SETTLED_RUNS, WELFARE
from scenarios.paper.overrides import how_taken
from scenarios.paper.predictions import why_no_theory
from scenarios.paper.specifications import (
    Specification,
    changes,
    every_specification,
    specifications_of,
)
from scenarios.paper.verdicts import Judgement, judge
from scenarios.sweeps.options import Execution, Wanted
from scenarios.sweeps.runner import run_cells
from scenarios.sweeps.sweep_result import Sweep

_CONCLUSIONS = (
    CLAIMS,
    WELFARE,
    REPORT,
    ROBUSTNESS,
    SETTLED_RUNS,
    *(f"{plate.name}.{suffix}" for plate in PLATES for suffix in ("png", "pdf", "csv")),
)


@dataclass(frozen=True, eq=False)
class Replication:
    design: Experiments
    sweep: Sweep
    readings: Sequence[Evidence]
    findings: Mapping[str, Sequence[Sequence[Judgement]]]
    """By section, claim and reading."""
    by_spec: Sequence[Mapping[Specification, Judgement]]
    """By claim: the same under both estimators, and once settled."""

    @property
    def sensitive(self) -> dict[str, list[dict[Specification, Judgement]]]:
        """Two tables, if they have rows. A row is a claim under one reading."""
        rows = [
            {spec: finding for spec, finding in claim.items() if spec.reading == reading}
            for claim in self.by_spec
            for reading in self.design.readings
        ]
        tables = {
            "Claims on segregation": [row for row in rows if next(iter(row)).method],
            "Other claims whose verdict changes once settled": [
                row for row in rows if not next(iter(row)).method and changes(row)
            ],
        }
        return {title: table for title, table in tables.items() if table}

    @property
    def rows(self) -> list[Judgement]:
        """Every finding, as in claims.csv."""
        return [row for claims in self.findings.values() for claim in claims for row in claim]

    @property
    def caveats(self) -> list[str]:
        """What a reader of the verdicts must know."""
        caveats = how_taken(self.design.given)
        if reason := why_no_theory(self.design):
            caveats.append(f"{reason[0].upper()}{reason[1:]}, so claims on it are not judged.")
        if self.readings[0].seeds == 1:
            caveats.append("One seed gives no interval, so every verdict is unclear.")
        if self.sweep.settled is None and not self.design.finds_its_window:
            caveats.append("No run went on to settle, so a verdict may be that of a transient.")
        if failed := len((self.sweep.settled or self.sweep).failed):
            caveats.append(
                f"{failed:,} of {len(self.sweep.runs):,} runs failed. A claim that needs any of "
                "them is not judged, and such a figure is not drawn."
            )
        return caveats


def replicate_paper(
    overrides: Mapping[str, Any] | None,
    seeds: int,
    how: Execution,
    *,
    settle: bool = True,
    chosen_readings: Sequence[str] | None = None,
) -> Replication:
    """With `settle`, each run goes on past a fixed window until it has settled."""

    def run(readings: Iterable[str] | None) -> tuple[Experiments, Sweep]:
        design = Experiments(overrides, readings=readings)
        limit = design.max_steps if settle and not design.finds_its_window else None
        wanted = Wanted(seeds, locations=True, settle_within=limit)
        cells, kept = design.cells(), [series.FILE]
        return design, run_cells(cells, wanted, how, conclusions=_CONCLUSIONS, also_owned=kept)

    design, sweep = resuming(run, chosen_readings, how.out)
    steps = series.time_series(design, sweep, how)
    readings = [
        Evidence(design, reading, sweep, steps, steady=design.finds_its_window)
        for reading in design.readings
    ]
    findings = {
        section: [[judge(claim, evidence) for evidence in readings] for claim in claims]
        for section, claims in SECTIONS.items()
    }
    specs = every_specification(readings)
    by_spec = [
        {spec: judge(claim, found) for spec, found in specifications_of(claim, specs).items()}
        for claims in SECTIONS.values()
        for claim in claims
    ]
    return Replication(design, sweep, readings, findings, by_spec)
