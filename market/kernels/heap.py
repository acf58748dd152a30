"""A binary heap of orders in price-time priority: by key, and then by position."""

from market.arrays import Floats, Ints
from market.kernels.jit import helper


@helper
def push(keys: Floats, orders: Ints, size: int, key: float, order: int) -> None:
    """Add to a heap of `size`. Orders come in order of arrival, so this one loses every tie."""
    slot = size
    while slot > 0 and key < keys[(slot - 1) >> 1]:
        parent = (slot - 1) >> 1
        keys[slot], orders[slot] = keys[parent], orders[parent]
        slot = parent
    keys[slot], orders[slot] = key, order


@helper
def pop(keys: Floats, orders: Ints, size: int) -> None:
    """Remove the first of a heap of `size`."""
    last = size - 1
    key, order = keys[last], orders[last]
    slot, child = 0, 1
    while child < last:
        right = child + 1
        child += (keys[right] < keys[child]) | (
            (keys[right] == keys[child]) & (orders[right] < orders[child])
        )
        if key < keys[child] or (key == keys[child] and order <= orders[child]):
            break
        keys[slot], orders[slot] = keys[child], orders[child]
        slot, child = child, 2 * child + 1
    keys[slot], orders[slot] = key, order
