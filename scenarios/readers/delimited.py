"""Tables as text, with commas, semicolons, tabs or bars between the cells."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

from scenarios.common.input_error import InputError
from scenarios.readers.cell_grid import HEADER_WITHIN, Grid, Row, grid_of, is_blank
from scenarios.readers.columns import Layout
from scenarios.readers.numbers import looks_numeric

Headless = Callable[[int], Sequence[str]]
"""The header that a file has left out, from the number of its columns."""

_DELIMITERS = ",;\t|"
_DECLARATION = re.compile(r'\s*"?sep *= *([^\w\s"]|\t)', re.IGNORECASE)


@contextmanager
def any_cell_size() -> Iterator[None]:
    """Lifts csv's limit of 131,072 characters, which the outline of one tract can pass."""
    usual = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(usual)


class Heading(NamedTuple):
    delimiter: str
    header: Row
    above: list[Row]


class OpenQuoteError(InputError):
    """The lines end inside a quoted cell."""


def read_delimited(text: str, source: str, layout: Layout) -> Grid:
    """The cells under the header, wherever that is and whatever parts the cells."""
    cutter = Cutter(text, source, layout, headless=None)
    return cutter.grid(cutter.first_text)


class Cutter:
    """Makes grids of a file's lines. `line` is the number of the next."""

    _last: Grid
    _width: int

    def __init__(self, start: str, source: str, layout: Layout, headless: Headless | None) -> None:
        if not start.strip():
            raise InputError(f"{source} is empty")
        first = start.lstrip().partition("\n")[0]
        self._header: Row | None = None
        self._above: list[Row] = []
        self._source, self._layout, self.line = source, layout, 1
        if headless and (delimiter := headless_delimiter(first)):
            filled = first.rstrip(f'{delimiter} "').count(delimiter) + 1
            blanks = [""] * (first.count(delimiter) + 1 - filled)  # Later rows may fill them.
            self._header = Row(1, [*headless(filled), *blanks])
        else:
            delimiter, found, self._above = find_heading(_lines(start), source, layout)
            self.line = found.number
        self._delimiter = delimiter
        self._positions: dict[str, int] = {}
        self.first_text = start.split("\n", self.line - 1)[-1]
        """`start`, from the header on."""

    def grid(self, text: str) -> Grid:
        if self._positions:
            columns = plain_columns(text, self._delimiter, self._width)
            # A row of blanks is no row, and shows as a blank in any column.
            if columns and all(map(str.strip, columns[next(iter(self._positions.values()))])):
                cells = {name: columns[at] for name, at in self._positions.items()}
                rows = range(self.line, self.line + len(columns[0]))
                return self._last._replace(rows=rows, columns=cells, is_all_text=True)
        below = records(_lines(text), self.line, self._delimiter, self._source, self._header)
        header = self._found = self._header or below.pop(0)
        grid = grid_of(self._source, self._above, header, below, self._layout)
        filled = [row for row in below if not row.blank]
        check_widths(header, filled, self._delimiter, self._source)
        self._last = grid._replace(usual_mark="." if self._delimiter == "," else None)
        return self._last

    def move_past(self, text: str) -> None:
        self.line += text.count("\n")
        if not self._positions:
            cells = self._found.cells
            self._header, self._above, self._width = self._found, [], len(cells)
            self._positions = self._layout.form_of(cells).locate(cells, self._source)


def _lines(text: str) -> list[str]:
    return [line + "\n" for line in text.split("\n")]


@any_cell_size()
def find_heading(lines: Sequence[str], source: str, layout: Layout) -> Heading:
    """The delimiter is the one that a `sep=` line declares, or else the one in the header."""
    declared = _DECLARATION.match(lines[0])
    candidates = [
        (delimiter, Row(start + 1, _first_record(lines[start : start + 5], delimiter)))
        for start in range(min(len(lines), HEADER_WITHIN))
        for delimiter in (declared[1] if declared else _DELIMITERS)
    ]
    (delimiter, found), most = candidates[0], 0
    for each, row in candidates:
        # Trying a row against every form is slow, and a number names no column.
        words = sum(bool(cell.strip("0123456789.- ")) for cell in map(str, row.cells))
        if words > most and (named := layout.likeness(row.cells)) > most:
            delimiter, found, most = each, row, named
    if not most:
        raise layout.no_header(source)
    above = [row for each, row in candidates if each == delimiter and row.number < found.number]
    return Heading(delimiter, found, above)


def _first_record(lines: Sequence[str], delimiter: str) -> list[str]:
    """Read leniently, since a title need not be valid CSV."""
    try:
        return next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []


@any_cell_size()
def records(
    lines: Sequence[str], first: int, delimiter: str, source: str, header: Row | None = None
) -> list[Row]:
    """Read strictly, since a stray quote would swallow the rows after it.

    The lines are numbered from `first`, and begin with the header unless that is given.
    """
    between = re.escape(delimiter)
    padded = re.compile(rf'((?:^|(?<={between})) *"(?:[^"]|"")*+") *(?={between}|$)')
    tidy = (padded.sub(r"\1", line) if '" ' in line else line for line in lines)
    reader = csv.reader(tidy, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, number = [], first
    try:
        for cells in reader:
            rows.append(Row(number, cells))
            start, number = number, first + reader.line_num
            if number == start + 1:
                continue
            # Two stray quotes, such as ditto marks, make valid CSV of one cell and the rows in it.
            gaps = len((header or rows[0]).cells) - 1
            spanned = [line for line in lines[start - first : number - first] if line.strip()]
            if gaps and spanned[1:] and all(line.count(delimiter) >= gaps for line in spanned):
                raise InputError(
                    f"{source}, row {start}: a quote opens a cell that takes in the rows down to "
                    f"row {number - 1}; remove the stray quotes"
                )
    except csv.Error as error:
        raise (OpenQuoteError if "end of data" in str(error) else InputError)(
            f"{source}, row {number}: a quoted cell does not end where it should ({error})"
        ) from None
    return rows


def check_widths(header: Row, rows: Sequence[Row], delimiter: str, source: str) -> None:
    """A cell too many means that one was split, and that those after it have shifted."""
    width = len(header.cells)
    # Some programs end every row with a delimiter. One row that does so may hold a split 10,5.
    spare_blanks = delimiter != "," or all(len(row.cells) > width for row in rows)
    for row in rows:
        spare = row.cells[width:]
        if spare and not (spare_blanks and all(map(is_blank, spare))):
            raise InputError(
                f"{source}, row {row.number}: there are {len(row.cells)} cells, but the header "
                f"has {width}; put quotes around any value that contains {delimiter!r}"
            )


def headless_delimiter(line: str) -> str | None:
    """The delimiter of a line that opens with four numbers, and so is no header."""
    for delimiter in reversed(_DELIMITERS):  # A comma may be the decimal mark.
        cells = _first_record([line], delimiter)[:4]
        if len(cells) == 4 and all(map(looks_numeric, cells)):
            return delimiter
    return None


def plain_columns(text: str, delimiter: str, width: int) -> list[list[Any]] | None:
    """The columns of whole lines, five times as fast as `records`. None if they need that."""
    if not delimiter.isascii() or width < 2:
        return None
    if '"' in text:
        gap, quotes = re.escape(delimiter), text.count('"')
        if 2 * len(re.findall(rf'"(?<![^{gap}\n]")[^"{gap}\n]*"(?![^{gap}\n])', text)) != quotes:
            return None
        text = text.replace('"', "")
    row = (delimiter * (width - 1) + "\n").encode()
    outline = text.encode(errors="replace").translate(None, _all_bytes_but(row))
    if not text.endswith("\n") or outline != row * (len(outline) // width):
        return None
    cells = text.replace("\n", delimiter).split(delimiter)
    return [cells[at:-1:width] for at in range(width)]


@cache
def _all_bytes_but(kept: bytes) -> bytes:
    return bytes(set(range(256)) - set(kept))
