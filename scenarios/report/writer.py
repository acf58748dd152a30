"""The report of a run: its words and tables, around the data for its charts."""

from pathlib import Path

import numpy as np

from events.regret import ENOUGH
from events.seller_regret import SELLERS_ENOUGH
from market.numerics.arrays import Ints
from scenarios.plots import layout
from scenarios.plots.layout import by_class, figure_text
from scenarios.report.data import chart_data, class_names, frame_steps, line_steps
from scenarios.report.pages import render
from scenarios.results.headlines import headlines
from scenarios.results.run_data import RunData
from scenarios.spec.limits import WINDOW
from scenarios.storage.writing import write_text


def write_report(result: RunData, path: Path) -> None:
    """Write one HTML file that holds everything it needs."""
    from plotly.offline import get_plotlyjs

    *figures, _how_it_was_run = headlines(result.summary)
    page = render(
        "report.html",
        scenario=result.scenario,
        enough={"regret": ENOUGH, "seller_regret": SELLERS_ENOUGH},
        figures=figures,
        usual_window=WINDOW,
        summary=result.summary,
        places=len(result.locations),
        empty=len(result.locations) - len(layout.inhabited(result)),
        banded=layout.rings(result).banded,
        frames=_thinning(frame_steps(result)),
        lines=_thinning(line_steps(result)),
        measures=result.market if result.has("measures") else None,
        figure_text=figure_text,
        percent=_percent,
        observed=_against_observed(result),
        toml=result.source.toml,
        data=chart_data(result),
        plotly=get_plotlyjs(),
    )
    write_text(page, path)


def _thinning(steps: Ints) -> str | None:
    if len(steps) == steps[-1]:
        return None
    between = f" and each multiple of {steps[1]:,}" if len(steps) > 2 else ""
    return f"{len(steps):,} of the {steps[-1]:,} steps (the first, the last{between})"


def _against_observed(result: RunData) -> list[tuple[str, str, str, str]]:
    """Each class's income, and its share observed and simulated. No foreigners are observed."""
    counts = by_class(result.locations, "observed").sum(axis=0)
    if not counts.size:
        return []
    observed = np.append(counts / counts.sum(), np.nan)
    incomes, simulated = (result.classes[name].tolist() for name in ("income", "city_share"))
    return [
        (name, figure_text(incomes[k]), _percent(observed[k]), _percent(simulated[k]))
        for k, name in enumerate(class_names(result))
    ]


def _percent(share: float) -> str:
    return "–" if np.isnan(share) else f"{share:.1%}"
