"""Maps of a fit: observed, modelled and the error, for price and for mean income."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import Collection, PathCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, NullLocator, PercentFormatter
from matplotlib.transforms import Affine2D

from market.numerics.arrays import Floats
from scenarios.plots.style import literal, new_figure
from scenarios.readers import projection
from scenarios.readers.shapes import Outlines

# The share of places at each end that a scale leaves to its last colour.
_TAIL = 0.02
_LEAST_ERROR = 0.05
_INCHES, _MAPS = (12, 8.4), 6
DPI = 130
PIXELS = round(_INCHES[0] * DPI), round(_INCHES[1] * DPI)


def plot_maps(
    places: pd.DataFrame, outlines: Outlines | None, sample: str, price_label: str
) -> Figure:
    """Each row's first two maps share a scale."""
    figure, panels = new_figure(2, 3, _INCHES)
    places = _on_the_maps(places, outlines)
    rows = {"price": price_label, "income": f"Mean income, {literal(sample)}"}
    for (name, label), row in zip(rows.items(), (panels[:3], panels[3:]), strict=True):
        both = places[[f"observed_{name}", f"modelled_{name}"]].to_numpy()
        error = places[f"{name}_error"].to_numpy()
        low, high = _range(both[:, 0])
        reach = max(_range(np.abs(error))[1], _LEAST_ERROR)
        shared = LogNorm(low / 1.01, high * 1.01), "viridis"
        maps = {
            f"Observed {name}": (both[:, 0], *shared),
            f"Modelled {name}": (both[:, 1], *shared),
            "Modelled over observed, less 1": (error, Normalize(-reach, reach), "RdBu_r"),
        }
        drawn = []
        for panel, (title, (values, scale, colours)) in zip(row, maps.items(), strict=True):
            drawn.append(_draw(panel, places, outlines))
            drawn[-1].set(array=values, norm=scale, cmap=colours, edgecolor="#888", linewidth=0.2)
            panel.set_title(title, fontsize="medium")
            panel.set_aspect("equal", "datalim")
            panel.set_axis_off()
        ticks = sorted({float(f"{tick:.2g}") for tick in np.geomspace(low, high, 6)})
        plain = FuncFormatter(lambda value, _: f"{value:,.10g}")
        bar = figure.colorbar(drawn[0], ax=row[:2], extend="both", ticks=ticks, format=plain)
        bar.set_label(label)
        bar.ax.yaxis.set_minor_locator(NullLocator())
        shares = PercentFormatter(1, 0)
        figure.colorbar(drawn[2], ax=row[2], extend="both", format=shares, label=f"Error in {name}")
    return figure


def areas_on(
    figure: Figure, places: pd.DataFrame, outlines: Outlines | None
) -> Iterator[tuple[int, str]]:
    """On each map of a figure that was drawn: each place's row, and its SVG path in pixels."""
    places = _on_the_maps(places, outlines)
    for panel in figure.axes[:_MAPS]:
        downwards = Affine2D().scale(PIXELS[0], -PIXELS[1]).translate(0, PIXELS[1])
        to_pixels = (panel.transData + figure.transFigure.inverted() + downwards).transform
        if outlines is None:
            radius = max(np.sqrt(_dot_area(len(places))) / 2 * DPI / 72, 5)
            around = radius * np.asarray(Path.unit_regular_polygon(8).vertices)
            shapes = [[centre + around] for centre in to_pixels(_centres(places))]
        else:
            shapes = [list(map(to_pixels, outlines[name])) for name in places["name"]]
        for row, rings in zip(places.index, shapes, strict=True):
            yield row, "".join(map(_svg_ring, rings))


def _svg_ring(pixels: Floats) -> str:
    points = (f"{x},{y}" for x, y in pixels.round().astype(int).tolist())
    return f"M{' '.join(point for point, _ in groupby(points))}Z"


def _on_the_maps(places: pd.DataFrame, outlines: Outlines | None) -> pd.DataFrame:
    return places if outlines is None else places[places["name"].isin(outlines)]


def _range(values: Floats) -> tuple[float, float]:
    """However few the places, the most extreme at each end has no say."""
    ranked = np.sort(np.nan_to_num(values))  # A bound has no error.
    skipped = min(int(np.ceil(_TAIL * len(values))), (len(values) - 1) // 2)
    return float(ranked[skipped]), float(ranked[-1 - skipped])


def _draw(panel: Axes, places: pd.DataFrame, outlines: Outlines | None) -> Collection:
    if outlines is not None:
        rings = ([Path(ring, closed=True) for ring in outlines[name]] for name in places["name"])
        shapes = PathCollection([Path.make_compound_path(*each) for each in rings])
        panel.add_collection(shapes)
        panel.autoscale_view()
        return shapes
    x, y = _centres(places).T
    return panel.scatter(x, y, _dot_area(len(places)))


def _dot_area(count: int) -> float:
    return float(np.clip(6000 / count, 2, 250))


def _centres(places: pd.DataFrame) -> Floats:
    x, y = (places.iloc[:, column].to_numpy(float) for column in (1, 2))
    if "lon" in places:
        x, y = projection.project(x, y, projection.middle(x, y))
    return np.column_stack([x, y])
