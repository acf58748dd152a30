"""Columns as the lines of a CSV file. Floats keep every bit, and no text runs as a formula."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from market.times import Instant
from scenarios.storage.formulas import escape

# An empty text is quoted too, which tells it from a missing value.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|\A\s|\s\Z|\A\Z')
_MAY_NEED_CARE = re.compile(r"""[\s",;'=+@]""")


def csv_lines(columns: Iterable[Sequence[Any]]) -> str:
    return "\n".join([*map(",".join, zip(*map(_cells, columns), strict=True)), ""])


def _cells(column: Sequence[Any]) -> Iterable[str]:
    """As `_cell` for each, but a long column of one type takes a fraction of the time."""
    kinds = set(map(type, column))
    if kinds == {str} and all(column) and _is_plain(column):
        return column
    # A table of texts needs values that are equal only if they are written alike: not 1 and 1.0.
    if len(kinds - {type(None)}) > 1 or not all(issubclass(kind, _ALIKE) for kind in kinds):
        return map(_cell, column)
    distinct = set(column)
    if Instant in kinds or (0 in distinct and "-0.0" in map(str, filter(_is_zero, column))):
        return map(_cell, column)
    spell = repr if kinds == {float} and (total := sum(distinct)) == total else _cell
    return map(dict(zip(distinct, map(spell, distinct), strict=True)).__getitem__, column)


_ALIKE = (str, int, float, type(None))


def _is_zero(value: object) -> bool:
    return value == 0


def _is_plain(texts: Sequence[str]) -> bool:
    joined = "|" + "|".join(texts)
    return "|-" not in joined and not _MAY_NEED_CARE.search(joined)


def _cell(value: object) -> str:
    if isinstance(value, Instant | int):
        return str(value)
    if isinstance(value, float):
        return float.__repr__(value) if value == value else ""
    if value is None:
        return ""
    text = escape(str(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
