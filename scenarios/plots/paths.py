"""What each case changes, step by step after the fork."""

from math import ceil

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from scenarios.plots.cells import Cells
from scenarios.plots.style import COLOURS, GREY, literal, new_figure
from scenarios.results.headlines import has_news

_FIGURES = ("trade_price", "trades_per_step", "segregation")
_DASHES = ("-", "--", "-.", ":")  # A second cue for each colour, for print in grey.
_COLUMNS = 3


def plot_paths(sweep: Cells, paths: pd.DataFrame) -> Figure:
    """A panel for each figure with a line a case, and one for each case with a line a class."""
    first, key = sweep.cells[sweep.keys[0]].iloc[0], sweep.keys[0]
    cases = {str(name): rows for name, rows in paths[paths[key] != first].groupby(key, sort=False)}
    figures = [name for name in _FIGURES if has_news(paths, f"{name}_difference")]
    classes = list(paths.filter(regex=r"^housed_share_\d+_difference$").dropna(axis=1, how="all"))
    by_class = [name for name in cases if any(has_news(cases[name], str(k)) for k in classes)]
    figures = figures or [_FIGURES[0]]
    rows = 1 + ceil(len(by_class) / _COLUMNS)
    figure, panels = new_figure(rows, _COLUMNS, (11.5, 0.9 + 2.9 * rows))
    for name, panel in zip(figures, panels, strict=False):
        lines = [
            _band(panel, path, f"{name}_difference", COLOURS[n % 8], _DASHES[n % 4])
            for n, path in enumerate(cases.values())
        ]
        panel.set_title(literal(sweep.label(name)), fontsize="medium")
    figure.legend(lines, map(literal, cases), loc="outside lower center", ncols=4, frameon=False)
    shades = colormaps["viridis"](np.linspace(0.05, 0.9, len(classes)))
    for name, panel in zip(by_class, panels[_COLUMNS:], strict=False):
        lines = [
            _band(panel, cases[name], str(k), tuple(shade), "-")
            for k, shade in zip(classes, shades, strict=True)
        ]
        panel.set_title(f"Share housed, by class: {literal(name)}", fontsize="medium")
    if by_class:
        shown = slice(None, None, ceil(len(classes) / 12))
        names = [str(k).split("_")[2] for k in classes]
        key_of = figure.legend(lines[shown], names[shown], loc="outside right center")
        key_of.set(title="Class,\npoorest first", frame_on=False)
    for panel in panels:
        panel.set_visible(bool(panel.get_title()))
        panel.axhline(0, color=GREY, linewidth=1)
        panel.set_xlabel("Steps after the change")
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    figure.suptitle(f"Paired differences from {literal(first)}, with 95% intervals at each step")
    return figure


def _band(panel: Axes, path: pd.DataFrame, name: str, colour: object, dashes: str) -> Line2D:
    low, high = path[f"{name}_low"], path[f"{name}_high"]
    panel.fill_between(path["step"], low, high, color=colour, alpha=0.15, linewidth=0)
    return panel.plot(path["step"], path[name], color=colour, linestyle=dashes, linewidth=1.1)[0]
