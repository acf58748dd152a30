"""Users' text in messages: safe to show, and not too long."""

from collections.abc import Mapping, Sequence
from typing import Any


def printable(text: object) -> str:
    """The text with control characters, which a terminal would obey, spelt out."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text))


def some(names: Sequence[str], most: int = 5) -> str:
    """The first few of them, for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def as_assignments(values: Mapping[Any, object]) -> str:
    """Such as "sellers.markup = 0.1, seed = 3", to say which cell or run is meant."""
    return ", ".join(f"{key} = {value}" for key, value in values.items())
