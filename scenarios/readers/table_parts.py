"""A long table, read some rows at a time, in memory that does not grow with the file."""

import io
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from itertools import chain, islice
from pathlib import Path

from scenarios.common.input_error import InputError
from scenarios.readers import delimited
from scenarios.readers.cell_grid import HEADER_WITHIN
from scenarios.readers.cell_memory import CellMemory
from scenarios.readers.columns import Layout
from scenarios.readers.compression import open_binary
from scenarios.readers.json_rows import is_json, read_json
from scenarios.readers.parquet import ParquetTable
from scenarios.readers.table import Table, table_of
from scenarios.storage.text import decode_blocks

Progress = Callable[[int, int], None]
# Bytes. The cells of a larger part no longer fit in the processor's cache. For the same reason,
# whoever holds a part lets it go before the next is made, which then takes the same memory.
PART = 1 << 15
_WHOLE_ONLY = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_parts(
    path: str | Path,
    layout: Layout,
    headless: delimited.Headless,
    progress: Progress | None = None,
    member: str = "",
) -> Iterator[Table]:
    """The rows that `read_table` gives, as one table or more. JSON and workbooks come whole.

    Text that opens with a row of numbers has no header, and gets that of `headless`.
    `member` is as for `open_binary`.
    """
    source = str(path)
    try:
        with open_binary(path, progress, member) as stream:
            if stream.peek(4).startswith(_WHOLE_ONLY):
                yield table_of(stream.read(), source, layout)
            elif stream.peek(4).startswith(b"PAR1"):
                yield from _of_parquet(path, stream, layout, progress)
            else:
                yield from _of_text(_text_blocks(stream, source), source, layout, headless)
    except MemoryError:
        raise InputError(f"{path} is too large to read in the memory that is free") from None


def _text_blocks(stream: io.BufferedReader, source: str) -> Iterator[str]:
    """The text of a stream, some whole lines at a time."""
    return decode_blocks(iter(lambda: stream.read(PART) + stream.readline(), b""), source)


def _of_parquet(
    path: str | Path, stream: io.BufferedReader, layout: Layout, progress: Progress | None
) -> Iterator[Table]:
    with Path(path).open("rb") if Path(path).is_file() else nullcontext() as file:
        is_bare = file and file.read(4) == b"PAR1"
        table = ParquetTable(
            file if file and is_bare else io.BytesIO(stream.read()), str(path), layout
        )
        memory = CellMemory()
        if not table.length:
            yield Table(table.empty)
        for grid in table.parts():
            yield Table(grid, memory)
            if progress:
                progress(grid.rows[-1], table.length)


def _of_text(
    blocks: Iterator[str], source: str, layout: Layout, headless: delimited.Headless
) -> Iterator[Table]:
    text = ""
    while text.count("\n") <= HEADER_WITHIN + 5 and (more := next(blocks, "")):
        text += more
    if is_json(text):
        yield Table(read_json("".join(chain([text], blocks)), source, layout))
        return
    cutter = delimited.Cutter(text, source, layout, headless)
    text = cutter.first_text
    memory = CellMemory()
    ahead, joined = next(blocks, ""), 1
    while True:
        try:
            table = Table(cutter.grid(text), memory)
            is_cut_short = bool(ahead) and ("." in text or "," in text) and table.hangs_on_its_mark
        except delimited.OpenQuoteError:
            if not ahead:
                raise
            is_cut_short = True
        if is_cut_short:
            text, joined = text + ahead + "".join(islice(blocks, joined - 1)), 2 * joined
        else:
            yield table
            del table
            if not ahead:
                return
            cutter.move_past(text)
            text, joined = ahead, 1
        ahead = next(blocks, "")
