"""What has happened on the continuous clock since the last publication."""

from typing import Any

import numpy as np

from events.recording import Deals
from market.arrays import Floats, Ints

_DEAL = np.dtype(
    [(name, float if kind == Floats else np.int64) for name, kind in Deals.__annotations__.items()]
)


class Interval:
    def __init__(self, places: int, classes: int) -> None:
        self.arrivals, self.priced_out, self.bids = [0] * classes, [0] * classes, [0] * places
        self.deals: list[tuple[Any, ...]] = []
        """Each has the fields of `Deals`."""
        self.expired: list[tuple[int, float]] = []
        """The place and the limit of each bid that ran out."""

    def demand(self) -> tuple[Ints, Ints, Ints]:
        return np.array(self.arrivals), np.array(self.priced_out), np.array(self.bids)

    def tape(self) -> Deals:
        rows = np.array(self.deals, _DEAL)
        columns: list[Any] = [rows[name].copy() for name in Deals._fields]
        return Deals(*columns)
