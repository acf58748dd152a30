"""Sorting orders into rounds, each in a random order of arrival."""

import numpy as np
from numpy.typing import NDArray

from market.arrays import Flags, Floats, Ints
from market.kernels.jit import kernel


@kernel
def line_up(
    round_of: Ints, limit: Floats, kept: int, asks: int, starts: Ints, draws: NDArray[np.uint32]
) -> tuple[Ints, Flags, Floats]:
    """The queue of orders, and in that order whether each is a bid, and its limit.

    The first `asks` orders are asks. The first `kept` of them go to the front of their rounds;
    every other order takes a random place among those behind them.
    """
    queue = np.empty(len(limit), np.int64)
    end = starts[:-1].copy()
    for order in range(kept):
        queue[end[round_of[order]]] = order
        end[round_of[order]] += 1
    first = end.copy()
    for order in range(kept, len(limit)):
        round_ = round_of[order]
        slot = end[round_]
        end[round_] = slot + 1
        other = first[round_] + (np.int64(draws[order]) * (slot - first[round_] + 1) >> 32)
        queue[slot] = queue[other]
        queue[other] = order
    is_bid, queued_limit = np.empty(len(limit), np.bool_), np.empty(len(limit))
    for slot in range(len(limit)):
        is_bid[slot], queued_limit[slot] = queue[slot] >= asks, limit[queue[slot]]
    return queue, is_bid, queued_limit
