"""The tables and the versioned JSON files that results folders are made of."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from scenarios.common.input_error import InputError
from scenarios.storage.text import read_bytes, read_text
from scenarios.storage.writing import atomic, read_own_csv, write_csv


def write_frame(frame: pd.DataFrame, path: Path) -> None:
    """As CSV or Parquet, by the suffix."""
    if path.suffix == ".csv":
        write_csv(frame, path)
        return
    with atomic(path) as temporary:
        frame.to_parquet(temporary, index=False)


def read_frame(path: Path, text_columns: Collection[str]) -> pd.DataFrame:
    """A table that citybook wrote, as CSV or Parquet."""
    if path.suffix == ".csv":
        return read_own_csv(path, text_columns)
    try:
        return pd.read_parquet(pa.BufferReader(read_bytes(path)))
    except (pa.ArrowException, OSError) as error:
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
