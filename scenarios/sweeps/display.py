"""A sweep as people read it: its tables in words, and the files for a paper."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from scenarios.results.headlines import COMPARED, has_news, with_interval
from scenarios.storage.latex import tabular
from scenarios.storage.writing import write_text
from scenarios.sweeps.sweep_result import Sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TextTable = tuple[list[str], list[list[str]]]

_OF_A_SWEEP = ("trade_price", "mean_price", "segregation", "trades_per_step", "efficiency")
_MOST_DRAWN = 40


def comparison_table(sweep: Sweep, *, differences: bool) -> TextTable:
    """A header, and a row for each figure that is not blank or zero throughout."""
    table, sign = (sweep.differences, "+") if differences else (sweep.cells, "")
    names = [name for name in COMPARED if name == "trade_price" or has_news(sweep.cells, name)]
    rows = [(sweep.label(name), name) for name in names if name not in sweep.own_figures]
    by_class = table.filter(regex=r"^housed_share_\d+$").columns
    rows += [(sweep.labels.get(n, f"  in class {n.rpartition('_')[2]}"), n) for n in by_class]
    rows += [(sweep.label(name), name) for name in sweep.own_figures if name in table]
    cells = table.to_dict("records")
    return ["", *table[sweep.keys[0]]], [
        [label, *(with_interval(cell, name, sign) for cell in cells)] for label, name in rows
    ]


def sweep_table(sweep: Sweep, *, differences: bool = False, most: int | None = None) -> TextTable:
    """The columns' names, and a row for each of the first `most` cells."""
    table, sign = (sweep.differences, "+") if differences else (sweep.cells, "")
    figures = [name for name in (*_OF_A_SWEEP, *sweep.own_figures) if name in table]
    return [*sweep.keys, "runs", *figures], [
        [str(cell[key]) for key in (*sweep.keys, "runs")]
        + [with_interval(cell, name, sign) for name in figures]
        for cell in table.iloc[:most].to_dict("records")
    ]


def paper_files(kind: str) -> list[str]:
    """The files that `write_for_paper` may write for a "sweep", "rules" or a "what-if"."""
    stems = ["sweep"] if kind == "sweep" else ["compare", "housed"]
    stems += ["differences", *(["paths"] if kind == "what-if" else [])]
    return ["cells.tex", "differences.tex", *(f"{s}.{t}" for s in stems for t in ("png", "pdf"))]


def write_for_paper(sweep: Sweep, folder: Path, kind: str) -> None:
    """The tables as LaTeX, and the pictures as PNG and PDF."""
    if len(sweep.failed) == len(sweep.runs):
        return
    for name, differences in (("cells", False), ("differences", True))[: len(sweep.cells)]:
        if kind == "sweep":
            header, rows = sweep_table(sweep, differences=differences)
            header, left = list(map(sweep.label, header)), len(sweep.keys)
        else:
            (header, rows), left = comparison_table(sweep, differences=differences), 1
        what = "Paired differences from the first cell" if differences else "Means over seeds"
        note = f"{what}, plus or minus half of the 95 percent interval. Needs booktabs."
        write_text(tabular(header, rows, left, note), folder / f"{name}.tex")
    if 1 < len(sweep.cells) <= _MOST_DRAWN:
        _draw(sweep, folder, kind)


def _draw(sweep: Sweep, folder: Path, kind: str) -> None:
    from scenarios.plots.style import save_figure

    for stem, figure in _pictures(sweep, kind):
        save_figure(figure, folder / f"{stem}.png")
        figure.set_layout_engine("none")  # It is laid out already, which is most of the work.
        save_figure(figure, folder / f"{stem}.pdf")


def _pictures(sweep: Sweep, kind: str) -> Iterator[tuple[str, "Figure"]]:
    from scenarios.plots.cells import plot_housed

    yield "sweep" if kind == "sweep" else "compare", sweep.plot()
    yield "differences", sweep.plot(differences=True)
    if kind != "sweep":
        yield "housed", plot_housed(sweep)
    if kind == "what-if":
        yield "paths", sweep.plot_paths()
