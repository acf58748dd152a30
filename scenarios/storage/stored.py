"""The tables and the versioned JSON files that results folders are made of."""

import json
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import csv

from scenarios.common.input_error import InputError
from scenarios.storage.csv_text import csv_lines
from scenarios.storage.formulas import unescape
from scenarios.storage.text import read_bytes, read_text
from scenarios.storage.writing import atomic

_ROWS_AT_ONCE = 10_000
_TRUTH = {"True": True, "False": False}


def write_frame(frame: pd.DataFrame, path: Path) -> None:
    """As CSV or Parquet, by the suffix, without the index. Either reads back exactly."""
    with atomic(path) as temporary:
        if path.suffix == ".csv":
            with temporary.open("w", encoding="utf-8", newline="") as file:
                file.writelines(_as_csv(frame))
        else:
            frame.to_parquet(temporary, index=False)


def read_frame(path: Path, text_columns: Collection[str] = ()) -> pd.DataFrame:
    """What `write_frame` wrote. `text_columns` stay text even if they look like numbers."""
    data = pa.py_buffer(read_bytes(path))
    try:
        if path.suffix == ".csv":
            return _from_csv(data, text_columns)
        return pd.read_parquet(pa.BufferReader(data))
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not as citybook wrote it: {error}") from None


def read_versioned(path: Path, known: int) -> dict[str, Any]:
    """A JSON object whose `format` is `known`."""
    try:
        document: dict[str, Any] = json.loads(read_text(path))
        version = document["format"]
    except (json.JSONDecodeError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not as citybook wrote it: {error!r}") from None
    if version != known:
        raise InputError(f"{path} has format {version!r}, and this citybook reads {known}")
    return document


def _as_csv(frame: pd.DataFrame) -> Iterator[str]:
    yield csv_lines([[str(name)] for name in frame.columns])
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        part = frame.iloc[start : start + _ROWS_AT_ONCE]
        columns = ([None if cell is pd.NA else cell for cell in each] for _, each in part.items())
        yield csv_lines(columns)


def _from_csv(data: pa.Buffer, text_columns: Collection[str]) -> pd.DataFrame:
    layout = csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False)
    names = csv.open_csv(data, parse_options=layout).schema.names
    as_text = csv.ConvertOptions(
        column_types=dict.fromkeys(names, pa.string()),
        null_values=[""],
        strings_can_be_null=True,
        quoted_strings_can_be_null=False,
    )
    columns = csv.read_csv(data, parse_options=layout, convert_options=as_text).to_pydict()
    cells = {unescape(name): column for name, column in columns.items()}
    return pd.DataFrame({name: _typed(cells[name], name in text_columns) for name in cells})


def _typed(cells: list[str | None], is_text: bool) -> "pd.Series[Any]":
    # Python's own parsers, since a CSV library may round a float, or a seed beyond 64 bits.
    parsers: tuple[Callable[[str], Any], ...] = () if is_text else (int, float, _TRUTH.__getitem__)
    if parsers and not any(cells):
        return pd.Series([None] * len(cells), dtype=float)
    for parse in parsers:
        with suppress(ValueError, KeyError):
            return pd.Series([None if cell is None else parse(cell) for cell in cells])
    return pd.Series([None if cell is None else unescape(cell) for cell in cells])
