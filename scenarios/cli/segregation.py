"""`citybook segregation`: H^R of a table of observed counts."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from scenarios.cli.options import option
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn


class Method(StrEnum):
    RANKS = "ranks"
    POLYNOMIAL = "polynomial"


def segregation(
    table: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE",
            help="Columns: name, households_<bracket> ... Or the US Census Bureau's table B19001.",
        ),
    ],
    method: Annotated[
        Method, typer.Option(case_sensitive=False, help="How to rank households within a bracket.")
    ] = Method.RANKS,
    positions: Annotated[
        Path | None,
        option(
            "FILE",
            "A gazetteer file: check that it has every place, and give the city's extent.",
            "--places",
        ),
    ] = None,
) -> None:
    """Measure income segregation in a table of observed counts, and print it as JSON."""
    from city.inequality import estimate_segregation
    from scenarios.readers.place_table import read_places

    places = read_places(table, need_positions=False, positions=positions)
    counts = places.households
    if counts is None:
        raise InputError(
            f"{table} has no counts: name their columns households_<bracket>, "
            "or give the US Census Bureau's table B19001"
        )
    if counts.any(axis=0).sum() < 2:
        raise InputError(f"{table}: segregation needs households in at least two brackets")
    value, caveat = estimate_segregation(counts, method.value)
    if value is None:
        raise InputError(f"{table}: {caveat}; use --method ranks")
    if caveat:
        warn(f"{caveat}; use --method ranks")
    total = float(counts.sum())
    result: dict[str, object] = {
        "segregation": value,
        "method": method.value,
        "places": len(places.names),
        "households": int(total) if total.is_integer() else total,
        "brackets": places.brackets,
    }
    if places.x is not None and places.y is not None:
        result["extent_km"] = [round(float(a.max() - a.min()), 3) for a in (places.x, places.y)]
    print(json.dumps(result, allow_nan=False))
