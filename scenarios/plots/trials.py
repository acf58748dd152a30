"""A search's aim against each key that it varied."""

from math import ceil

import pandas as pd
from matplotlib.figure import Figure

from scenarios.plots.style import BLACK, COLOURS, MARKERS, literal, new_figure

_COLUMNS = 3


def plot_trials(trials: pd.DataFrame, keys: list[str], aim: str, best: int | None) -> Figure:
    """A mark for each candidate that has the `aim`, by its status, and a ring round row `best`."""
    columns, rows = min(len(keys), _COLUMNS), ceil(len(keys) / _COLUMNS)
    figure, panels = new_figure(rows, columns, (3.2 + 3.2 * columns, 1 + 3.2 * rows), sharey=True)
    for key, panel in zip(keys, panels, strict=False):
        x, y = trials[key], trials[aim]
        if x.dtype.kind not in "if":
            x = x.map(literal)
            panel.tick_params(axis="x", labelrotation=30)
        for number, (status, some) in enumerate(trials.dropna(subset=aim).groupby("status")):
            marker, colour = MARKERS[number], COLOURS[number]
            panel.plot(x[some.index], y[some.index], marker, ms=4, color=colour, label=status)
        if best is not None:
            panel.plot([x[best]], [y[best]], "o", ms=13, mfc="none", color=BLACK, label="best")
        panel.set_xlabel(literal(key))
    for number, panel in enumerate(panels):
        panel.set(visible=number < len(keys), ylabel="" if number % columns else literal(aim))
    if trials[aim].notna().any():
        marks = panels[0].get_legend_handles_labels()
        figure.legend(*marks, loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle("Each candidate's mean on the seeds of the search")
    return figure
