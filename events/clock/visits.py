"""On the continuous clock, buyers come and go within a step. This is how each visit stands."""

from typing import NamedTuple

import numpy as np

from market.numerics.arrays import Floats, Ints, in_one_piece

TO_COME, WAITING, HOUSED, EXPIRED, GONE = range(5)
"""A buyer's `state`. It is `GONE` once a publication has counted it."""
_VISIT = np.dtype([("id", "i8"), ("expires", "f8"), ("state", "i8")])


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
        self.records = np.empty(0, _VISIT)
        self._carried = 0

    @property
    def id(self) -> Ints:
        """That of its bid."""
        return self.records["id"]

    @property
    def state(self) -> Ints:
        """One of the five above."""
        return self.records["state"]

    @property
    def expires(self) -> Floats:
        """When its patience ends; 0 for one that never had to wait."""
        return self.records["expires"]

    def expect(self, count: int) -> Ints:
        """Add so many who are still to come. Gives their rows."""
        known = self.records
        self.records = np.zeros(len(known) + count, _VISIT)
        in_one_piece(self.records)[: len(known)] = in_one_piece(known)
        return np.arange(len(known), len(self.records))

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
        self.records = self.records.take(stay)
        self.state[self.state != WAITING] = GONE
        self._carried = len(stay)
        return stay
