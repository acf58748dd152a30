"""What a run gives its caller."""

from html import escape
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from scenarios.common.arguments import names_wrong_types
from scenarios.results.headlines import headlines
from scenarios.results.run_data import RunData

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(RunData):
    """A finished run, from `run` or `read`: its data, and the ways to save and to draw it."""

    @names_wrong_types
    def save(self, out: str | PathLike[str], *, force: bool = False) -> None:
        """Write the results folder that `read` opens. `force` replaces other results there."""
        from scenarios.results.run_folder import claim_for, write_folder

        write_folder(self, claim_for(self.source, Path(out), force=force))

    @names_wrong_types
    def report(self, path: str | PathLike[str]) -> None:
        """Write the report, one HTML file that works offline."""
        from scenarios.report.writer import write_report

        write_report(self, Path(path))

    def plot(self) -> "Figure":
        """Prices and classes by place."""
        from scenarios.plots.city import plot_city

        return plot_city(self)

    @names_wrong_types
    def plot_history(self, location: str | None = None) -> "Figure":
        """Prices and segregation over time or, for one location, its price and its classes."""
        from scenarios.plots.city import plot_history

        return plot_history(self, location)

    @names_wrong_types
    def plot_market(self, location: str) -> "Figure":
        """A location's supply, demand and trades in the last step. Needs `measures=True`."""
        from scenarios.plots.city import plot_last_round

        return plot_last_round(self, location)

    def __repr__(self) -> str:
        shown = ("rule", "seed", "trade_price", "mean_price", "segregation", "trades_per_step")
        return f"Result({', '.join(f'{key}={self.summary[key]!r}' for key in shown)})"

    def _repr_html_(self) -> str:
        rows = [*headlines(self.summary), *(("Warning", text) for text in self.summary["warnings"])]
        cell = '<tr><th style="text-align:left">{}</th><td style="text-align:left">{}</td></tr>'
        return f"<table>{''.join(cell.format(*map(escape, row)) for row in rows)}</table>"


@names_wrong_types
def read(folder: str | PathLike[str]) -> Result:
    """The result that a results folder holds. No code in the folder is run."""
    from scenarios.results.run_folder import read_folder

    return Result(*read_folder(Path(folder)))
