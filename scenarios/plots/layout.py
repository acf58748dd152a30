"""How a run's places and classes are arranged, the same in its pictures and its report."""

from math import floor
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from market.numerics.arrays import Floats
from scenarios.plots.style import VERMILION
from scenarios.results.run_data import RunData
from scenarios.spec.plan import acts_from

# Each rises steadily in lightness, so it reads in grey and with any colour blindness.
MAP_SCALES = {"price": "magma", "attractiveness": "cividis", "mean_income": "viridis"}

_MOST_DISTANCES, _BANDS = 24, 16


class Rings(NamedTuple):
    """The inhabited places, grouped by distance: a row per ring, from the centre outwards."""

    distance: Floats
    price: Floats
    """The plain mean over the ring's places."""
    shares: Floats
    """Of the ring's households, a column per class."""
    banded: bool
    """Whether a ring is a band of distances, and not one distance."""


def inhabited(result: RunData) -> pd.DataFrame:
    """The rows of `locations` that have dwellings."""
    return result.locations[result.locations["dwellings"] > 0]


def by_class(table: pd.DataFrame, prefix: str = "households") -> Floats:
    """The columns `prefix_1`, `prefix_2` and so on, as one array."""
    return table.filter(regex=rf"^{prefix}_\d+$").to_numpy(float)


def rings(result: RunData) -> Rings:
    """Prices and classes by distance from the centre, in bands if the distances are many."""
    places = inhabited(result)
    distance = places["distance"].to_numpy(float)
    outward = (distance - distance.min()) / (np.ptp(distance) or 1)
    distinct, ring = np.unique(outward.round(9), return_inverse=True)
    if banded := len(distinct) > _MOST_DISTANCES:
        _, ring = np.unique(np.minimum(outward * _BANDS // 1, _BANDS - 1), return_inverse=True)
    count = np.bincount(ring)
    households = np.column_stack([np.bincount(ring, column) for column in by_class(places).T])
    return Rings(
        distance=np.bincount(ring, distance) / count,
        price=np.bincount(ring, places["price"].to_numpy(float)) / count,
        shares=households / households.sum(axis=1, keepdims=True),
        banded=banded,
    )


def grid_side(result: RunData) -> int | None:
    """L, or None for a city from a table. A grid lists its places column by column."""
    return None if "table" in result.scenario["city"] else round(len(result.locations) ** 0.5)


def change_steps(result: RunData) -> list[int]:
    """For each of the scenario's changes, the first step that it acts in."""
    times = [change["time"] for change in result.scenario.get("changes", ())]
    return [floor(acts_from(time, result.summary["clock"])) + 1 for time in times]


class AxisTitles(NamedTuple):
    """The axes' titles. A grid's distances have no unit, and a table's are in km."""

    distance: str
    east: str
    north: str
    classes: str


def axis_titles(result: RunData) -> AxisTitles:
    """The titles, with km where the city comes from a table."""
    distance = "Distance to the nearest centre"
    classes = "Income bracket" if has_brackets(result) else "Class, by income"
    if grid_side(result):
        return AxisTitles(distance, "", "", classes)
    return AxisTitles(f"{distance} (km)", "East (km)", "North (km)", classes)


def has_brackets(result: RunData) -> bool:
    """Whether the classes are a table's named brackets."""
    return "bracket" in result.classes


def class_labels(result: RunData) -> list[str]:
    """A short label for each class: its bracket in the table, or its income as the run ends."""
    domestic = result.classes[~result.classes["foreign"]]
    if has_brackets(result):
        labels = [bracket.replace("_", " ") for bracket in domestic["bracket"]]
    else:
        labels = [figure_text(income) for income in domestic["income"]]
    return labels + ["Foreign"] * (len(result.classes) - len(domestic))


def class_colours(result: RunData) -> list[str]:
    """From dark for the first class to light for the last. Foreigners stand apart."""
    foreign = int(result.classes["foreign"].sum())
    domestic = len(result.classes) - foreign
    shades = np.linspace(0.05, 0.97, domestic) if domestic > 1 else [0.4]
    return [to_hex(colormaps["viridis"](shade)) for shade in shades] + [VERMILION] * foreign


def figure_text(value: float) -> str:
    """Five significant digits, but no exponent for a large number; a dash if undefined."""
    return "–" if np.isnan(value) else format(value, ",.0f" if abs(value) >= 1e4 else ",.5g")
