"""The headline findings under each rule, judged in every way."""

from collections.abc import Iterator, Mapping
from math import nan
from typing import TYPE_CHECKING, Any

import pandas as pd

from market.numerics.arrays import Floats
from market.numerics.intervals import estimate
from scenarios.paper.claims.in_abstract import CLAIMS
from scenarios.paper.estimates import NoEstimateError
from scenarios.paper.evidence import MEAN_PRICE, Evidence
from scenarios.paper.experiments import Experiments
from scenarios.paper.specifications import Specification, every_specification, specifications_of
from scenarios.paper.survival import Judged, conclusion, seeds_needed
from scenarios.paper.verdicts import UNCLEAR, Claim, parts_of
from scenarios.results.headlines import UNRESPONSIVE
from scenarios.spec.schema import BUDGET, Run
from scenarios.sweeps.sweep_result import Sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ESTIMATE = ("estimate", "low", "high")
DIFFERENCE = ("difference", "difference_low", "difference_high")


class Robustness:
    def __init__(self, designs: Mapping[str, Experiments], sweep: Sweep) -> None:
        self.sweep = sweep
        """Every run, in the paper's window."""
        self.sentences: list[str] = []
        """One for each rule and claim."""
        self._design = next(iter(designs.values()))
        self.settings = {
            key: value
            for design in designs.values()
            for key, value in design.given.items()
            if key != "market.rule" and value is not None
        }
        """What was changed from the paper, but for the rule."""
        self._of_first_rule: dict[tuple[str, Specification], Floats | None] = {}
        self._rows = [row for each in designs.items() for row in self._judge(*each)]
        # The first releases left `method` blank for the mean price, and programs select by that.
        blanked = [
            row | {"method": None} if row["method"] == MEAN_PRICE else row for row in self._rows
        ]
        self.table = pd.DataFrame(blanked)
        """As in robustness.csv."""

    @property
    def caveats(self) -> list[str]:
        """What a reader of the verdicts must know."""
        caveats, run, usual = [], self._design.scenario.run, Run()
        if "buyers.arrivals" in self.settings:
            caveats.append("Foreigners are a tenth of buyers.arrivals.")
        if (run.burn_in, run.steps) != (usual.burn_in, usual.steps):
            first = self._design.fixed_window["run.burn_in"] + 1
            caveats.append(f"Here the paper's window stands for steps {first} to {run.steps}.")
        if self._design.scenario.buyers.bidding == BUDGET:
            caveats.append(UNRESPONSIVE)
        return caveats

    def plot(self) -> "Figure":
        """Every estimate with its interval, and the rules side by side."""
        from scenarios.paper.forest import plot_forest

        return plot_forest(pd.DataFrame(self._rows))

    def beside(self, claim: str) -> dict[Specification, list[dict[Any, Any]]]:
        """A claim's rows of `table`: for each way to judge it, those of the rules in turn."""
        rows: dict[Specification, list[dict[Any, Any]]] = {}
        for row in self._rows:
            if row["claim"] == claim:
                rows.setdefault(
                    Specification(*map(row.__getitem__, Specification._fields)), []
                ).append(row)
        return rows

    def __repr__(self) -> str:
        return "\n".join(self.sentences)

    def _judge(self, rule: str, design: Experiments) -> Iterator[dict[str, Any]]:
        specs = every_specification(
            [Evidence(design, reading, self.sweep) for reading in design.readings]
        )
        for claim in CLAIMS:
            judged = []
            for spec, found in specifications_of(claim, specs).items():
                row = {"rule": rule, "claim": claim.statement, **spec._asdict()}
                row |= self._figures(claim, spec, found)
                judged.append(Judged(spec, *(row[name] for name in Judged._fields[1:])))
                yield row
            self.sentences.append(f"Under {rule}, {claim.statement} {conclusion(judged)}.")

    def _figures(self, claim: Claim, spec: Specification, found: Evidence) -> dict[str, Any]:
        row: dict[str, Any] = dict.fromkeys(ESTIMATE, nan) | {"verdict": UNCLEAR}
        row |= dict.fromkeys([*DIFFERENCE, "seeds_needed"], nan) | {"note": None}
        try:
            (samples,) = parts_of(claim, found).values()
        except NoEstimateError as reason:
            self._of_first_rule.setdefault((claim.statement, spec), None)
            return row | {"note": str(reason)}
        row.update(zip(ESTIMATE, map(float, estimate(samples)), strict=True))
        row["verdict"] = claim.wanted.verdict(row["low"], row["high"])
        if row["verdict"] == UNCLEAR:
            row["seeds_needed"] = seeds_needed(samples)
        first = self._of_first_rule.setdefault((claim.statement, spec), samples)
        if first is not None and first is not samples:
            row.update(zip(DIFFERENCE, map(float, estimate(samples - first)), strict=True))
        return row
