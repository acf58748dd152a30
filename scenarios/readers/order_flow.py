"""Opening a file of order flow, ours or LOBSTER's, to be read some rows at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from market.flow import Step
from market.orders import TERMS
from scenarios.common.input_error import InputError
from scenarios.readers import lobster_files
from scenarios.readers.lobster_flow import LobsterFlow
from scenarios.readers.order_columns import ORDER_LAYOUT
from scenarios.readers.order_file import order_steps
from scenarios.readers.table_parts import Progress, read_parts

_EITHER = replace(
    ORDER_LAYOUT,
    other_forms=(lobster_files.MESSAGE_LAYOUT,),
    headless="LOBSTER's messages need six numbers in the first row",
)
# Counted from 1970, the years 2001 to 2286 have this many digits in each unit.
_UNITS = {13: "milliseconds", 16: "microseconds", 19: "nanoseconds"}


class Flow(NamedTuple):
    source: str
    batches: Iterator[list[Step]]
    start: float
    terms: tuple[str, ...]
    """Those that its orders may have."""
    account: Mapping[str, int]
    """For LOBSTER's messages, counts that are whole once the batches have been read."""
    book_file: Path | None

    @property
    def warnings(self) -> list[str]:
        """What must be said wherever its quotes, spreads or depth are shown."""
        if not self.account or self.book_file:
            return []
        return [
            "quotes, spreads, price impact and depth cannot be trusted without LOBSTER's orderbook "
            "file, since the messages leave out the starting book and all beyond their levels; "
            "put it beside them"
        ]

    @property
    def unit(self) -> str:
        """The unit of its times, which are seconds unless they look like a finer clock's."""
        return _UNITS.get(len(str(int(self.start))), "seconds")

    @property
    def second(self) -> int:
        """One second, in the unit of the flow's times."""
        return 1 if self.unit == "seconds" else int(10 ** (len(str(int(self.start))) - 10))


def open_flow(
    path: str | Path,
    location: str | None = None,
    progress: Progress | None = None,
    *,
    integer_ids: bool = False,
) -> Flow:
    """Recognise a file's form, and start reading it."""
    parts = read_parts(
        path, _EITHER, lobster_files.message_header, progress, lobster_files.MESSAGES_IN_ARCHIVE
    )
    first = next(parts)
    account: Mapping[str, int] = {}
    if first.form is not lobster_files.MESSAGE_LAYOUT:
        batches = order_steps(first, parts, location, integer_ids=integer_ids)
        terms, book_file = tuple(name for name in TERMS if name in first.names), None
    elif location is not None or integer_ids:
        flag = "--integer-ids" if integer_ids else "--location"
        raise InputError(f"{first.source} holds LOBSTER's messages, for which {flag} has no use")
    else:
        first.warn_of_the_rest(first.names)
        terms, book_file = ("condition",), lobster_files.book_file_beside(Path(path))
        lobster = LobsterFlow(first.source, book_file)
        batches = lobster.batches(lobster_files.read_messages(chain([first], parts)))
        account = lobster.account
    batches = filter(None, batches)
    steps = next(batches, None)
    batches, start = (chain([steps], batches), steps[0][1]) if steps else (batches, 0.0)
    return Flow(first.source, batches, start, terms, account, book_file)
