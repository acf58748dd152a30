"""The picture of an equilibrium: each side's limits against the truth."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from scenarios.plots.style import BLUE, GREY, VERMILION, literal, new_figure

_SIDES = {"buy": ("Bids", BLUE, "o"), "sell": ("Asks", VERMILION, "s")}
# A limit that trades more seldom than this is hardly pinned down.
_LEAST_CHANCE = 0.002
_LEAST_SHOWN = 0.005


def plot_strategies(
    strategies: pd.DataFrame, title: str, lotteries: pd.DataFrame | None = None
) -> Figure:
    """A line for a side that has one limit for each value, and shading for one with `lotteries`."""
    figure, (ax,) = new_figure(size=(5.6, 5.2))
    ends = [strategies["value"].min(), strategies["value"].max()]
    ax.plot(ends, ends, color=GREY, linestyle=":", linewidth=1.2, label="The truth")
    for side, (label, colour, marker) in _SIDES.items():
        rows = strategies[strategies["side"] == side]
        if lotteries is not None and (lotteries["side"] == side).any():
            _shade(ax, lotteries[lotteries["side"] == side], colour)
            ax.plot([], [], color=colour, linewidth=6, label=label)
        else:
            limits = rows["limit"].where(rows["chance"] >= _LEAST_CHANCE)
            ax.plot(rows["value"], limits, color=colour, marker=marker, ms=3.5, label=label)
    ax.set(xlabel="Value or cost", ylabel="Limit", title=literal(title))
    ax.legend(frameon=False)
    captions = (
        [] if lotteries is None else ["The darker a limit, the likelier it is for that value."]
    )
    if ((strategies if lotteries is None else lotteries)["chance"] < _LEAST_CHANCE).any():
        captions.append("Limits that all but never trade are arbitrary, and are not drawn.")
    if captions:
        figure.supxlabel("\n".join(captions), fontsize="small", color=GREY)
    return figure


def _shade(ax: Axes, lotteries: pd.DataFrame, colour: str) -> None:
    """A box for each value and band, as dark as its density is beside that value's greatest."""
    values = np.unique(lotteries["value"])
    width = np.interp(lotteries["value"], values, np.gradient(values))
    # A single price is drawn thick enough to be seen.
    height = np.maximum(lotteries["high"] - lotteries["low"], np.ptp(values) / 100)
    density = lotteries["probability"] / height
    darkness = (density / density.groupby(lotteries["value"]).transform("max")) ** 0.5
    shown = (lotteries["chance"] >= _LEAST_CHANCE) & (lotteries["probability"] >= _LEAST_SHOWN)
    if shown.any():
        bottom = (lotteries["low"] + lotteries["high"] - height) / 2
        boxes = (each[shown] for each in (lotteries["value"], height, width, bottom))
        ax.bar(*boxes, color=to_rgba_array(colour, 0.85 * darkness[shown].to_numpy()), linewidth=0)
        ax.use_sticky_edges = False
