"""Writing the claims, the figures and the page that shows both."""

from base64 import b64encode
from collections import Counter
from contextlib import suppress
from math import floor, isnan, log10
from pathlib import Path

import pandas as pd

from scenarios.common.version import citybook_version
from scenarios.paper import file_names as files
from scenarios.paper.claims import in_abstract
from scenarios.paper.curves import Plate
from scenarios.paper.drawing import READING_TITLES, save_plate
from scenarios.paper.estimates import NoEstimateError
from scenarios.paper.figures import PLATES, welfare_table
from scenarios.paper.replication import Replication
from scenarios.paper.robustness import Robustness
from scenarios.paper.specifications import IN_WORDS, changes
from scenarios.plots.style import save_figure
from scenarios.report.pages import render
from scenarios.storage.stored import write_frame
from scenarios.storage.writing import write_text
from scenarios.sweeps.sweep_result import Sweep


def write_replication(replication: Replication, folder: Path) -> None:
    """Write the whole paper's claims, figures and report."""
    write_frame(pd.DataFrame(replication.rows), folder / files.CLAIMS)
    rule = replication.design.rule.name
    specs = [
        {"rule": rule, "claim": row.claim, **spec._asdict(), **row._asdict()}
        for claim in replication.by_spec
        for spec, row in claim.items()
    ]
    write_frame(pd.DataFrame(specs).drop(columns="paper"), folder / files.ROBUSTNESS)
    with suppress(NoEstimateError):  # The report says why, in the welfare figure's place.
        write_frame(welfare_table(replication.readings), folder / files.WELFARE)
    figures = [_write_figure(plate, replication, folder) for plate in PLATES]
    _write_page(
        "paper/report.html",
        replication.sweep,
        folder,
        replication=replication,
        figures=figures,
        titles={reading: READING_TITLES[reading] for reading in replication.design.readings},
        counts=Counter((row.reading, row.shown_verdict) for row in replication.rows),
        changes=changes,
    )


def write_headline(found: Robustness, folder: Path) -> None:
    """Write the headline findings' table, picture and report."""
    write_frame(found.table, folder / files.ROBUSTNESS)
    figure = found.plot()
    for name in files.PICTURES:
        save_figure(figure, folder / name)
    _write_page(
        "paper/headline.html",
        found.sweep,
        folder,
        found=found,
        claims=in_abstract.CLAIMS,
        rules=list(found.table["rule"].unique()),
        image=_inlined(folder / files.PICTURES[0]),
    )


def _write_page(template: str, sweep: Sweep, folder: Path, **values: object) -> None:
    """And the table of settled runs, which the page rests on."""
    if sweep.settled is not None:
        write_frame(sweep.settled.runs, folder / files.SETTLED_RUNS)
    page = render(
        template,
        seeds=sweep.runs["seed"].unique().tolist(),
        runs=len(sweep.runs),
        warnings=sweep.warnings,
        words=IN_WORDS,
        rounded=_rounded,
        version=citybook_version(),
        **values,
    )
    write_text(page, folder / files.REPORT)


def _write_figure(plate: Plate, replication: Replication, folder: Path) -> dict[str, object]:
    try:
        table = plate.table(replication.readings)
    except NoEstimateError as reason:
        return {"plate": plate, "missing": str(reason)}
    write_frame(table, folder / f"{plate.name}.csv")
    save_plate(table, folder, plate.name)
    return {"plate": plate, "missing": None, "image": _inlined(folder / f"{plate.name}.png")}


def _inlined(image: Path) -> str:
    return b64encode(image.read_bytes()).decode()


def _rounded(mean: float, low: float, high: float) -> list[str]:
    """The estimate and its interval, to the second digit of the interval's half-width."""
    values, half = (mean, low, high), high - mean
    form = f"z.{max(0, 1 - floor(log10(half)))}f" if half > 1e-9 else "z.4g"
    return [format(value, form) for value in values if not isnan(value)]
