"""A heap of orders in price-time priority: by key, and then by position.

Most orders in a city never trade, so the heap is wide, which makes adding cheap. Both operations
give the heap's new size.
"""

from market.numerics.arrays import Floats, Ints
from market.numerics.compiling import unsigned

_WIDTH = 8


def push(keys: Floats | Ints, orders: Ints, size: int, key: float, order: int) -> int:
    """Add to a heap of `size`. Orders come in order of arrival, so this one loses every tie."""
    slot = size
    while slot > 0:
        parent = (slot - 1) // _WIDTH
        if key >= keys[unsigned(parent)]:
            break
        keys[unsigned(slot)] = keys[unsigned(parent)]
        orders[unsigned(slot)] = orders[unsigned(parent)]
        slot = parent
    keys[unsigned(slot)], orders[unsigned(slot)] = key, order
    return size + 1


def pop(keys: Floats | Ints, orders: Ints, size: int) -> int:
    """Remove the first of a heap of `size`."""
    last, slot = size - 1, 0
    while True:
        best, key, order = last, keys[unsigned(last)], orders[unsigned(last)]
        for child in range(_WIDTH * slot + 1, min(_WIDTH * (slot + 1) + 1, last)):
            other_key, other = keys[unsigned(child)], orders[unsigned(child)]
            if (other_key < key) | ((other_key == key) & (other < order)):
                best, key, order = child, other_key, other
        keys[unsigned(slot)], orders[unsigned(slot)] = key, order
        if best == last:
            return last
        slot = best
