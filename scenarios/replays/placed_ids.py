"""The ids that a flow has placed lately, to tell a slip from a cancel that only came late."""

import marshal
from collections.abc import Hashable
from typing import Any

from market import OrderBook

REMEMBERED = 50_000
"""The ids of at least so many orders that have gone."""


class _Generation:
    """Ids stay packed until one is looked for. Kept as objects, they slow the whole replay down."""

    def __init__(self) -> None:
        self.count = 0
        self._packed: list[bytes] = []
        self._unpacked: set[Hashable] = set()

    def add(self, ids: list[Any]) -> None:
        self.count += len(ids)
        self._packed.append(marshal.dumps(ids, 2))

    def __contains__(self, id: Hashable) -> bool:
        while id not in self._unpacked and self._packed:
            self._unpacked.update(marshal.loads(self._packed.pop()))
        return id in self._unpacked


class PlacedIds:
    """Append each id, which is text or a number, to `newest`. Now and then, `put_away`."""

    def __init__(self) -> None:
        self.newest: list[Hashable] = []
        self.has_forgotten = False
        self._young, self._old = _Generation(), _Generation()

    def __contains__(self, id: Hashable) -> bool:
        self._pack()
        return id in self._young or id in self._old

    def put_away(self, book: OrderBook) -> None:
        """Pack the latest ids, and forget the oldest once there are too many."""
        self._pack()
        if self._young.count > REMEMBERED + 2 * len(book):
            self.has_forgotten = self._old.count > 0
            self._old, self._young = self._young, _Generation()
            self._young.add([order.id for order in book.bids + book.asks])

    def _pack(self) -> None:
        if self.newest:
            self._young.add(self.newest)
            self.newest.clear()
