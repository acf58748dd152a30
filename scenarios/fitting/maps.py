"""Maps of a fit: observed, modelled and the error, for price and for mean income."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import Collection, PathCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, NullLocator, PercentFormatter

from market.numerics.arrays import Floats
from scenarios.plots.style import literal, new_figure
from scenarios.readers import projection
from scenarios.readers.shapes import Outlines

# The share of places at each end that a scale leaves to its last colour.
_TAIL = 0.02
_LEAST_ERROR = 0.05


def plot_maps(places: pd.DataFrame, outlines: Outlines | None, sample: str) -> Figure:
    """Each row's first two maps share a scale."""
    figure, panels = new_figure(2, 3, (12, 8.4))
    if outlines is not None:
        places = places[places["name"].isin(outlines)]
    rows = {"price": "Price, matched by construction", "income": f"Mean income, {literal(sample)}"}
    for (name, label), row in zip(rows.items(), (panels[:3], panels[3:]), strict=True):
        both = places[[f"observed_{name}", f"modelled_{name}"]].to_numpy()
        error = places[f"{name}_error"].to_numpy()
        low, high = _range(both[:, 0])
        reach = max(_range(np.abs(error))[1], _LEAST_ERROR)
        shared = LogNorm(low / 1.01, high * 1.01), "viridis"
        maps = {
            "Observed": (both[:, 0], *shared),
            "Modelled": (both[:, 1], *shared),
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
        figure.colorbar(drawn[2], ax=row[2], extend="both", format=PercentFormatter(1, 0))
    return figure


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
    x, y = (places.iloc[:, column].to_numpy(float) for column in (1, 2))
    if "lon" in places:
        x, y = projection.project(x, y, projection.middle(x, y))
    return panel.scatter(x, y, float(np.clip(6000 / len(x), 2, 250)))
