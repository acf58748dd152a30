"""The picture of one flow under several rules: prices, quotes and depth over time."""

from collections.abc import Iterable, Mapping
from itertools import cycle

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from market.measures.quality import History
from scenarios.plots.style import BLACK, COLOURS, GREY, literal, new_figure

_DASHES = ("-", "--", ":", "-.")


def plot_quotes(histories: Mapping[str, History], time_label: str, caption: str) -> Figure:
    """A panel of prices for each rule, over one of their spreads and one of their depths."""
    rows = len(histories) + 2
    figure, (*prices, spreads, depths) = new_figure(rows, 1, (9, 0.6 + 1.9 * rows), sharex=True)
    styles = zip(prices, cycle(COLOURS), cycle(_DASHES))
    for (name, history), (ax, colour, dashes) in zip(histories.items(), styles, strict=True):
        if ax is not prices[0]:
            ax.sharey(prices[0])
        _draw_prices(ax, history, colour)
        ax.set_title(literal(name), loc="left")
        for panel, values in ((spreads, history.ask - history.bid), (depths, history.depth)):
            panel.stairs(values, history.edges, baseline=None, color=colour, ls=dashes, lw=0.9)
    spreads.set(ylabel="Quoted spread", ylim=(0, None))
    depths.set(ylabel="Units at the best\nbid and ask", ylim=(0, None), xlabel=time_label)
    depths.ticklabel_format(useOffset=False)
    _legend(spreads, spreads.patches, [literal(name) for name in histories])
    _legend(prices[0], *prices[0].get_legend_handles_labels())
    figure.supxlabel(caption, fontsize="small", color=GREY)
    return figure


def _draw_prices(ax: Axes, history: History, colour: str) -> None:
    edges = history.edges
    times = np.repeat(edges, 2)[1:-1]
    low, high = (np.repeat(side, 2) for side in (history.bid, history.ask))
    ax.fill_between(times, low, high, color=colour, alpha=0.45, lw=0.5, label="Bid to ask")
    size = 4 if np.isfinite(history.price).sum() <= 50 else 1.5
    ax.plot(edges[:-1], history.price, "o", color=BLACK, ms=size, mew=0, label="Trades")
    ax.set_ylabel("Price")
    ax.ticklabel_format(useOffset=False)


def _legend(ax: Axes, handles: Iterable[Artist], labels: list[str]) -> None:
    ax.legend(handles, labels, frameon=False, ncols=4, loc="lower right", bbox_to_anchor=(1, 0.95))
