"""The one reader of users' tables: CSV and its kin, JSON, Excel and Parquet."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cache, cached_property, partial
from math import isfinite
from pathlib import Path
from typing import Any

from pydantic_core import SchemaValidator, core_schema

from market.times import EXACT_IN_A_FLOAT, exact_time
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn
from scenarios.readers.cell_grid import FailedFormula, Grid, UncomputedFormula, is_blank
from scenarios.readers.cell_memory import CellMemory
from scenarios.readers.columns import Kind, Layout, trimmed
from scenarios.readers.compression import open_binary
from scenarios.readers.delimited import read_delimited
from scenarios.readers.excel import read_workbook
from scenarios.readers.json_rows import is_json, read_json
from scenarios.readers.numbers import MARKS, in_plain_form, marks_implied, marks_shown, readings
from scenarios.readers.parquet import read_parquet
from scenarios.storage.formulas import unescape
from scenarios.storage.text import decode

_REFERS_TO_CELLS = re.compile(r"=(.*([A-Za-z]\$?\d|\w\[)|\w*\(\)$|$)", re.DOTALL)
_UNCOMPUTED = (
    "it is a formula, and the file does not hold its value; "
    "open the file in a spreadsheet, recalculate it and save it"
)
# Gives what `float` does for each, three times as fast.
_floats = SchemaValidator(core_schema.list_schema(core_schema.float_schema())).validate_python


class Table:
    """The columns of a file, as text or as numbers. Every refusal names its row and column.

    The parts of one file share a `memory`.
    """

    def __init__(self, grid: Grid, memory: CellMemory | None = None) -> None:
        self._memory = memory or CellMemory()
        self._settled = self._memory.marks
        self._whole = grid
        self.source, self.rows, self.ignored = grid.source, grid.rows, grid.ignored
        self._grid, self.form = grid, grid.form
        self.names = tuple(name for name in grid.columns if name not in self.form.spare)

    def __len__(self) -> int:
        return len(self.rows)

    def warn_of_the_rest(self, used: Sequence[str]) -> None:
        """Name the columns that were not used, in one warning, and tell of any stale values."""
        if unused := [*(name for name in self.names if name not in used), *self.ignored]:
            warn(f"{self.source}: ignored the column{'s' * (len(unused) > 1)} {', '.join(unused)}")
        for warning in self._grid.warnings:
            warn(warning)

    @property
    def hangs_on_its_mark(self) -> bool:
        """Whether a number could be read in two ways, and nothing so far says which is meant."""
        if self._settled or self._grid.usual_mark:
            return False
        cells = (cell for column in self._readings.values() for cell in column.values())
        return not self._marks_of_file and any(map(_needs_a_mark, cells))

    def error(self, index: int, column: str, cause: str) -> InputError:
        """An error that names the file, the row and the column."""
        return InputError(f"{self.source}, row {self.rows[index]}, column {column}: {cause}")

    def only(self, indices: Sequence[int]) -> "Table":
        """Some of the rows. The whole file still decides how their numbers are read."""
        columns = {name: [cells[i] for i in indices] for name, cells in self._grid.columns.items()}
        rows = [self.rows[index] for index in indices]
        part = Table(self._grid._replace(rows=rows, columns=columns), self._memory)
        part._whole = self._whole
        return part

    def without_repeats(self) -> "Table":
        """The table, less each row that says just what an earlier one does."""
        first: dict[tuple[str, ...], int] = {}
        for index, cells in enumerate(zip(*self._grid.columns.values(), strict=True)):
            first.setdefault(tuple(map(str, cells)), index)
        return self.only(list(first.values()))

    def edited(self, column: str, edit: Callable[[str], str]) -> "Table":
        """The table, with each text in a column put through `edit`."""
        cells = [edit(x) if isinstance(x, str) else x for x in self._grid.columns[column]]
        part = Table(self._grid._replace(columns={**self._grid.columns, column: cells}))
        whole = self._whole.columns
        cells = [edit(x) if isinstance(x, str) else x for x in whole[column]]
        part._whole = self._whole._replace(columns={**whole, column: cells})
        return part

    def texts(self, column: str) -> list[str]:
        """A column as text, with "" for a blank."""
        cells: list[Any] = self._grid.columns[column]
        if self._is_text(cells) and _is_bare("".join(cells)):
            return cells.copy()
        return [self._text(index, column, cell) for index, cell in enumerate(cells)]

    def words(self, column: str, meaning: Callable[[str], Any]) -> list[Any]:
        """The meaning of each text in a column that has few different ones."""
        return self._memory.recall(
            (column, meaning), self._grid.columns[column], lambda x: meaning(unescape(trimmed(x)))
        ) or [*map(cache(meaning), self.texts(column))]

    def numbers(self, column: str) -> list[float | None]:
        """A column as finite floats, with None for a blank."""
        return self._quickly(column, float) or [
            None if value is None else float(value) for value in self.exact(column)
        ]

    def times(self, column: str) -> list[float | None]:
        """As `numbers`, but a time with more digits than a float holds keeps them."""
        floats = self.numbers(column)
        # Below a million, a float tells nanoseconds apart.
        if (latest := max(filter(None, floats), default=0)) < 1e6:
            return floats
        if whole := self._quickly(column, int):
            return floats if latest < EXACT_IN_A_FLOAT else whole
        values = self._quickly(column, Decimal) or self.exact(column)
        return [None if value is None else exact_time(value) for value in values]

    def whole_numbers(self, column: str) -> list[int | None]:
        """A column as integers, with None for a blank."""
        if whole := self._quickly(column, int):
            return whole
        values = self._quickly(column, Decimal) or self.exact(column)
        for index, value in enumerate(values):
            if value is not None and value != int(value):
                raise self.error(index, column, f"{value} is not a whole number")
        return [None if value is None else int(value) for value in values]

    def _quickly(self, column: str, convert: Callable[[Any], Any]) -> list[Any] | None:
        """What `exact` would give, converted, in a tenth of the time. None if it takes care."""
        cells: Any = self._grid.columns[column]
        if self._is_text(cells):
            one = partial(_plain_number, column, convert, self._settled)
            if known := self._memory.recall((column, convert), cells, one):
                return known
            cells, blank = in_plain_form(cells, self._settled.get(column)), ""
        elif set(map(type, cells)) <= {int, type(None), float if convert is float else int}:
            blank = None
        else:
            return None
        with suppress(ArithmeticError, ValueError):
            if cells and all(cells):
                values = _floats(cells) if convert is float else list(map(convert, cells))
            else:
                values = [None if cell == blank else convert(cell) for cell in cells or ()]
            return values if isfinite(sum(filter(None, values))) else None
        return None

    def _is_text(self, cells: list[object]) -> bool:
        return self._grid.is_all_text or set(map(type, cells)) == {str}

    def _text(self, index: int, column: str, cell: object) -> str:
        if isinstance(cell, FailedFormula):
            raise self.error(index, column, f"it holds the spreadsheet error {cell}")
        # A program takes a name such as =1+1 for a formula. One that refers to cells is meant.
        if isinstance(cell, UncomputedFormula) and _REFERS_TO_CELLS.match(trimmed(cell)):
            raise self.error(index, column, f"{cell!r} is not text; {_UNCOMPUTED}")
        if isinstance(cell, str):
            return unescape(trimmed(cell))
        if isinstance(cell, int | float | Decimal):
            return str(cell).removesuffix(".0")
        if cell is None:
            return ""
        cause = f"{cell} is stored as a {type(cell).__name__}; format the column as text"
        raise self.error(index, column, cause)

    def exact(self, column: str) -> list[Decimal | float | None]:
        """A column as finite numbers with every digit that the file has, and None for a blank."""
        marks = self._marks(column)
        values: list[Decimal | float | None] = []
        for index, cell in enumerate(self._grid.columns[column]):
            value: Decimal | float | None
            if is_blank(cell):
                value = None
            elif isinstance(cell, str):
                value = self._parse(index, column, cell, marks)
            elif isinstance(cell, int | float | Decimal) and not isinstance(cell, bool):
                value = cell
            else:
                raise self.error(index, column, f"{cell} is a {type(cell).__name__}, not a number")
            if value is not None and not isfinite(Decimal(value)):
                raise self.error(index, column, f"{cell} is too large")
            values.append(value)
        if len(marks) == 1 and any(map(_needs_a_mark, self._readings[column].values())):
            self._settled[column] = min(marks)
        return values

    def _parse(self, index: int, column: str, text: str, marks: set[str]) -> Decimal:
        options = self._readings[column][text]
        if not options:
            cause = f"{text!r} is not a number"
            if text.startswith("="):
                cause += f"; {_UNCOMPUTED}"
            raise self.error(index, column, cause)
        values = [value for mark, value in options.items() if not marks or mark in marks]
        if len(set(values)) > 1:
            small, large = sorted(values, key=abs)
            unclear = "uses both decimal marks" if marks else "does not show its decimal mark"
            raise self.error(
                index,
                column,
                f"{trimmed(text)!r} could be {small} or {large}, since the file {unclear}; "
                f"write {trimmed(text)}0 for the first or {large} for the second",
            )
        return values[0]

    def _marks(self, column: str) -> set[str]:
        """The decimal mark of a column, from the best evidence: none or both if that is unclear."""
        own = self._readings[column]
        shown = marks_shown(own.values())
        if column in self._settled:
            shown.add(self._settled[column])
        if len(shown) > 1:
            self._refuse_mixed_marks(column)
        return shown or self._marks_of_file

    def _refuse_mixed_marks(self, column: str) -> None:
        first: dict[str, int] = {}
        cells = self._grid.columns[column]
        for index, cell in enumerate(cells):
            if isinstance(cell, str) and len(options := self._readings[column][cell]) == 1:
                first.setdefault(now := next(iter(options)), index)
                if (before := self._settled.get(column, now)) != now:
                    cause = f"{cell!r} takes a decimal {MARKS[now]}, but the rows above take"
                    raise self.error(
                        index, column, f"{cause} a {MARKS[before]}; use one throughout"
                    )
            if len(first) > 1:
                (before, earlier), (now, _) = first.items()
                raise self.error(
                    index,
                    column,
                    f"{cell!r} takes a decimal {MARKS[now]}, but {cells[earlier]!r} in row "
                    f"{self.rows[earlier]} takes a decimal {MARKS[before]}; use one throughout",
                )

    @cached_property
    def _marks_of_file(self) -> set[str]:
        shown = set(self._settled.values())
        implied: set[str] = set()
        for column, cells in self._readings.items():
            shown |= marks_shown(cells.values())
            kind = self.form.kind_of(column) or self.form.spare.get(column, Kind.NUMBER)
            implied |= marks_implied(cells.values(), kind)
        return shown or set(self._grid.usual_mark or implied)

    @cached_property
    def _readings(self) -> dict[str, dict[str, dict[str, Decimal]]]:
        """For each column of numbers, the readings of each distinct text in it."""
        return {
            column: {text: readings(text) for text in {c for c in cells if isinstance(c, str)}}
            for column, cells in self._whole.columns.items()
            if self.form.kind_of(column) is not Kind.TEXT
        }


def _plain_number(
    column: str, convert: Callable[[str], Any], marks: dict[str, str], text: str
) -> Any:
    if not text:
        return None
    plain = in_plain_form([text], marks.get(column))
    if plain is None or not isfinite(value := convert(plain[0])):
        raise ValueError
    return value


def _needs_a_mark(options: dict[str, Decimal]) -> bool:
    return len(options) == 1 or len(set(options.values())) > 1


def _is_bare(text: str) -> bool:
    """Whether there is nothing to trim or to unescape."""
    return text.isprintable() and " " not in text and "'" not in text and "=" not in text


def read_table(path: str | Path, layout: Layout) -> Table:
    """Read a table. Its content tells the format, since a file's name often misleads."""
    try:
        with open_binary(path) as stream:
            return table_of(stream.read(), str(path), layout)
    except MemoryError:
        raise InputError(f"{path} is too large to read in the memory that is free") from None


def table_of(data: bytes, source: str, layout: Layout) -> Table:
    """As `read_table`, for unpacked content in hand."""
    return Table(_grid(data, source, layout))


def _grid(data: bytes, source: str, layout: Layout) -> Grid:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{source} is an old .xls workbook, or has a password; save it as .xlsx or CSV"
        )
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data, source, layout)
    if data.startswith(b"PAR1"):
        return read_parquet(data, source, layout)
    text = decode(data, source)
    return (read_json if is_json(text) else read_delimited)(text, source, layout)
