"""Tables in JSON: a list of rows under a header, as the Census API gives, or of objects."""

import json
import re
from decimal import Decimal
from typing import Any

from scenarios.common.input_error import InputError
from scenarios.readers.cell_grid import Grid, Row, grid_of
from scenarios.readers.columns import Layout

_OPENING = re.compile(r'\s*(\[\s*[\[{]|\{)\s*"')


def is_json(text: str) -> bool:
    """Whether a text opens as JSON does."""
    return bool(_OPENING.match(text))


def read_json(text: str, source: str, layout: Layout) -> Grid:
    """Rows are counted from 1, with the header if there is one. NaN is a blank."""
    try:
        rows = json.loads(text, parse_float=Decimal, parse_constant=_constant)
        json.dumps(rows, ensure_ascii=False, default=str).encode()  # Half a surrogate pair fails.
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{source} cannot be read as JSON: {error}") from None
    kinds = set(map(type, rows)) if isinstance(rows, list) else set()
    if kinds not in ({list}, {dict}):
        raise InputError(f"{source} is JSON, but not a list of rows")
    first = 1
    if kinds == {dict}:
        keys = list(dict.fromkeys(key for row in rows for key in row))
        rows, first = [keys, *([row.get(key) for key in keys] for row in rows)], 0
    header, *below = (Row(number, cells) for number, cells in enumerate(rows, first))
    for row in below:
        if len(row.cells) != len(header.cells):
            raise InputError(
                f"{source}, row {row.number}: there are {len(row.cells)} cells, but the header "
                f"has {len(header.cells)}"
            )
    return grid_of(source, [], header._replace(number=1), below, layout)._replace(usual_mark=".")


def _constant(name: str) -> Any:
    return None if name == "NaN" else float(name)
