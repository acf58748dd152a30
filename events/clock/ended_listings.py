"""The listings that have ended in the step under way."""

from typing import Any

import numpy as np

from city.homes import ENDED_LISTING
from market.numerics.arrays import Records


class EndedListings:
    """Records of sales, or of withdrawals. The next step writes over them."""

    def __init__(self) -> None:
        self.count = 0
        self._records = np.zeros(0, ENDED_LISTING)
        self._added: list[dict[str, Any]] = []
        """They become records all at once, which is far quicker than one by one."""

    def __getstate__(self) -> dict[str, Any]:
        return {"_records": self.so_far, "count": self.count, "_added": []}

    @property
    def so_far(self) -> Records:
        """Those that are filled in."""
        if self._added:
            records = self.room_for(len(self._added))
            for name in self._added[0]:
                records[name] = [added[name] for added in self._added]
            self.count += len(self._added)
            self._added = []
        return self._records[: self.count]

    def add(self, record: dict[str, Any]) -> None:
        """One more, by the names of its fields. All that are added together have the same."""
        self._added.append(record)

    def room_for(self, more: int) -> Records:
        """So many blank records. Add to `count` those that are then filled in."""
        if self.count + more > len(self._records):
            so_far = self._records[: self.count]
            self._records = np.zeros(2 * (self.count + more), ENDED_LISTING)
            self._records[: self.count] = so_far
        return self._records[self.count : self.count + more]
