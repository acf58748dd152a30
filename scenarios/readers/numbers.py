"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5 or 1'234.5.

Only the likes of 1.234 and 1,234 can be read in two ways. The rest of the file decides those.
"""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

from scenarios.readers.columns import Kind, trimmed

MARKS = {".": "point", ",": "comma"}

_LOOKALIKES = str.maketrans({"−": "-", "’": "'", "\u00a0": " ", "\u202f": " ", "\u2009": " "})
# East Asian keyboards type full-width digits and signs.
_LOOKALIKES |= {ord(narrow) + 0xFEE0: narrow for narrow in "0123456789+-.,"}


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '])\d{{3}}(?:(?P=gap)\d{{3}})*"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if other == "," else ""
    digits = rf"(?:\d+|{grouped}{lakhs})(?:[{mark}]\d*)?"
    scientific = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d{{1,4}})?"
    return re.compile(rf"[+-]?(?:{scientific}|{digits})", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(text: str) -> dict[str, Decimal]:
    """The value of the text under each decimal mark that makes it a number.

    >>> readings("1.234")
    {'.': Decimal('1.234'), ',': Decimal('1234')}
    """
    text = trimmed(text).translate(_LOOKALIKES)
    return {
        mark: Decimal(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def in_plain_form(texts: Sequence[str], mark: str | None) -> Sequence[str] | None:
    """The texts as `float` reads them, or None if any may need `readings`. `mark` must be sure."""
    joined = "|".join(texts)
    others = joined.encode(errors="replace").translate(None, b"0123456789|+-eE ")
    if others.strip((mark or "|").encode()) or joined.count("|") != len(texts) - 1:
        return None
    return joined.replace(",", ".").split("|") if others and mark == "," else texts


def looks_numeric(cell: object) -> bool:
    """Whether a cell is a number, or can be read as one."""
    return bool(readings(cell)) if isinstance(cell, str) else isinstance(cell, int | float)


def marks_shown(cells: Iterable[dict[str, Decimal]]) -> set[str]:
    """The decimal marks of the cells, given as their readings, that allow only one."""
    return {mark for cell in cells if len(cell) == 1 for mark in cell}


def marks_implied(cells: Iterable[dict[str, Decimal]], kind: Kind) -> set[str]:
    """The same once impossible values are ruled out: 1.234 dwellings, or 1,234 degrees."""
    return marks_shown(
        {mark: value for mark, value in cell.items() if _possible(value, kind)} for cell in cells
    )


def _possible(value: Decimal, kind: Kind) -> bool:
    if kind is Kind.WHOLE:
        return value == value.to_integral_value()
    return kind is not Kind.DEGREES or abs(value) <= 360
