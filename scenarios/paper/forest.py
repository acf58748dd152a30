"""The picture of the headline findings: every estimate with its interval, rule by rule."""

from textwrap import fill, wrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from scenarios.paper.claims.in_abstract import CLAIMS
from scenarios.paper.evidence import MEAN_PRICE, POLYNOMIAL
from scenarios.paper.experiments import AT_ONCE, DEFAULT, EARLY
from scenarios.paper.specifications import IN_WORDS, PAPER, SETTLED
from scenarios.paper.verdicts import Claim
from scenarios.plots.style import BLACK, BLUE, GREY, ORANGE, literal, new_figure

_COLOURS = {PAPER: ORANGE, SETTLED: BLUE}
_MARKERS = {PAPER: "s", SETTLED: "o"}
_FILLS = {DEFAULT: "full", EARLY: "left", AT_ONCE: "none"}
_AS_IN_THE_PAPER = "#E9F4EE"
_WIDTH_OF_A_RULE = 0.82


def plot_forest(table: pd.DataFrame) -> Figure:
    """A panel for each claim, from the rows of robustness.csv."""
    rules = list(table["rule"].unique())
    size = max(7.2, 1.4 + 1.5 * len(rules)), 10.5
    figure, axes = new_figure(len(CLAIMS), 1, size)
    for claim, ax in zip(CLAIMS, axes, strict=True):
        for place, rule in enumerate(rules):
            _draw_rule(
                ax, place, table[(table["claim"] == claim.statement) & (table["rule"] == rule)]
            )
        _frame(ax, claim, rules)
    keys = {
        **{IN_WORDS[window]: _look(window, DEFAULT) for window in (PAPER, SETTLED)},
        **{
            IN_WORDS[reading]: _look(SETTLED, reading) | {"color": GREY}
            for reading in table["reading"].unique()
        },
    }
    handles = [Line2D([], [], **look) for look in keys.values()]
    figure.legend(handles, keys, loc="outside upper center", ncols=3, frameon=False, fontsize=9)
    figure.supxlabel("Bars are 95% intervals. The paper's side of zero is shaded.", fontsize=9)
    return figure


def _look(window: str, reading: str) -> dict[str, Any]:
    look = {"color": _COLOURS[window], "marker": _MARKERS[window], "markersize": 4.5, "ls": ""}
    return look | {"fillstyle": _FILLS[reading], "markerfacecoloralt": "white"}


def _draw_rule(ax: Axes, place: int, rows: pd.DataFrame) -> None:
    """From left to right: by estimator, then by reading, then by window."""
    note: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "ha": "center", "color": GREY}
    if rows["estimate"].isna().all():
        ax.text(place, 0.5, "no verdict", **note)
        return
    methods = list(rows["method"].dropna().unique())
    for side, method in zip((-1, 1), methods, strict=False):
        name = IN_WORDS[method].removeprefix("by ").removeprefix("the ")
        ax.text(place + side * 0.22, 0.015, name, fontsize=7, **note)
    second = rows["method"].isin([POLYNOMIAL, MEAN_PRICE]).to_numpy(bool)
    rows = pd.concat([rows[~second], rows[second]])
    slots = np.arange(len(rows)) + np.sort(second)
    offsets = (slots - slots.mean()) * _WIDTH_OF_A_RULE / max(len(rows), 8)
    for x, row in zip(place + offsets, rows.to_dict("records"), strict=True):
        ax.vlines(x, row["low"], row["high"], color=_COLOURS[row["window"]], linewidth=1.2)
        ax.plot(x, row["estimate"], **_look(row["window"], row["reading"]))


def _frame(ax: Axes, claim: Claim, rules: list[str]) -> None:
    ax.axhline(0, color=BLACK, linewidth=0.8)
    ax.update_datalim([(0, 0)])
    ax.margins(y=0.16)
    low, high = ax.get_ylim()
    ax.axhspan(
        max(low, claim.wanted.above),
        min(high, claim.wanted.below),
        color=_AS_IN_THE_PAPER,
        zorder=0,
    )
    ax.set(xlim=(-0.5, len(rules) - 0.5), ylim=(low, high))
    ax.set_xticks(
        range(len(rules)), ["\n".join(map(literal, wrap(rule, 16))) for rule in rules], fontsize=9
    )
    ax.set_xticks(np.arange(len(rules) - 1) + 0.5, minor=True)
    ax.tick_params(axis="x", which="both", length=0)
    ax.grid(False, axis="x")
    ax.grid(True, axis="x", which="minor", color=GREY, linewidth=0.4)
    ax.yaxis.set_major_locator(MaxNLocator(5))
    title = f"The claim that {claim.statement.replace('-', ' ')}"
    ax.set_title(title, loc="left", fontsize=10, fontweight="bold")
    ax.set_ylabel(fill(claim.measure.rstrip(","), 30).replace("H^R", "$H^R$"), fontsize=8)
