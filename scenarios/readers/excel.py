"""Tables in Excel workbooks."""

import io
import re
import warnings
import zipfile
from contextlib import closing
from typing import Any
from xml.etree import ElementTree

from scenarios.common.input_error import InputError
from scenarios.readers.cell_grid import (
    HEADER_WITHIN,
    FailedFormula,
    Grid,
    Row,
    UncomputedFormula,
    grid_of,
)
from scenarios.readers.columns import Layout

# How a workbook stores a tab or a line end. openpyxl leaves it so.
_ESCAPED = re.compile("_x000([9AD])_")


class _Stale(float):
    """A formula's stored value, in a workbook that asks to be recalculated."""


def read_workbook(data: bytes, source: str, layout: Layout) -> Grid:
    """The one sheet that holds such a table. Notes on other sheets do no harm."""
    try:
        sheets = _sheets(data)
    except MemoryError:
        raise
    except Exception as error:  # A damaged workbook raises many kinds.
        raise InputError(
            f"{source} cannot be read as an Excel workbook ({error}); save it as .xlsx or CSV"
        ) from None
    headers = {
        title: max(rows[:HEADER_WITHIN], key=lambda row: layout.likeness(row.cells))
        for title, rows in sheets.items()
        if rows
    }
    likeness = {title: layout.likeness(header.cells) for title, header in headers.items()}
    if not any(likeness.values()):
        raise layout.no_header(source)
    tables = [
        title
        for title, header in headers.items()
        if likeness[title] > 1 and layout.is_complete(header.cells)
    ]
    if len(tables) > 1:
        raise InputError(
            f"{source}: sheets {tables[0]!r} and {tables[1]!r} both hold such a table; "
            "save the one that you mean in a file of its own"
        )
    title = tables[0] if tables else max(likeness, key=likeness.__getitem__)
    rows, header = sheets[title], headers[title]
    where = f"{source}, sheet {title!r}" if len(sheets) > 1 else source
    grid = grid_of(where, rows[: header.number - 1], header, rows[header.number :], layout)
    stale = [name for name, cells in grid.columns.items() if _Stale in map(type, cells)]
    warning = (
        f"{where}: the workbook asks to be recalculated, so the values stored for the formulas in "
        f"{', '.join(stale)} may be out of date; open it in a spreadsheet and save it"
    )
    return grid._replace(warnings=[warning] if stale else [])


def _sheets(data: bytes) -> dict[str, list[Row]]:
    from openpyxl import load_workbook

    trusted = not _asks_for_recalculation(data)
    with (
        warnings.catch_warnings(action="ignore"),  # They are about styles and extensions.
        closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as computed,
        closing(load_workbook(io.BytesIO(data), read_only=True)) as typed,
    ):
        return {s.title: _rows(s, typed[s.title], trusted) for s in computed.worksheets}


def _asks_for_recalculation(data: bytes) -> bool:
    """Read from the file itself, since openpyxl says yes wherever the file does not say."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return any(
            asked.get("fullCalcOnLoad") in ("1", "true")
            or (asked.get("calcOnSave") in ("0", "false") and asked.get("calcMode") == "manual")
            for name in archive.namelist()
            if re.fullmatch(r"[^/]*/?workbook\d*\.xml", name)
            for asked in ElementTree.fromstring(archive.read(name)).iterfind("{*}calcPr")
        )


def _rows(computed: Any, typed: Any, trusted: bool) -> list[Row]:
    from openpyxl.worksheet.cell_range import CellRange

    # Some programs record a sheet's size wrongly, which would cut rows off.
    computed.reset_dimensions()
    typed.reset_dimensions()
    rows: list[Row] = []
    # An array formula stands in its first cell alone, and the others look like plain values.
    arrays: list[tuple[CellRange, str]] = []
    for number, pair in enumerate(zip(computed.iter_rows(), typed.iter_rows(), strict=True), 1):
        formulas = {at: cell.value for at, cell in enumerate(pair[1]) if cell.data_type == "f"}
        arrays = [(span, text) for span, text in arrays if span.max_row >= number]
        arrays += [
            (CellRange(array.ref), getattr(array, "text", None) or "=")
            for array in formulas.values()
            if not isinstance(array, str)
        ]
        formulas |= {
            at: text for span, text in arrays for at in range(span.min_col - 1, span.max_col)
        }
        cells = [_value(cell, formulas.get(at), trusted) for at, cell in enumerate(pair[0])]
        rows.append(Row(number, cells))
    return rows


def _value(cell: Any, formula: str | None, trusted: bool) -> object:
    value = cell.value
    if formula is not None:
        # A program that cannot compute stores nothing, or 0. A spreadsheet marks an empty text.
        is_missing = (value is None and cell.data_type != "str") if trusted else not value
        if is_missing:
            return UncomputedFormula(formula)
        if not trusted and type(value) in (int, float):
            return _Stale(value)
    if cell.data_type == "e":
        return FailedFormula(value)
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return f"{value:0{len(cell.number_format)}}"  # As it is shown: 0012.
    if isinstance(value, str):
        return _ESCAPED.sub(lambda code: chr(int(code[1], 16)), value)
    return value
