"""A finished fit, and its folder. `fit.json` is written last, so a folder that has one is whole."""

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from scenarios.common.arguments import names_wrong_types
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn
from scenarios.fitting import verdict
from scenarios.fitting.estimation import HIGHEST, LOWEST, Parameters
from scenarios.fitting.faults import Summary
from scenarios.fitting.observed import File
from scenarios.readers.shapes import Outlines
from scenarios.report.pages import render
from scenarios.results.run_folder import REPORT, SCENARIO, copies_of
from scenarios.spec.keys import Settings
from scenarios.spec.loading import gather
from scenarios.spec.portable import Portable
from scenarios.spec.schema import Mortgage
from scenarios.storage.folders import FolderClaim
from scenarios.storage.stored import read_versioned, write_frame
from scenarios.storage.writing import write_json, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUMMARY, PLACES, MAPS = "fit.json", "fit.csv", "maps.png"


@dataclass(frozen=True, eq=False)
class Fit:
    """A city that was fitted to a table. Once it is saved, its folder is a scenario."""

    summary: Summary = field(repr=False)
    """What `fit.json` holds."""
    places: pd.DataFrame = field(repr=False)
    """A row for each place, observed beside modelled."""
    _source: Portable = field(repr=False)
    _settings: Settings = field(repr=False)
    _outlines: Outlines | None = field(repr=False)
    _origin: tuple[str, Sequence[Path]] = field(repr=False)
    """What names this fit, and the files that it read."""

    def __repr__(self) -> str:
        lines = [*verdict.findings(self.summary), *verdict.comparison(self.summary)]
        return "\n".join(filter(None, [self.failure, *(" | ".join(line) for line in lines)]))

    @property
    def failure(self) -> str | None:
        """Why the fit is not to be used, or None."""
        failure: str | None = self.summary["failure"]
        return failure

    def plot(self) -> "Figure":
        """Maps of price and of mean income: observed, modelled and the error."""
        from scenarios.fitting.maps import plot_maps

        price_label = verdict.price_label(self.summary, "Price")
        return plot_maps(self.places, self._outlines, verdict.sample(self.summary), price_label)

    @names_wrong_types
    def save(self, out: File, *, force: bool = False) -> None:
        """Write the scenario, the figures and the report. `force` replaces other results."""
        from scenarios.fitting import maps

        claim = claim_for(Path(out), *self._origin, force=force, copies=copies_of(self._source))
        picture = io.BytesIO()
        figure = self.plot()
        figure.savefig(picture, format="png", dpi=maps.DPI, bbox_inches=figure.bbox_inches)
        page = render(
            "fitting/report.html",
            fit=self.summary,
            verdict=verdict,
            places=self.places.sort_values("income_error", key=abs, ascending=False),
            pixels=maps.PIXELS,
            areas=maps.areas_on(figure, self.places, self._outlines),
            image=base64.b64encode(picture.getvalue()).decode(),
        )
        with claim.staged() as folder:
            (folder / MAPS).write_bytes(picture.getvalue())
            write_text(page, folder / REPORT)
            write_frame(self.places, folder / PLACES)
            write_json(self.summary, folder / SUMMARY)


def claim_for(
    folder: Path,
    identity: str,
    inputs: Sequence[Path],
    *,
    force: bool,
    copies: Mapping[str, bytes] | None = None,
) -> FolderClaim:
    """The right to write a fit in the folder. Before the work, its `copies` are not yet known."""
    names = [SUMMARY, PLACES, MAPS, REPORT, *(() if copies else (SCENARIO, "inputs/places.csv"))]
    return FolderClaim(folder, identity, names, force=force, inputs=inputs, copies=copies)


class Known(NamedTuple):
    """What one fit hands to another."""

    estimates: verdict.Estimates
    borrows: bool
    settings: Settings
    files: tuple[Path, ...]


def known_from(like: File | Fit) -> Known:
    """The city-wide part of a fit, or of the one in a folder."""
    files: tuple[Path, ...] = ()
    if isinstance(like, Fit):
        summary, settings = like.summary, like._settings  # noqa: SLF001
    else:
        folder = Path(like).parent if Path(like).name in (SUMMARY, SCENARIO) else Path(like)
        if not (folder / SUMMARY).is_file():
            raise InputError(f"{like} holds no finished fit: it has no {SUMMARY}")
        files = folder / SUMMARY, folder / SCENARIO
        summary, settings = read_versioned(files[0], verdict.FORMAT), gather(files[1])
    try:
        parameters = Parameters(*(float(summary["parameters"][key]) for key in Parameters._fields))
        name, theta = str(summary["like"] or summary["table"]), float(summary["baseline"]["theta"])
        borrows, failure = summary["parameters_of"] == "savings", summary["failure"]
        digest = summary["estimated_on"]
        if not all(a <= x <= b for a, x, b in zip(LOWEST, parameters, HIGHEST, strict=True)):
            raise ValueError("a parameter is out of its range")
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{files[0]} is not as citybook wrote it: {error!r}") from None
    if failure:
        warn(f"the parameters come from {name}, where {failure}")
    if borrows:  # Its mortgage may have had no key of its own but those that were fitted.
        settings = {"mortgage.rate": Mortgage().rate} | settings
    return Known(verdict.Estimates(parameters, None, theta, name, digest), borrows, settings, files)
