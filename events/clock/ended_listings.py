"""The listings that have ended in the step under way."""

from operator import itemgetter
from typing import Any

import numpy as np

from city.homes import ENDED_LISTING
from market.numerics.arrays import Records

_BLANK = dict.fromkeys(ENDED_LISTING.names or (), 0)
_in_order = itemgetter(*_BLANK)


class EndedListings:
    """Records of sales, or of withdrawals. The next step writes over them."""

    def __init__(self) -> None:
        self.count = 0
        self._records = np.zeros(0, ENDED_LISTING)

    def __getstate__(self) -> dict[str, Any]:
        return {"count": self.count, "_records": self.so_far}

    @property
    def so_far(self) -> Records:
        """Those that are filled in."""
        return self._records[: self.count]

    def add(self, record: dict[str, Any]) -> None:
        """One more, by the names of its fields."""
        if self.count == len(self._records):
            self.room_for(1)
        self._records[self.count] = _in_order(_BLANK | record)
        self.count += 1

    def room_for(self, more: int) -> Records:
        """So many blank records. Add to `count` those that are then filled in."""
        if self.count + more > len(self._records):
            so_far = self.so_far
            self._records = np.zeros(2 * (self.count + more), ENDED_LISTING)
            self._records[: self.count] = so_far
        return self._records[self.count : self.count + more]
