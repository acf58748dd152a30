"""Drawing a figure from its table."""

from collections.abc import Mapping
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import pandas as pd
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from scenarios.paper.curves import MISPRINT, ONE_RUN, SIMULATION, THEORY
from scenarios.paper.experiments import AT_ONCE, DEFAULT, EARLY, NO_POLICY, POLICIES
from scenarios.paper.figures import CLASS, CV, R_S, STEP
from scenarios.plots.style import BLACK, COLOURS, GREY, MARKERS, new_figure, save_figure

FORMATS = ("png", "pdf")
READING_TITLES = {
    DEFAULT: "First cut at age τ",
    EARLY: "First cut at age 1",
    AT_ONCE: "First cut at age 0",
}

_FOR_PRINT: dict[Any, Any] = {"font.size": 8, "axes.titlesize": 8.5}
_SYMBOLS = {"r_s": "$r_s$", "H^R": "$H^R$", "λ^(1/τ)": r"$\lambda^{1/\tau}$"}
_LINES: dict[str, dict[str, Any]] = {
    THEORY: {"linewidth": 1.1},
    MISPRINT: {"linewidth": 1.1, "linestyle": ":"},
    ONE_RUN: {"linewidth": 0.4, "alpha": 0.7},
}
# In a time series, these take the markers' place as the second cue.
_DASHES = ("-", "--", ":")


def save_plate(table: pd.DataFrame, folder: Path, name: str) -> None:
    """Draw a figure from its table, in each format."""
    with rc_context(_FOR_PRINT):
        figure = _draw(table)
        # Laid out once here, since each save would otherwise draw everything twice.
        ConstrainedLayoutEngine().execute(figure)
        figure.set_layout_engine(None)
        for suffix in FORMATS:
            save_figure(figure, folder / f"{name}.{suffix}")


def _draw(table: pd.DataFrame) -> Figure:
    rows, readings = table["panel"].nunique(), table["reading"].unique()
    size = max(7.2, 3.3 * len(readings)), min(2.5 * rows, 9.6)
    figure, axes = new_figure(rows, len(readings), size, sharex="row", sharey="row")
    styles = _styles(table)
    for row, (title, panel) in enumerate(table.groupby("panel", sort=False)):
        beside = axes[row * len(readings) : (row + 1) * len(readings)]
        for ax, reading in zip(beside, readings, strict=True):
            legend = _draw_panel(ax, panel[panel["reading"] == reading], styles[str(title)])
            if row == 0:
                _head(ax, READING_TITLES[reading])
        beside[0].set_title(f"{ascii_uppercase[row]}. {_typeset(title)}", loc="left")
        beside[0].set_ylabel(_typeset(y_axis := panel["y_axis"].iloc[0]))
        if y_axis == R_S:  # On a close scale, one step of the grid would look like a wide gap.
            beside[0].update_datalim([(panel["x"].min(), 0)])
            beside[0].autoscale_view()
        if len(legend) > 1:
            place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
            beside[-1].legend(legend.values(), legend.keys(), frameon=False, **place)
    return figure


def _styles(table: pd.DataFrame) -> dict[str, dict[str, int]]:
    """By panel, a number for each series. A name keeps its look from one panel to the next."""
    known = {policy: number for number, policy in enumerate((NO_POLICY, *POLICIES))}
    styles = {}
    for title, panel in table.groupby("panel", sort=False):
        names = panel["series"].unique()
        styles[str(title)] = {name: known.setdefault(name, n) for n, name in enumerate(names)}
    return styles


def _head(ax: Axes, text: str) -> None:
    above: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
    ax.annotate(text, (0.5, 1), (0, 20), ha="center", fontweight="bold", **above)


def _draw_panel(ax: Axes, panel: pd.DataFrame, styles: Mapping[str, int]) -> dict[str, Artist]:
    """Gives the legend's entries."""
    x_axis, sources = panel["x_axis"].iloc[0], set(panel["source"])
    entries: dict[str, Artist] = {}
    for series, style in styles.items():
        for source, curve in panel[panel["series"] == series].groupby("source"):
            if source != SIMULATION:
                ax.plot(curve["x"], curve["y"], color=COLOURS[style], **_LINES[str(source)])
            elif x_axis == STEP:
                entries[series] = _band(ax, curve, style)
            else:
                label = series if len(styles) > 1 or THEORY not in sources else SIMULATION
                entries[label] = _points(ax, curve, style, joined=THEORY not in sources)
    colour = BLACK if len(styles) > 1 else COLOURS[next(iter(styles.values()))]
    entries |= {s: Line2D([], [], color=colour, **_LINES[s]) for s in _LINES if s in sources}
    ax.set_xlabel(_typeset(x_axis))
    if x_axis == CLASS:
        ax.xaxis.set_major_locator(MaxNLocator(10, integer=True))
    if panel["y_axis"].iloc[0] == CV:
        ax.axhline(0, color=GREY, linewidth=0.8, zorder=1)
    return entries


def _points(ax: Axes, curve: pd.DataFrame, style: int, *, joined: bool) -> Artist:
    x, colour = curve["x"], COLOURS[style]
    ax.vlines(x, curve["low"], curve["high"], color=colour, linewidth=0.9)
    look: dict[str, Any] = {"marker": MARKERS[style], "markersize": 3, "markeredgewidth": 0}
    return ax.plot(x, curve["y"], color=colour, linewidth=0.8 if joined else 0, **look)[0]


def _band(ax: Axes, curve: pd.DataFrame, style: int) -> Artist:
    x, colour = curve["x"], COLOURS[style]
    ax.fill_between(x, curve["low"], curve["high"], color=colour, alpha=0.25, linewidth=0)
    return ax.plot(x, curve["y"], color=colour, linewidth=1.2, linestyle=_DASHES[style])[0]


def _typeset(label: object) -> str:
    text = str(label)
    for plain, symbol in _SYMBOLS.items():
        text = text.replace(plain, symbol)
    return text
