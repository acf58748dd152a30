"""Writing to the terminal. Users' text is shown as it is, never read as markup or controls."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from time import monotonic

# A bar appears only once the work has taken this many seconds.
_PATIENCE = 1.0


def printable(text: object) -> str:
    """The text with control characters, which a terminal would obey, spelt out."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text))


def say(text: str = "") -> None:
    """A result, on standard output."""
    print(printable(text))


def note(text: str) -> None:
    """Progress or a warning, on standard error."""
    print(printable(text), file=sys.stderr)


def complain(text: str) -> None:
    note(f"error: {text}")


def figure(value: object) -> str:
    """A value for a table: a float to five significant digits, and a dash for none."""
    if value is None or value != value:
        return "-"
    return (
        f"{value:.5g}"
        if isinstance(value, float) and abs(value) < 1e5
        else (
            f"{value:.0f}" if isinstance(value, float) and abs(value) < 1e15 else printable(value)
        )
    )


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


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function of (done, total) that draws a bar with the time left, on long work only."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=console, redirect_stdout=False)
    started = monotonic()

    def update(done: int, total: int) -> None:
        if not bar.task_ids:
            bar.add_task(label, total=total, completed=done)
        bar.update(bar.task_ids[0], completed=done, total=total)
        if monotonic() - started > _PATIENCE:
            bar.start()

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()
