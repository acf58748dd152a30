"""The picture of one market: supply, demand and trades."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from market.measures import Round, Schedules, equilibrium_prices
from market.numerics.arrays import Floats
from scenarios.plots.fonts import add_fonts
from scenarios.plots.style import BLACK, BLUE, GREEN, GREY, VERMILION, literal, new_figure


def plot_round(round: Round, title: str = "", ax: Axes | None = None) -> Figure:
    """Demand and supply as steps, and the trades from left to right in the order they were made."""
    if ax is None:
        _, (ax,) = new_figure()
    demand, supply = (np.array(side, float).reshape(-1, 2).T for side in (round.bids, round.asks))
    _draw_steps(ax, *demand, falling=True)
    _draw_steps(ax, *supply, falling=False)

    limit, quantity = np.concatenate((demand, supply), axis=1)
    is_bid = np.arange(len(limit)) < len(demand[0])
    (price,) = equilibrium_prices(Schedules(np.zeros(len(limit), int), is_bid, limit, quantity), 1)
    if not np.isnan(price):
        label = f"Equilibrium, {price:.5g}"
        ax.axhline(price, color=GREY, linestyle=":", linewidth=1.2, label=label)

    paid = [trade.price for trade in round.trades]
    received = [trade.seller_price for trade in round.trades]
    traded = np.array([trade.quantity for trade in round.trades], float)
    middle, size = np.cumsum(traded) - traded / 2, 5 if len(paid) <= 50 else 2
    if len(paid):
        ax.plot(middle, paid, "o-", color=BLACK, ms=size, lw=0.6, label="Trades, in order")
    if received != paid:
        ax.plot(middle, received, "v", color=GREEN, ms=size, label="Sellers receive")

    ax.set(xlabel="Quantity", ylabel="Price", title=literal(title))
    ax.set_xlim(left=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if len(limit) or len(paid):
        ax.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3)
    add_fonts(ax.title)  # The figure may be the caller's.
    return ax.figure.figure


def _draw_steps(ax: Axes, limit: Floats, quantity: Floats, *, falling: bool) -> None:
    if not len(limit):
        return
    order = np.argsort(-limit if falling else limit)
    edges = np.concatenate(([0], np.cumsum(quantity[order])))
    label, colour, dashes = ("Demand", BLUE, "-") if falling else ("Supply", VERMILION, "--")
    heights = np.append(limit[order], limit[order[-1]])
    ax.step(edges, heights, where="post", color=colour, linestyle=dashes, lw=1.8, label=label)
