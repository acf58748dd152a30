"""`citybook fit`: a scenario whose settled city looks like a real one."""

from pathlib import Path
from typing import Annotated

import typer

from scenarios.cli.assignments import parse_assignments
from scenarios.cli.options import Force, Out, Seeds, Settings, option
from scenarios.cli.terminal import note, say, show_table


def fit(
    table: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE",
            help="Columns: name, lon, lat, price, households_<bracket> ... Or the US Census "
            "Bureau's table B19001, with --places and --prices.",
        ),
    ],
    out: Out = None,
    places: Annotated[Path | None, option("FILE", "Positions, such as a gazetteer file.")] = None,
    prices: Annotated[
        Path | None, option("FILE", "Prices, such as the Bureau's table B25077.")
    ] = None,
    shapes: Annotated[
        Path | None, option("FILE", "Outlines for the maps: a shapefile or GeoJSON.")
    ] = None,
    like: Annotated[
        Path | None, option("OTHER", "Take another fit's parameters, and predict the mix.")
    ] = None,
    settings: Settings = None,
    seeds: Seeds = 3,
    force: Force = False,
) -> None:
    """Fit the city to real places' prices and incomes, and write it as a scenario."""
    from scenarios.fitting import procedure, verdict
    from scenarios.results.run_folder import REPORT

    result = procedure.fit(
        table,
        places=places,
        prices=prices,
        shapes=shapes,
        like=like,
        overrides=parse_assignments(settings),
        seeds=seeds,
        out=out,
        force=force,
        progress=True,
    )
    if result.failure:
        say(f"Do not use this scenario, as {result.failure}.\n")
    show_table(None, verdict.findings(result.summary))
    say()
    header, *rows = verdict.comparison(result.summary)
    show_table(header, rows)
    if out is None:
        note("Nothing was written; --out DIR keeps the scenario, with a report.")
    else:
        note(f"Wrote the scenario to {out}; open {out / REPORT}")
    if result.failure:
        raise typer.Exit(1)
