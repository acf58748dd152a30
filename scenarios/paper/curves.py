"""What a figure is made of. A figure's CSV file holds exactly what is drawn."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from market.numerics.arrays import Floats
from market.numerics.intervals import estimate
from scenarios.paper.evidence import Evidence

SIMULATION, THEORY, MISPRINT, ONE_RUN = "simulation", "theory", "theory as printed", "one run"


class Panel(NamedTuple):
    title: str
    x_axis: str
    y_axis: str

    def simulated(self, series: str, x: ArrayLike, samples: Floats) -> pd.DataFrame:
        """The mean over seeds at each x, with its interval."""
        return self._curve(series, SIMULATION, x, *estimate(samples))

    def line(self, series: str, source: str, x: ArrayLike, y: ArrayLike) -> pd.DataFrame:
        """A curve with no interval, as theory gives."""
        return self._curve(series, source, x, y, np.nan, np.nan)

    def _curve(self, series: str, source: str, x: ArrayLike, *y: ArrayLike) -> pd.DataFrame:
        labels = {"panel": self.title, "series": series, "source": source}
        axes = {"x_axis": self.x_axis, "y_axis": self.y_axis, "x": np.asarray(x, float)}
        return pd.DataFrame(labels | axes | dict(zip(("y", "low", "high"), y, strict=True)))


class Plate(NamedTuple):
    """One figure: a row per panel, and a column per reading."""

    name: str
    title: str
    caption: str
    curves: Callable[[Evidence], Iterable[pd.DataFrame]]

    def table(self, readings: Sequence[Evidence]) -> pd.DataFrame:
        """A row for each point that is drawn, under each reading."""
        curves = [c.assign(reading=each.reading) for each in readings for c in self.curves(each)]
        table = pd.concat(curves, ignore_index=True)
        return table[["reading", *table.columns[:-1]]]
