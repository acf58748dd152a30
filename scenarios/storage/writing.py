"""Writing files that are whole or absent, and CSV that reads back exactly."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from scenarios.common.input_error import InputError
from scenarios.storage.csv_text import csv_lines
from scenarios.storage.formulas import unescape
from scenarios.storage.manifest import put
from scenarios.storage.partials import partial_for
from scenarios.storage.text import read_bytes

_ROWS_AT_ONCE = 10_000
_TRUTH = {"True": True, "False": False}


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """A temporary path to write to, which replaces `path` only if the block succeeds.

    A writer that goes by the suffix must be told the format.
    """
    with partial_for(Path(path)) as temporary:
        yield temporary
        put(temporary, Path(path))


def write_text(text: str, path: Path) -> None:
    """Write a file in UTF-8, whole or not at all."""
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def write_csv(frame: pd.DataFrame, target: str | Path | TextIO) -> None:
    """Write UTF-8 CSV without the index. Floats keep every bit, and no text runs as a formula."""
    if isinstance(target, str | Path):
        with atomic(target) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
            write_csv(frame, file)
        return
    target.write(csv_lines([[str(name)] for name in frame.columns]))
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        part = frame.iloc[start : start + _ROWS_AT_ONCE]
        columns = ([None if cell is pd.NA else cell for cell in each] for _, each in part.items())
        target.write(csv_lines(columns))


def read_own_csv(path: str | Path, text_columns: Collection[str] = ()) -> pd.DataFrame:
    """The frame that `write_csv` wrote. `text_columns` stay text even if they look like numbers."""
    import pyarrow as pa
    from pyarrow import csv

    data = pa.py_buffer(read_bytes(path))
    layout = csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False)
    try:
        names = csv.open_csv(data, parse_options=layout).schema.names
        as_text = csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()),
            null_values=[""],
            strings_can_be_null=True,
            quoted_strings_can_be_null=False,
        )
        columns = csv.read_csv(data, parse_options=layout, convert_options=as_text).to_pydict()
    except (pa.ArrowInvalid, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not as citybook wrote it: {error}") from None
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
