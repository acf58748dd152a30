"""Columns as the lines of a CSV file. Floats keep every bit, and no text runs as a formula."""

import re
from collections.abc import Iterable, Sequence
from types import NoneType
from typing import Any

from pydantic_core import to_json

from market.times import Instant
from scenarios.storage.formulas import escape

# An empty text is quoted too, which tells it from a missing value.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|\A\s|\s\Z|\A\Z')
_MAY_NEED_CARE = re.compile(r"""[\s",;'=+@]""")


def csv_lines(columns: Iterable[Sequence[Any]]) -> str:
    """The rows of these columns, each ending in a newline."""
    return "\n".join([*map(",".join, zip(*map(_cells, columns), strict=True)), ""])


def _cells(column: Sequence[Any]) -> Iterable[str]:
    """As `_cell` for each, but a long column takes a fraction of the time."""
    kinds = set(map(type, column))
    if kinds == {str} and all(column) and _is_plain(column):
        return column
    if kinds and kinds <= {int, float, NoneType} and (numbers := _plain_numbers(column)):
        return numbers
    # A table of texts needs values that are equal only if they are written alike: not 1 and 1.0.
    if all(issubclass(kind, str | bool | NoneType) for kind in kinds):
        return map({value: _cell(value) for value in set(column)}.__getitem__, column)
    return map(_cell, column)


def _plain_numbers(column: Sequence[float | None]) -> list[str] | None:
    """JSON's writer is five times as fast as `repr`, and differs only where that has exponents."""
    listed = to_json(column, inf_nan_mode="constants").replace(b"null", b"").replace(b"NaN", b"")
    is_tiny = b",0.0000" in b"," + listed.translate(None, b"[-")
    if is_tiny or listed.translate(None, b"0123456789.,-") != b"[]":
        return None
    return listed[1:-1].decode().split(",")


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
