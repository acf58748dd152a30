"""A results folder. `summary.json` is written last, so a folder that has one is whole."""

import json
from collections.abc import Mapping
from functools import partial
from glob import escape
from os import PathLike
from pathlib import Path

import pandas as pd
import pyarrow as pa

from scenarios.errors import InputError
from scenarios.files.folders import claim, fingerprint, identity_of
from scenarios.files.text import read_bytes, read_text
from scenarios.files.writing import atomic, read_own_csv, write_csv, write_text
from scenarios.results.result import Result
from scenarios.results.summary import FORMAT
from scenarios.spec.portable import INPUTS, Portable
from scenarios.version import citybook_version

SUMMARY, SCENARIO, REPORT, PICTURE = "summary.json", "scenario.toml", "report.html", "city.png"
_REQUIRED = {name: f"{name}.csv" for name in ("locations", "classes", "totals")} | {
    "steps": "steps.parquet"
}
_OPTIONAL = {name: f"{name}.parquet" for name in ("trades", "orders", "measures", "last_round")}
TABLES = _REQUIRED | _OPTIONAL


def claim_for(source: Portable, folder: Path, *, force: bool, keep: tuple[Path, ...] = ()) -> None:
    owned = [SUMMARY, SCENARIO, REPORT, PICTURE, *TABLES.values(), *map(escape, source.inputs)]
    claim(folder, source.digest, owned, force, keep)


def write_folder(
    result: Result, folder: Path, *, force: bool, streamed: Mapping[str, Path] | None = None
) -> None:
    """`streamed` holds the tables that are in temporary files already."""
    streamed, source = streamed or {}, result._source
    # Made first, since a table may come from a file that claiming the folder removes.
    tables = {n: result._table(n) for n in TABLES if result._has(n) and n not in streamed}
    claim_for(source, folder, force=force, keep=tuple(streamed.values()))
    for name, content in source.inputs.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with atomic(folder / name) as temporary:
            temporary.write_bytes(content)
    write_text(source.toml, folder / SCENARIO)
    for name, table in tables.items():
        _write_table(table, folder / TABLES[name])
    for name, file in streamed.items():
        file.replace(folder / TABLES[name])
    write_text(json.dumps(result.summary, indent=2, allow_nan=False) + "\n", folder / SUMMARY)


def read(folder: str | PathLike[str]) -> Result:
    """The result that a results folder holds. No code in the folder is run."""
    folder = Path(folder)
    if not (folder / SUMMARY).is_file():
        raise InputError(f"{folder} is not the folder of a finished run: it has no {SUMMARY}")
    try:
        summary = json.loads(read_text(folder / SUMMARY))
        version = summary["format"]
    except (json.JSONDecodeError, KeyError, TypeError) as error:
        raise InputError(f"{folder / SUMMARY} is not as citybook wrote it: {error!r}") from None
    if version != FORMAT:
        raise InputError(
            f"{folder} has format {version!r}, and citybook {citybook_version()} reads {FORMAT}"
        )
    present = _REQUIRED | {name: f for name, f in _OPTIONAL.items() if (folder / f).exists()}
    tables = {name: _read_table(folder / file) for name, file in present.items()}
    files = sorted(path for path in (folder / INPUTS).rglob("*") if path.is_file())
    inputs = {path.relative_to(folder).as_posix(): read_bytes(path) for path in files}
    toml = read_text(folder / SCENARIO)
    source = Portable(toml, inputs, identity_of(folder) or fingerprint(toml, inputs))
    return Result(summary, {name: partial(tables.__getitem__, name) for name in tables}, source)


def _write_table(table: pd.DataFrame, path: Path) -> None:
    if path.suffix == ".csv":
        write_csv(table, path)
        return
    with atomic(path) as temporary:
        table.to_parquet(temporary, index=False)


def _read_table(path: Path) -> pd.DataFrame:
    if path.suffix == ".csv":
        return read_own_csv(path, ["name"])
    try:
        return pd.read_parquet(pa.BufferReader(read_bytes(path)))
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path} is not as citybook wrote it: {error}") from None
