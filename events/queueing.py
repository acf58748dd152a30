"""The order in which a step's bids and asks reach their books."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from market.arrays import Floats, Ints

Draws = NDArray[np.uint32]


class Orders(NamedTuple):
    """A step's orders: first the `kept` asks that are in the books, then other asks, then bids."""

    place: Ints
    limit: Floats
    kept: int
    asks: int
    """The number of asks, kept ones included."""


def draw_for_queue(orders: int, rng: np.random.Generator) -> Draws:
    """32 random bits for each order."""
    raw: NDArray[np.uint64] = rng.bit_generator.random_raw((orders + 1) // 2)
    return raw.astype("<u8", copy=False).view("<u4")[:orders]


def line_up(orders: Orders, starts: Ints, draws: Draws) -> Ints:
    """The orders by place: kept asks as they stand, then the rest in a Fisher-Yates shuffle.

    `market.kernels.arrival.line_up` gives the same queue from the same draws.
    """
    queue = np.argsort(orders.place, kind="stable")
    kept = np.bincount(orders.place[: orders.kept], minlength=len(starts) - 1)
    first = (starts[:-1] + kept)[orders.place[queue]]
    slots = np.arange(len(queue))
    swap_with = np.where(slots < first, slots, first + (draws[queue] * (slots - first + 1) >> 32))
    shuffled = queue.tolist()
    for slot, other in enumerate(swap_with.tolist()):
        shuffled[slot], shuffled[other] = shuffled[other], shuffled[slot]
    return np.array(shuffled, np.int64)
