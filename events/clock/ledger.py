"""The listings that have ended in the step under way."""

from typing import Any

import numpy as np

from city.homes import ENDED_LISTING
from market.numerics.arrays import Records


class Ledger:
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

    def new_record(self) -> Any:
        """One more, to fill in."""
        if self.count == len(self._records):
            self.room_for(1)
        self.count += 1
        return self._records[self.count - 1]

    def room_for(self, more: int) -> Records:
        """So many blank records. Add to `count` those that are then filled in."""
        if self.count + more > len(self._records):
            self._records = np.append(self.so_far, np.zeros(self.count + 2 * more, ENDED_LISTING))
        return self._records[self.count : self.count + more]
