"""`citybook compare`: one scenario under several rules."""

from typing import TYPE_CHECKING, Annotated

import typer

from scenarios.cli.assignments import parse_assignments, parse_values
from scenarios.cli.many import conclude, resumable, say_windows, with_interval
from scenarios.cli.options import Force, Jobs, Out, ScenarioName, Scheduler, Seeds, Settings
from scenarios.cli.terminal import say, show_table
from scenarios.results.headlines import COMPARED, UNRESPONSIVE

if TYPE_CHECKING:
    import pandas as pd


def compare(
    scenario: ScenarioName,
    rules: Annotated[
        str, typer.Option(metavar="A,B", help="The rules. Differences are from the first.")
    ],
    seeds: Seeds = 10,
    settings: Settings = None,
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Run a scenario under several rules with shared seeds, and show what differs."""
    from scenarios.spec.keys import layers_of
    from scenarios.spec.loading import gather
    from scenarios.spec.schema import BUDGET
    from scenarios.sweeps import calls
    from scenarios.sweeps.calls import COMPARISON_PICTURES

    overrides = parse_assignments(settings)
    with resumable(out):
        result = calls.compare(
            scenario,
            parse_values(rules),
            seeds=seeds,
            overrides=overrides,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            force=force,
            progress=True,
        )
    say(f"Means over {seeds} seed{'s' * (seeds > 1)} ± half of the 95% interval\n")
    _show(result.cells, sign="")
    say(f"\nDifferences from {result.cells['rule'].iloc[0]}, paired by seed\n")
    _show(result.differences, sign="+")
    say_windows(result)
    if not any(
        layer.get("buyers.bidding", BUDGET) != BUDGET
        for layer in layers_of(gather(scenario, overrides))
    ):
        say(UNRESPONSIVE)
    if out is not None and len(result.failed) < len(result.runs):
        from scenarios.plots.cells import plot_housed
        from scenarios.plots.style import save_figure

        save_figure(result.plot(), out / COMPARISON_PICTURES["levels"])
        save_figure(result.plot(differences=True), out / COMPARISON_PICTURES["paired"])
        save_figure(plot_housed(result), out / COMPARISON_PICTURES["housed"])
    conclude(result, out)


def _show(table: "pd.DataFrame", sign: str) -> None:
    by_class = table.filter(regex=r"^housed_share_\d+$").columns
    labels = {name: label for name, label in COMPARED.items() if name in table}
    labels |= {name: f"  in class {name.rpartition('_')[2]}" for name in by_class}
    cells = table.to_dict("records")
    rows = [
        [label, *(with_interval(c, name, sign) for c in cells)] for name, label in labels.items()
    ]
    show_table(["", *table["rule"]], rows)
