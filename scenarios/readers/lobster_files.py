"""LOBSTER's two files: the messages, and the book's best levels after each of them."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from scenarios.common.input_error import InputError
from scenarios.readers.columns import Kind, Layout
from scenarios.readers.compression import names_in_archive
from scenarios.readers.numbers import looks_numeric
from scenarios.readers.table import Table
from scenarios.readers.table_parts import read_parts

NEW, CANCELLED, DELETED, EXECUTED, HIDDEN, CROSS, HALT = range(1, 8)
PER_DOLLAR = 10_000

Message = tuple[int, float, int, str, int, int, int]
"""Row, time, type, id, size, price and direction."""
Snapshot = tuple[int, ...]
"""For each level: the ask's price and size, and then the bid's. An empty one has the size 0."""

MESSAGE_LAYOUT = Layout(
    kinds={
        "time": Kind.NUMBER,
        "type": Kind.WHOLE,
        "order_id": Kind.TEXT,
        "size": Kind.WHOLE,
        "price": Kind.WHOLE,
        "direction": Kind.WHOLE,
    },
    required=("time", "type", "order_id", "size", "price", "direction"),
    aliases={"event_type": "type", "event": "type", "orderid": "order_id", "id": "order_id"}
    | {"tradedirection": "direction", "trade_direction": "direction"},
)
_OF_A_LEVEL = ("ask_price", "ask_size", "bid_price", "bid_size")
# What the name of each of those columns cannot say.
_BELIED_BY = tuple(
    f"{side}|{kind}"
    for side in ("bid|buy", "ask|sell|offer")
    for kind in ("size|vol|qty|quan", "price")
)
MESSAGES_IN_ARCHIVE, _BOOK_IN_ARCHIVE = r"_message_\d+\.", r"_orderbook_\d+\."


class _BookLayout(Layout):
    """Under a header of the user's own, the columns are in LOBSTER's order unless it says not."""

    def names(self, header: Sequence[object]) -> list[str]:
        names = super().names(header)
        filled = [name for name in names if name and not name.startswith("unnamed:")]
        is_belied = any(re.search(_BELIED_BY[at % 4], name) for at, name in enumerate(filled))
        is_data = len(filled) < len(_OF_A_LEVEL) or any(map(looks_numeric, header))
        if {*self.required} <= {*names} or is_belied or is_data:
            return names
        ours = iter(_book_header(len(filled)))
        return [next(ours) if name in filled else "" for name in names]


_BOOK_LAYOUT = _BookLayout(
    kinds={"ask_": Kind.WHOLE, "bid_": Kind.WHOLE},
    required=tuple(f"{name}_1" for name in _OF_A_LEVEL),
    headless="under any other, the columns must be in that order",
)
_TAKEN_FOR = "; a file with no header is taken for LOBSTER's messages, not its orderbook"


def message_header(width: int) -> list[str]:
    """Some files have a further column, which names the market maker."""
    return [*MESSAGE_LAYOUT.kinds, *map(str, range(7, width + 1))][:width]


def read_messages(parts: Iterator[Table]) -> Iterator[list[Message]]:
    """The messages of each part of a file, checked."""
    now = 0.0
    for table in parts:
        columns: list[list[Any]] = [
            table.times("time"),
            table.whole_numbers("type"),
            table.texts("order_id"),
            *map(table.whole_numbers, ("size", "price", "direction")),
        ]
        if len(table) and not _is_plainly_sound(now, *columns):
            for index, row in enumerate(zip(*columns, strict=True)):
                if fault := _fault(now, *row):
                    raise table.error(index, *fault)
                now = row[0]
        now = columns[0][-1] if len(table) else now
        yield list(zip(table.rows, *columns, strict=True))


def book_file_beside(messages: Path) -> Path | None:
    """The file of the same name but for "orderbook" in place of "message", however it is packed.

    It is the same file if that is an archive of both, as LOBSTER's downloads are.
    """
    packed = "\n".join(names_in_archive(messages))
    if all(re.search(each, packed, re.I) for each in (MESSAGES_IN_ARCHIVE, _BOOK_IN_ARCHIVE)):
        return messages
    if not (found := re.fullmatch(r"(.*)messages?([^.]*)(\..*)?", messages.name, re.IGNORECASE)):
        return None
    stem = re.escape(f"{found[1]}orderbook{found[2]}")
    ending = rf"{re.escape(found[3] or '')}|(\.csv|\.txt)?(\.(gz|bz2|xz|zst|lz4|zip))?"
    wanted = re.compile(f"{stem}({ending})", re.IGNORECASE)
    beside = sorted(path for path in messages.parent.iterdir() if wanted.fullmatch(path.name))
    return min(beside, key=lambda path: path.suffix != messages.suffix, default=None)


def read_snapshots(path: Path) -> Iterator[Snapshot]:
    """The book's best levels after each message, some rows at a time."""
    for table in read_parts(path, _BOOK_LAYOUT, _book_header, member=_BOOK_IN_ARCHIVE):
        names = _book_header(len(table.names))
        if len(names) % 4 or set(names) != set(table.names):
            raise InputError(
                f"{table.source} has {len(table.names)} columns, but an orderbook file has four "
                f"for each level: {', '.join(names[:4])}, and so on"
            )
        columns: list[list[Any]] = [*map(table.whole_numbers, names)]
        for name, column in zip(names, columns, strict=True):
            if None in column:
                raise table.error(column.index(None), name, "it is blank")
        _check_levels(table, names, columns)
        yield from zip(*columns, strict=True)


def _book_header(width: int) -> list[str]:
    return [f"{_OF_A_LEVEL[at % 4]}_{at // 4 + 1}" for at in range(width)]


def _check_levels(table: Table, names: list[str], columns: list[list[int]]) -> None:
    for name, prices, sizes in zip(names[::2], columns[::2], columns[1::2], strict=True):
        if min(prices, default=1) > 0 and min(sizes, default=0) >= 0:
            continue
        for index, (price, size) in enumerate(zip(prices, sizes, strict=True)):
            if size < 0 or (size and price <= 0):
                raise table.error(index, name, f"there cannot be {size} shares at {price}")


def _is_plainly_sound(now: float, *columns: list[Any]) -> bool:
    times, types, ids, sizes, prices, directions = columns
    return (
        all(map(all, (types, ids, sizes, prices, directions)))
        and None not in times
        and now <= times[0]
        and times == sorted(times)
        and set(types) <= {NEW, CANCELLED, DELETED, EXECUTED, HIDDEN}
        and set(directions) <= {1, -1}
        and min(min(sizes), min(prices)) > 0
    )


def _fault(
    now: float, time: float | None, type: int | None, id: str, *numbers: int | None
) -> tuple[str, str] | None:
    """The column that is wrong in a row, and why."""
    if time is None:
        return "time", "it is blank"
    if type is None or not NEW <= type <= HALT:
        return "type", f"a type is from 1 to 7, not {_shown(type)}{_TAKEN_FOR}"
    if time < now:
        return "time", f"{time!r} is before {now!r}; time starts at 0 and must not run back"
    size, price, direction = numbers
    if size is None or size < (type <= HIDDEN):
        return "size", f"a size must be 1 or more, not {_shown(size)}"
    if type > EXECUTED:
        return None
    if not id:
        return "order_id", "it is blank"
    if price is None or price < 1:
        return "price", f"a price must be 1 or more, in dollars times 10,000, not {_shown(price)}"
    if direction not in (1, -1):
        return "direction", f"a direction is 1 to buy or -1 to sell, not {_shown(direction)}"
    return None


def _shown(number: int | None) -> object:
    return "a blank" if number is None else number
