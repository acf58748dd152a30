"""What every file format is read into: the cells under the columns that we want."""

from collections.abc import Sequence
from typing import NamedTuple

from scenarios.common.input_error import InputError
from scenarios.readers.columns import Layout, trimmed
from scenarios.readers.numbers import looks_numeric

# A header is looked for among this many rows at the top.
HEADER_WITHIN = 200


class Row(NamedTuple):
    number: int
    cells: Sequence[object]

    def cell(self, position: int) -> object:
        """None beyond the row's end."""
        return self.cells[position] if position < len(self.cells) else None

    @property
    def blank(self) -> bool:
        """Whether no cell holds anything."""
        return all(map(is_blank, self.cells))


class FailedFormula(str):
    """What a spreadsheet shows for one, such as #REF!. It is not a name."""


class UncomputedFormula(str):
    """A formula, as it was typed, whose value the file does not hold."""


class Grid(NamedTuple):
    source: str
    """The file, and the sheet if it has several."""
    rows: Sequence[int]
    """The number of each row, as the user's editor shows it."""
    columns: dict[str, list[object]]
    form: Layout
    """Which of the layout's forms the header has."""
    usual_mark: str | None = None
    """The decimal mark that the format implies, if the numbers themselves do not show one."""
    ignored: Sequence[str] = ()
    warnings: Sequence[str] = ()
    """What the user should be told of the values."""
    is_all_text: bool = False
    """Set where that is known without looking at each cell."""


def is_blank(cell: object) -> bool:
    """Whether a cell holds nothing, or only spaces."""
    return cell is None or (isinstance(cell, str) and not trimmed(cell))


def grid_of(
    source: str, above: Sequence[Row], header: Row, below: Sequence[Row], layout: Layout
) -> Grid:
    """The rows below the header, but for blank ones. Those above it must not be data."""
    form = layout.form_of(header.cells)
    positions = form.locate(header.cells, f"{source}, row {header.number}")
    positions |= {
        name: at for at, name in enumerate(form.names(header.cells)) if name in form.spare
    }
    rows = [row for row in below if not row.blank]
    numeric = [at for at in positions.values() if rows and looks_numeric(rows[0].cell(at))]
    for row in above:
        if len(numeric) > 1 and all(looks_numeric(row.cell(at)) for at in numeric):
            raise InputError(
                f"{source}, row {row.number}: this looks like data, but is above the header "
                f"in row {header.number}; move the header up"
            )
    columns = {name: [row.cell(at) for row in rows] for name, at in positions.items()}
    numbers = [row.number for row in rows]
    return Grid(source, numbers, columns, form, ignored=form.ignored(header.cells))
