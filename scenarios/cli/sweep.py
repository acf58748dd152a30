"""`citybook sweep`: a grid of runs."""

from pathlib import Path
from typing import Annotated

import typer

from scenarios.cli.assignments import parse_assignments, parse_values, split_assignment
from scenarios.cli.many import Labels, OwnFigures, conclude, parse_labels, resumable, say_windows
from scenarios.cli.options import Force, Jobs, Out, ScenarioName, Scheduler, Seeds, Settings, option
from scenarios.cli.terminal import say, show_table
from scenarios.common.input_error import InputError

_MOST_ROWS = 200


def sweep(
    scenario: ScenarioName,
    vary: Annotated[
        list[str] | None, option("KEY=V1,V2", "The values of a scenario key. Repeatable.")
    ] = None,
    grid: Annotated[Path | None, option("FILE", "A sweep file: values that move together.")] = None,
    seeds: Seeds = 10,
    settings: Settings = None,
    out: Out = None,
    locations: Annotated[
        bool, typer.Option("--locations", help="Write per-location averages too.")
    ] = False,
    measures: Annotated[bool, typer.Option("--measures", help="Add the market measures.")] = False,
    figures: OwnFigures = None,
    labels: Labels = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Run a grid of scenarios over shared seeds. With --out, the same command resumes."""
    from scenarios.sweeps import calls
    from scenarios.sweeps.display import sweep_table

    if locations and out is None:
        raise InputError("--locations writes a file, so it needs --out DIR")
    pairs = [split_assignment(each, "--vary") for each in vary or ()]
    with resumable(out):
        result = calls.sweep(
            scenario,
            *([grid] if grid else []),
            *({key: parse_values(text)} for key, text in pairs),
            seeds=seeds,
            overrides=parse_assignments(settings),
            measures=measures,
            locations=locations,
            figures=figures,
            labels=parse_labels(labels),
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            force=force,
            progress=True,
        )
    header, rows = sweep_table(result, most=_MOST_ROWS if out else None)
    show_table(list(map(result.label, header)), rows)
    if more := len(result.cells) - len(rows):
        say(f"... and {more:,} more in cells.csv")
    say("Means over seeds ± half of the 95% interval.")
    say_windows(result)
    conclude(result, out)
