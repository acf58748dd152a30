"""What the parts of one file have taught, so that the next is read alike, and sooner."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

_MOST_TEXTS = 5000


class _Meanings(dict[object, Any]):
    def __init__(self, read: Callable[[str], Any]) -> None:
        self._read = read

    def __missing__(self, cell: object) -> Any:
        if type(cell) is not str or len(self) >= _MOST_TEXTS:
            raise TypeError
        meaning = self[cell] = self._read(cell)
        return meaning


@dataclass
class CellMemory:
    marks: dict[str, str] = field(default_factory=dict)
    """The decimal mark of each column that has needed one."""
    _meanings: dict[object, _Meanings] = field(default_factory=dict)

    def recall(
        self, key: object, cells: Sequence[object], read: Callable[[str], Any]
    ) -> list[Any] | None:
        """`read` of each cell, called once for each text under `key`.

        None unless all are text, few differ and `read` raises no ValueError.
        """
        meanings = self._meanings.setdefault(key, _Meanings(read))
        try:
            if len(cells) < 2:
                return [meanings[cell] for cell in cells]
            return list(itemgetter(*cells)(meanings))  # In half the time of a loop or a map.
        except (TypeError, ValueError, ArithmeticError):
            return None
