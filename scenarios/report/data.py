"""The numbers that the report's charts draw."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from market.measures import pool_rounds, ratio
from market.numerics.arrays import Ints
from scenarios.plots import layout
from scenarios.plots.layout import MAP_SCALES, by_class, figure_text
from scenarios.report.packing import DIGITS, Packed, pack_counts, pack_reals, sample_steps
from scenarios.results.headlines import has_news
from scenarios.results.housing_figures import HOUSING_FIGURES
from scenarios.results.run_data import RunData

# What a page can hold and still open quickly: values by step and place, and points on a line.
MOST_VALUES, MOST_POINTS = 4_500_000, 2_000
MOST_DOTS = 1_000
FEWEST = 30  # Shares of fewer buyers or listings are faded.
# The columns of `totals` that are drawn if a run has anything in them. Older folders lack some.
_IF_ANY = ("trade_price", "trades", "withdrawals", "dwellings", "public_revenue", *HOUSING_FIGURES)
_NO_MULTIPLE = {np.inf: "whole budget", 0: "at the reserve"}


def frame_steps(result: RunData) -> Ints:
    """The steps at which every place is kept."""
    per_step = len(result.locations) * (len(result.classes) + len(MAP_SCALES))
    return sample_steps(len(result.totals), min(MOST_VALUES // per_step, MOST_POINTS))


def line_steps(result: RunData) -> Ints:
    """The steps at which the whole city's figures are kept."""
    return sample_steps(len(result.totals), MOST_POINTS)


def class_names(result: RunData) -> list[str]:
    """What to call each class: its number, with its bracket or its income."""
    if layout.has_brackets(result):
        return [f"{number}: {label}" for number, label in enumerate(layout.class_labels(result), 1)]
    table = result.classes
    return [
        f"{'Foreign' if foreign else number}: {figure_text(income)}"
        for number, foreign, income in zip(
            table["class"], table["foreign"], table["income"], strict=True
        )
    ]


def chart_data(result: RunData) -> dict[str, Any]:
    """Ready for JSON. An array of several dimensions is flat, in the order step, place, class."""
    rings, measured = layout.rings(result), result.has("measures")
    has_list_prices = result.has("list_prices")
    shades = np.linspace(0, 1, 11)
    return {
        "digits": DIGITS,
        "mostDots": MOST_DOTS,
        "fewest": FEWEST,
        "window": result.window,
        "side": layout.grid_side(result),
        "spacing": result.scenario["city"].get("spacing"),
        "titles": layout.axis_titles(result)._asdict(),
        "scales": {
            field: [(shade, to_hex(colormaps[scale](shade))) for shade in shades.tolist()]
            for field, scale in MAP_SCALES.items()
        },
        "classes": {
            "names": class_names(result),
            "labels": layout.class_labels(result),
            "heading": f"Class: {'bracket' if layout.has_brackets(result) else 'income'}",
            "colours": layout.class_colours(result),
            "foreign": result.classes["foreign"].tolist(),
        },
        "changes": _changes(result),
        "firstRule": result.scenario["market"].get("rule"),
        "places": _places(result.locations),
        "frames": _frames(result),
        "rings": {
            name: pack_reals(getattr(rings, name)) for name in ("distance", "price", "shares")
        },
        "totals": _totals(result),
        "segregation": result.summary["segregation"],
        "observed": _observed(result),
        "market": _market(result) if measured else None,
        "bidding": _choices(result, result.bidding, "buyers") if result.has("bidding") else None,
        "listing": _choices(result, result.list_prices, "listings") if has_list_prices else None,
        "round": _last_round(result) if measured else None,
    }


def _changes(result: RunData) -> list[dict[str, Any]]:
    changes = zip(layout.change_steps(result), result.scenario.get("changes", ()), strict=True)
    return [
        {"step": step, "rule": change.get("market", {}).get("rule"), "builds": "build" in change}
        for step, change in changes
    ]


def _places(table: pd.DataFrame) -> dict[str, Any]:
    return {
        "names": table["name"].tolist(),
        # Unrounded, since neighbours may differ only in the last digits of a map reference.
        "x": table["x"].tolist(),
        "y": table["y"].tolist(),
        "dwellings": pack_counts(table["dwellings"]),
        "households": pack_reals(by_class(table)),
        **{name: pack_reals(table[name]) for name in ("distance", *MAP_SCALES)},
    }


def _frames(result: RunData) -> dict[str, Any]:
    steps = frame_steps(result)
    rows = result.steps[result.steps["step"].isin(steps)]
    return {
        "step": steps.tolist(),
        "households": pack_counts(by_class(rows)),
        "dwellings": pack_counts(rows["dwellings"]) if "dwellings" in rows else None,
        **{name: pack_reals(rows[name]) for name in MAP_SCALES},
    }


def _totals(result: RunData) -> dict[str, Any]:
    steps = line_steps(result)
    names = "mean_price", "segregation", *(n for n in _IF_ANY if has_news(result.totals, n))
    rows = result.totals.iloc[steps - 1]
    return {
        "step": steps.tolist(),
        **{name: _pack_column(rows[name]) for name in names},
    }


def _pack_column(column: "pd.Series[Any]") -> Packed:
    return pack_counts(column) if column.dtype.kind == "i" else pack_reals(column)


def _observed(result: RunData) -> dict[str, Any] | None:
    counts = by_class(result.locations, "observed")
    if not counts.size:
        return None
    incomes = result.classes["income"].to_numpy(float)[: counts.shape[1]]
    return {
        "households": pack_counts(counts),
        "mean_income": pack_reals(ratio(counts @ incomes, counts.sum(axis=1))),
        "segregation": result.summary["observed_segregation"],
    }


def _choices(result: RunData, table: pd.DataFrame, per_step: str) -> dict[str, Any]:
    """By state of the market, how often learners chose each multiple (buyers by class)."""
    first, last = result.window
    in_window = (table[per_step] * (last - first + 1)).round().groupby(table["market"])
    return {
        "multiples": [_NO_MULTIPLE.get(m, f"{m:g} × price") for m in table["multiple"].unique()],
        "counts": {market: pack_counts(counts) for market, counts in in_window},
    }


def _market(result: RunData) -> dict[str, Any]:
    table, shape = result.measures, (len(result.totals), len(result.locations))
    columns = {name: table[name].to_numpy().reshape(shape) for name in table.columns[2:]}
    pooled = [
        pool_rounds({name: values[step - 1] for name, values in columns.items()})
        for step in line_steps(result)
    ]
    return {name: pack_reals([each[name] for each in pooled]) for name in pooled[0]}


def _last_round(result: RunData) -> dict[str, Any]:
    """For each kind of row, the prices by place, and where each place's begin."""
    table, names = result.last_round, pd.Index(result.locations["name"])
    table = table.assign(place=names.get_indexer(pd.Index(table["location"])))

    def of_kind(kind: str, column: str, *order: str) -> dict[str, Any]:
        rows = table[table["kind"] == kind].sort_values(["place", *order], kind="stable")
        starts = np.searchsorted(rows["place"], np.arange(len(names) + 1))
        return {"starts": pack_counts(starts), "prices": pack_reals(rows[column])}

    return {
        "bids": of_kind("bid", "price", "price"),
        "asks": of_kind("ask", "price", "price"),
        "paid": of_kind("trade", "price"),
        "received": of_kind("trade", "seller_price"),
        "equilibrium": pack_reals(result.measures["equilibrium_price"].iloc[-len(names) :]),
    }
