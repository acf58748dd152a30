"""Tables in Parquet files."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any
from uuid import UUID

from scenarios.common.input_error import InputError
from scenarios.readers.cell_grid import Grid
from scenarios.readers.columns import Layout

_ROWS_A_PART = 8192


def read_parquet(data: bytes, source: str, layout: Layout) -> Grid:
    """Rows are counted from 1. NaN is a blank, as it is to pandas."""
    file = ParquetTable(io.BytesIO(data), source, layout)
    columns: dict[str, list[object]] = file.empty.columns
    for part in file.parts():
        for name, cells in part.columns.items():
            columns[name] += cells
    return file.empty._replace(rows=range(1, file.length + 1), columns=columns)


class ParquetTable:
    """A file that is read some rows at a time. `empty` has its columns, and no rows."""

    def __init__(self, file: IO[bytes], source: str, layout: Layout) -> None:
        from pyarrow import parquet

        with _damage_refused(source):
            self._file = parquet.ParquetFile(file)
            self.length, stored = self._file.metadata.num_rows, self._file.schema_arrow.names
            ranges = _range_indexes(self._file.schema_arrow, self.length)
        header = [name for name in stored if not name.startswith("__index_level_")]
        header += [name for name in ranges if name not in stored]
        form = layout.form_of(header)
        wanted = {name: header[at] for name, at in form.locate(header, source).items()}
        self._stored = {name: own for name, own in wanted.items() if own in stored}
        self._ranges = {name: ranges[own] for name, own in wanted.items() if own not in stored}
        columns: dict[str, list[object]] = {name: [] for name in wanted}
        self.empty = Grid(source, [], columns, form, ignored=form.ignored(header))

    def parts(self) -> Iterator[Grid]:
        """The file's rows, some at a time."""
        start, source = 0, self.empty.source
        with _damage_refused(source):
            for batch in self._file.iter_batches(_ROWS_A_PART, columns=[*self._stored.values()]):
                end = start + batch.num_rows
                cells = {
                    name: _cells_of(batch[own], f"{source}, column {name}")
                    for name, own in self._stored.items()
                }
                cells |= {name: list(each[start:end]) for name, each in self._ranges.items()}
                yield self.empty._replace(rows=range(start + 1, end + 1), columns=cells)
                start = end


@contextmanager
def _damage_refused(source: str) -> Iterator[None]:
    import pyarrow as pa

    try:
        yield
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{source} cannot be read as Parquet: {error}") from None


def _range_indexes(schema: Any, rows: int) -> dict[str, range]:
    """pandas keeps an index of evenly spaced integers, such as 101, 102, 103, in the metadata."""
    try:
        ranges = {
            str(index["name"]): range(index["start"], index["stop"], index["step"])
            for index in (schema.pandas_metadata or {}).get("index_columns", ())
            if isinstance(index, dict) and index["name"] is not None
        }
    except (AttributeError, KeyError, TypeError, ValueError):
        return {}
    # A program that drops rows may leave the metadata as it was.
    return {name: values for name, values in ranges.items() if len(values) == rows}


def _cells_of(column: Any, where: str) -> list[object]:
    """A column's values, as the cells of a text file would hold them."""
    try:
        return [_cell(cell) for cell in column.to_pylist()]
    except (ArithmeticError, LookupError, NotImplementedError, ValueError) as error:
        raise InputError(
            f"{where}: its values, of type {column.type}, cannot be read ({error}); "
            "store them as plain numbers or text"
        ) from None


def _cell(cell: object) -> object:
    if isinstance(cell, bytes):  # Some writers do not mark their text as text.
        return cell.decode()
    if isinstance(cell, UUID):
        return str(cell)
    return None if cell != cell else cell
