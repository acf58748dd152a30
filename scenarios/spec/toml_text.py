"""Parsing TOML, with a message for all that `tomllib` lets through or does not explain."""

import re
import tomllib
import unicodedata
from typing import Any

from scenarios.common.input_error import InputError

_DEEPEST = 32
_MOST_DIGITS = 300  # So that any whole number can become a float.
_TOO_DEEP = f"lists or tables are nested more than {_DEEPEST} deep"
_TOO_LONG = f"a number has more than {_MOST_DIGITS} digits"
_PLACE = re.compile(r"at line (\d+), column (\d+)")
# What word processors and web pages put in place of ASCII.
_PLAIN = {**dict.fromkeys("“”„", '"'), **dict.fromkeys("‘’", "'"), **dict.fromkeys("−–—", "-")}


def parse_toml(text: str) -> dict[str, Any]:
    """Raises `TOMLDecodeError` for what is not TOML, and `InputError` for what is too much."""
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        raise
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError:
        raise InputError(_TOO_LONG) from None
    check_value(document)
    return document


def check_value(value: Any) -> None:
    """Refuse what Python could not walk through or print."""
    level = [value]
    for _ in range(_DEEPEST):
        if any(isinstance(each, int) and abs(each) >= 10**_MOST_DIGITS for each in level):
            raise InputError(_TOO_LONG)
        holders = {id(each): each for each in level if isinstance(each, dict | list | tuple)}
        level = [x for h in holders.values() for x in (h.values() if isinstance(h, dict) else h)]
        if not level:
            return
    raise InputError(_TOO_DEEP)


def explained(error: tomllib.TOMLDecodeError, text: str) -> str:
    """The error, with the name of a character on its line that only looks right."""
    place = _PLACE.search(str(error))
    if place is None:
        return str(error)
    line, column = text.split("\n")[int(place[1]) - 1], int(place[2]) - 1
    before_text = re.split("[\"'#]", line[column:])[0]  # In a string or a comment it does no harm.
    odd = next(filter(is_lookalike, before_text), None)
    return f"{error}; {named(odd)}" if odd else str(error)


def is_lookalike(character: str) -> bool:
    """Whether a character only looks like one that TOML knows, as a curly quote does."""
    return as_typed(character) != character


def as_typed(text: str) -> str:
    """The text with each character that looks like ASCII, or like nothing, as it looks."""
    unseen = ("Zs", "Zl", "Zp", "Cf")
    return "".join(
        "" if c != " " and unicodedata.category(c) in unseen else _PLAIN.get(c) or _narrow(c)
        for c in text
    )


def named(character: str) -> str:
    """What to tell the user about such a character."""
    name = unicodedata.name(character, "character").lower().replace("no-break", "non-breaking")
    return f"it has a {name} (U+{ord(character):04X}), as pasted text often does: type it again"


def _narrow(character: str) -> str:
    is_wide = unicodedata.east_asian_width(character) == "F"
    return unicodedata.normalize("NFKC", character) if is_wide else character
