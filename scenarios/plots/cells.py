"""The cells of a sweep or a comparison, side by side with their intervals."""

from collections.abc import Sequence
from math import ceil
from typing import Protocol

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from scenarios.common.input_error import InputError, suggestion
from scenarios.plots.style import BLUE, GREY, MARKERS, literal, new_figure
from scenarios.results.headlines import COMPARED, has_news

_COLUMNS = 4


class Cells(Protocol):
    """What is drawn of a sweep."""

    keys: list[str]
    cells: pd.DataFrame
    differences: pd.DataFrame
    own_figures: list[str]

    def label(self, name: str) -> str:
        """A figure's name in words."""


def plot_cells(sweep: Cells, figures: Sequence[str], *, differences: bool) -> Figure:
    known = [name for name in sweep.cells.columns if f"{name}_low" in sweep.cells]
    for name in figures:
        if name not in known:
            raise InputError(f"the sweep has no figure {name!r}{suggestion(name, known)}")
    table = sweep.differences if differences else sweep.cells
    if not figures:
        usual = [name for name in dict.fromkeys((*COMPARED, *sweep.own_figures)) if name in known]
        figures = [name for name in usual if has_news(table, name)] or usual[:1]
    columns, rows = min(len(figures), _COLUMNS), ceil(len(figures) / _COLUMNS)
    size = 1.5 + 2.6 * columns, 0.5 + rows * min(1.0 + 0.3 * len(table), 12)
    figure, panels = new_figure(rows, columns, size, sharey=True)
    for name, panel in zip(figures, panels, strict=False):
        mean, error = table[name], table[f"{name}_high"] - table[name]
        panel.errorbar(mean, range(len(table)), xerr=error, fmt="o", color=BLUE, ms=4, capsize=3)
        panel.set_xlabel(literal(sweep.label(name)))
        panel.xaxis.set_major_locator(MaxNLocator(4))
        panel.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 6))
        if differences:
            panel.axvline(0, color=GREY, linewidth=1)
    for panel in panels[len(figures) :]:
        panel.set_visible(False)
    panels[0].set_yticks(range(len(table)), _names(table, sweep.keys))
    panels[0].set_ylim(max(len(table), 1) - 0.5, -0.5)
    first = _names(sweep.cells, sweep.keys)[0]
    what = f"Paired differences from {first}" if differences else "Means over seeds"
    figure.suptitle(f"{what}, with 95% intervals")
    return figure


def plot_housed(sweep: Cells) -> Figure:
    """The share of each class's buyers who were housed. The sweep must have market measures."""
    figure, (panel,) = new_figure()
    shares = sweep.cells.filter(regex=r"^housed_share_\d+$")
    errors = sweep.cells[[f"{name}_high" for name in shares]].to_numpy() - shares.to_numpy()
    classes = np.arange(1, shares.shape[1] + 1)
    lines = [
        panel.errorbar(classes, row, error, marker=MARKERS[n % len(MARKERS)], ms=4, capsize=2)
        for n, (row, error) in enumerate(zip(shares.to_numpy(), errors, strict=True))
    ]
    panel.set(xlabel="Income class, poorest first", ylabel="Buyers housed, with 95% intervals")
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    panel.legend(lines, _names(sweep.cells, sweep.keys), frameon=False)
    return figure


def _names(table: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    rows = table[list(keys)].astype(str).to_numpy()
    return [literal(", ".join(row) or "the scenario") for row in rows]
