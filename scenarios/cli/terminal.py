"""Writing to the terminal. Users' text is shown as it is, never read as markup or controls."""

import sys
from collections.abc import Callable, Iterable, Sequence
from functools import cache

from scenarios.common.printing import printable


def say(text: str = "") -> None:
    """A result, on standard output."""
    print(printable(text))


def note(text: str) -> None:
    """Progress or a warning, on standard error."""
    print(printable(text), file=sys.stderr)


def warner() -> Callable[[str], None]:
    """A function that shows a warning, unless it has shown the same before."""
    return cache(lambda text: note(f"warning: {text}"))


def complain(text: str) -> None:
    """Show an error."""
    note(f"error: {text}")


def figure(value: object) -> str:
    """A value for a table: a float to five significant digits, and a dash for none."""
    if value is None or value != value:
        return "-"
    if not isinstance(value, float):
        return printable(value)
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.5g}"


def show_table(header: Sequence[str] | None, rows: Iterable[Sequence[object]]) -> None:
    """Aligned columns. No cell is ever cut short, however narrow the terminal is."""
    from rich.cells import cell_len

    lines = [[figure(cell) for cell in row] for row in ([header, *rows] if header else rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    if header:
        lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        cells = (cell + " " * (w - cell_len(cell)) for cell, w in zip(line, widths, strict=True))
        say("  ".join(cells).rstrip())
