"""The pictures of a run: the city, its history, and one location's last round."""

from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from market.measures import Round
from market.numerics.arrays import Floats
from scenarios.common.input_error import InputError
from scenarios.plots import layout
from scenarios.plots.layout import MAP_SCALES, by_class
from scenarios.plots.market import plot_round
from scenarios.plots.style import BLACK, BLUE, GREY, VERMILION, literal, new_figure
from scenarios.results.run_data import RunData


def plot_city(result: RunData) -> Figure:
    """Maps of price and mean income, over prices and classes by distance."""
    figure, (price_map, income_map, prices, classes) = new_figure(
        2, 2, (9.8, 7.9), height_ratios=(1.3, 1)
    )
    figure.set_layout_engine("constrained", w_pad=0.1, h_pad=0.09)
    _draw_map(price_map, result, "price", "Published price")
    _draw_map(income_map, result, "mean_income", "Residents' mean income")

    places, rings = layout.inhabited(result), layout.rings(result)
    distance = layout.axis_titles(result).distance
    size, alpha = (22, 0.4) if len(places) <= 1000 else (3, 0.15)
    prices.scatter(places["distance"], places["price"], size, BLUE, alpha=alpha, linewidths=0)
    label = "Mean of a band of distances" if rings.banded else "Mean at each distance"
    prices.plot(rings.distance, rings.price, color=BLACK, lw=1.4, label=label)
    prices.scatter([], [], 22, BLUE, alpha=0.4, linewidths=0, label="A place")
    falling = rings.price[0] >= rings.price[-1]
    prices.legend(frameon=False, loc="upper right" if falling else "upper left", fontsize="small")
    prices.set(xlabel=distance, ylabel="Published price")
    prices.yaxis.set_major_formatter(FuncFormatter(_tick))
    if len(rings.distance) == 1:
        prices.set_xticks(rings.distance)
    _title(prices, "Published price by distance")

    _draw_classes(classes, result, rings.distance, rings.shares)
    classes.set_xlabel(distance)
    _title(classes, "Who lives where")

    first, last = result.window
    rule, seed = literal(result.summary["rule"]), result.summary["seed"]
    caption = f"Averages of steps {first:,} to {last:,}; rule {rule}, seed {seed}"
    if not layout.grid_side(result):
        caption += ". Prices are in the unit of the scenario's incomes."
    if len(places) < len(result.locations):
        caption += " A cross marks a place with no dwellings."
    figure.supxlabel(caption, color=GREY, fontsize="small")
    return figure


def plot_history(result: RunData, location: str | None = None) -> Figure:
    """The city's prices and segregation by step, or one location's price and classes."""
    place = None if location is None else _find(result, location)
    figure, (upper, lower) = new_figure(2, 1, (7.2, 5.6), sharex=True)
    totals, (first, last) = result.totals, result.window
    step, marker = totals["step"].to_numpy(float), "o" if last == 1 else ""
    upper.axvspan(first - 0.5, last + 0.5, color="#F0F2F5", zorder=0, label="Shaded: averaged")
    if place is None:
        upper.plot(step, totals["mean_price"], color=BLUE, marker=marker, label="Published price")
        if "trade_price" in totals:
            paid = totals["trade_price"]
            upper.plot(step, paid, color=VERMILION, lw=1, marker=marker, label="Price paid")
        _title(upper, "Prices")
        lower.axvspan(first - 0.5, last + 0.5, color="#F0F2F5", zorder=0)
        lower.plot(step, totals["segregation"], color=VERMILION, marker=marker)
        lower.set_ylabel("$H^R$")
        lower.set_ylim(bottom=0)
        _title(lower, "Segregation")
    else:
        rows = result.steps.iloc[place :: len(result.locations)]
        upper.plot(step, totals["mean_price"], "--", color=GREY, lw=1, label="The city's mean")
        if result.locations["dwellings"].iloc[place]:
            upper.plot(step, rows["price"], color=BLUE, marker=marker, label="Here")
            _draw_classes(lower, result, step, by_class(rows) / by_class(rows).sum(axis=1)[:, None])
        else:
            lower.text(0.5, 0.5, "No dwellings", ha="center", transform=lower.transAxes)
            lower.set_yticks([])
        _title(upper, f"Published price at {literal(location, _numbered(place))}")
        _title(lower, "Who lives there")
    changes = [each - 0.5 for each in layout.change_steps(result) if each <= last]
    for ax in (upper, lower) if changes else ():
        full_height = ax.get_xaxis_transform()
        ax.vlines(changes, 0, 1, GREY, ":", label="A change", transform=full_height)
    upper.set_ylabel("Price")
    upper.legend(frameon=False, fontsize="small")
    lower.set_xlabel("Step")
    lower.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


def plot_last_round(result: RunData, location: str) -> Figure:
    """A location's supply, demand and trades in the last step."""
    _find(result, location)
    rows = result.last_round[result.last_round["location"] == location]
    bids, asks = ([(p, 1) for p in rows["price"][rows["kind"] == kind]] for kind in ("bid", "ask"))
    # These rows have all that is drawn of a trade.
    trades: Any = list(rows[rows["kind"] == "trade"].assign(quantity=1).itertuples())
    title = f"{location} in step {len(result.totals):,}{'' if len(rows) else ': no orders'}"
    return plot_round(Round(bids, asks, trades, None), title)


def _find(result: RunData, location: str) -> int:
    names: list[str] = result.locations["name"].tolist()
    if location in names:
        return names.index(location)
    folded = {name.casefold(): name for name in names}
    (nearest,) = get_close_matches(str(location).casefold(), folded, n=1, cutoff=0)
    raise InputError(f"there is no location {location!r}; did you mean {folded[nearest]!r}?")


def _numbered(index: int) -> str:
    """For a name that cannot be drawn: its position among the locations."""
    return f"place {index + 1}"


def _title(ax: Axes, text: str) -> None:
    ax.set_title(text, loc="left", fontweight="bold", fontsize=11)


def _draw_map(ax: Axes, result: RunData, column: str, title: str) -> None:
    places, scale = layout.inhabited(result), MAP_SCALES[column]
    x, y, values = (places[name].to_numpy(float) for name in ("x", "y", column))
    drawn: ScalarMappable
    if side := layout.grid_side(result):
        rim = x.max() + result.scenario["city"]["spacing"] / 2
        cells = values.reshape(side, side).T
        drawn = ax.imshow(
            cells, scale, origin="lower", extent=(-rim, rim, -rim, rim), interpolation="nearest"
        )
        ax.grid(visible=False)
    else:
        # Area goes with dwellings, and the small are drawn last so that none is buried.
        dwellings = places["dwellings"].to_numpy(float)
        order, largest = np.argsort(-dwellings), min(320, 26_000 / len(places))
        area = largest * np.maximum(dwellings / dwellings.max(), 0.08)[order]
        edge = 0.4 if len(places) <= 1000 else 0
        drawn = ax.scatter(
            x[order], y[order], area, values[order], cmap=scale, edgecolors=GREY, linewidths=edge
        )
        empty = result.locations.drop(places.index)
        ax.scatter(empty["x"], empty["y"], min(16, largest), GREY, marker="x", linewidths=0.8)
        if few := len(result.locations) <= 16:
            _name_places(ax, places.iloc[order], area)
            _name_places(ax, empty, np.full(len(empty), 16))
        # Not `margins`, which an equal aspect may take back.
        (west, south), (east, north) = ax.dataLim.get_points()
        room = max(east - west, north - south) * (0.13 if few else 0.03) or 1
        ax.update_datalim([(west - room, south - room), (east + room, north + room)])
        ax.margins(0)
        ax.set_aspect("equal", adjustable="datalim")
        titles = layout.axis_titles(result)
        ax.set_xlabel(titles.east, color=GREY, fontsize="small")
        ax.set_ylabel(titles.north, color=GREY, fontsize="small")
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0, labelsize="small", labelcolor=GREY)
    bar = _colour_bar(ax, drawn)
    bar.yaxis.set_major_formatter(FuncFormatter(_tick))
    bar.set_ylabel(title, fontsize="small")
    _title(ax, title)


def _name_places(ax: Axes, places: pd.DataFrame, areas: Floats) -> None:
    for (index, name, x, y), area in zip(
        places[["name", "x", "y"]].itertuples(), areas, strict=True
    ):
        label = ax.annotate(
            literal(_short(name), _numbered(index)),
            (x, y),
            (0, -(area**0.5) / 2 - 1.5),
            textcoords="offset points",
            ha="center",
            va="top",
            fontsize=6.5,
        )
        label.set_in_layout(False)


def _short(name: str) -> str:
    return name if len(name) <= 20 else f"{name[:19]}…"


def _tick(value: float, _: int) -> str:
    return format(value, ",.12g")


def _colour_bar(ax: Axes, drawn: ScalarMappable) -> Axes:
    bar = ax.figure.colorbar(drawn, cax=ax.inset_axes((1.03, 0, 0.04, 1))).ax
    bar.spines[:].set_visible(False)
    bar.tick_params(length=0, labelsize="small")
    return bar


def _draw_classes(ax: Axes, result: RunData, along: Floats, shares: Floats) -> None:
    """Stacked shares, with a key that runs in the same order as the layers."""
    colours = layout.class_colours(result)
    if len(along) == 1:
        # One point has no width.
        ax.set_xticks(along)
        along, shares = along + np.array([-0.5, 0.5]), shares.repeat(2, axis=0)
    ax.stackplot(along, shares.T, colors=colours, edgecolor="white", linewidth=0.3)
    ax.set(xlim=(along[0], along[-1]), ylim=(0, 1), ylabel="Share of households")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(visible=False)

    count, labels = len(colours), layout.class_labels(result)
    key = _colour_bar(ax, ScalarMappable(Normalize(-0.5, count - 0.5), ListedColormap(colours)))
    shown = np.arange(count - 1, -1, -(1 + (count - 1) // 18))
    key.set_yticks(shown, [literal(_short(labels[k]), f"class {k + 1}") for k in shown])
    key.set_ylabel(layout.axis_titles(result).classes)
