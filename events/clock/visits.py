"""On the continuous clock, buyers come and go within a step. This is how each visit stands."""

from typing import NamedTuple

import numpy as np

from market.numerics.arrays import Floats, Ints

TO_COME, WAITING, HOUSED, EXPIRED, GONE = range(5)
"""A buyer's `state`. It is `GONE` once a publication has counted it."""


class ComingBuyers(NamedTuple):
    """Those who will come before the step ends."""

    rows: Ints
    """In the table of buyers."""
    times: Floats
    priced_out_classes: Ints
    """Those who can afford no place have no row."""
    priced_out_times: Floats


class Visits:
    """More columns of the table of buyers. Those who came in earlier steps are first, by id."""

    def __init__(self) -> None:
        self.id = np.empty(0, np.int64)
        self.state = np.empty(0, np.int8)
        self.expires = np.empty(0)
        """When its patience ends; 0 for one that never had to wait."""
        self._carried = 0

    def expect(self, count: int) -> Ints:
        """Add so many who are still to come. Gives their rows."""
        known = len(self.id)
        self.id = np.concatenate((self.id, np.zeros(count, np.int64)))
        self.state = np.concatenate((self.state, np.full(count, TO_COME, np.int8)))
        self.expires = np.concatenate((self.expires, np.zeros(count)))
        return np.arange(known, known + count)

    def waiting(self) -> dict[int, int]:
        """The row of each buyer whose bid stands, by its id."""
        (rows,) = (self.state == WAITING).nonzero()
        return dict(zip(self.id[rows].tolist(), rows.tolist(), strict=True))

    def carried_expiries(self) -> Floats:
        """`expires`, for those who came in earlier steps."""
        return self.expires[: self._carried]

    def carry_over(self, now: float) -> Ints:
        """Keep those whose patience lasts into the next step. Gives the rows that they had."""
        (stay,) = (self.expires >= now).nonzero()
        stay = stay[self.id[stay].argsort()]
        self.id = self.id[stay]
        self.state = self.state[stay]
        self.state[self.state != WAITING] = GONE
        self.expires = self.expires[stay]
        self._carried = len(stay)
        return stay
