"""A results folder. `summary.json` is written last, so a folder that has one is whole."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from scenarios.common.input_error import InputError
from scenarios.results.run_data import RunData, Tables
from scenarios.results.summary import FORMAT, StoredSummary
from scenarios.spec.portable import INPUTS, Portable
from scenarios.storage.folders import FolderClaim, fingerprint, whole_results
from scenarios.storage.manifest import Manifest
from scenarios.storage.stored import read_frame, read_versioned, write_frame
from scenarios.storage.text import read_bytes, read_text
from scenarios.storage.writing import write_json

SUMMARY, SCENARIO, REPORT, PICTURE = "summary.json", "scenario.toml", "report.html", "city.png"
_REQUIRED = {name: f"{name}.csv" for name in ("locations", "classes", "totals")} | {
    "steps": "steps.parquet"
}
_OPTIONAL = {
    **{name: f"{name}.parquet" for name in ("trades", "listings", "orders")},
    **{name: f"{name}.parquet" for name in ("measures", "last_round")},
    **{name: f"{name}.csv" for name in ("bidding", "list_prices")},
}
TABLES = _REQUIRED | _OPTIONAL
_FILES = (SUMMARY, REPORT, PICTURE, *TABLES.values())


def claim_for(source: Portable, folder: Path, *, force: bool) -> FolderClaim:
    """The right to write this run's results in the folder, unless it holds others."""
    copies, inputs = copies_of(source), source.originals
    return FolderClaim(folder, source.digest, _FILES, force=force, inputs=inputs, copies=copies)


def copies_of(source: Portable) -> dict[str, bytes]:
    """The scenario and its inputs, by their names in a results folder."""
    return source.inputs | {SCENARIO: source.toml.encode()}


def write_folder(
    result: RunData, claim: FolderClaim, streamed: Mapping[str, Path] | None = None
) -> None:
    """`streamed` holds the tables that are in temporary files already."""
    streamed = streamed or {}
    with claim.staged() as folder:
        for name, file in TABLES.items():
            if name in streamed:
                streamed[name].replace(folder / file)
            elif result.has(name):
                write_frame(result.table(name), folder / file)
        write_json(result.summary, folder / SUMMARY)


def read_folder(folder: Path) -> tuple[dict[str, Any], Tables, Portable]:
    """The summary, the tables and the scenario of a finished run."""
    folder = whole_results(folder, SUMMARY)
    if not (folder / SUMMARY).is_file():
        hint = "; read_sweep opens a sweep" if (folder / "runs.csv").exists() else ""
        raise InputError(f"{folder} holds no finished run: it has no {SUMMARY}{hint}")
    summary = StoredSummary(read_versioned(folder / SUMMARY, FORMAT))
    present = _REQUIRED | {name: f for name, f in _OPTIONAL.items() if (folder / f).exists()}
    tables = {
        name: read_frame(folder / file, ["name", "bracket"]) for name, file in present.items()
    }
    files = sorted(path for path in (folder / INPUTS).rglob("*") if path.is_file())
    inputs = {path.relative_to(folder).as_posix(): read_bytes(path) for path in files}
    toml = read_text(folder / SCENARIO)
    source = Portable(toml, inputs, Manifest.read(folder).identity or fingerprint(toml, inputs))
    return summary, {name: partial(tables.__getitem__, name) for name in tables}, source
