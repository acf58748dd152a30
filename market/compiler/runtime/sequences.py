"""Python's functions of lists, where Numba lacks them or would differ."""

import sys
from math import inf
from typing import Any

from numba import types

from market.compiler.layout import stable_order
from market.compiler.runtime.handles import Handle, by_type, inlined, is_number, is_whole, refuse
from market.compiler.runtime.scalars import equal, exact, number, plus, whole
from market.numerics.compiling import allow_in_compiled_code

allow_in_compiled_code(stable_order)
_COMPENSATED = sys.version_info >= (3, 12)


@inlined
def listed(items: Any) -> Any:
    found = []
    for item in items:
        found.append(item)
    return found


@by_type
def fitting(items: Any, item: Any) -> Any:
    """An item for a list. Numba would cut a float down to fit a list of whole numbers."""
    if not isinstance(items, types.List):
        return refuse("Only a list that the hook made can change: keep the rest as numbers.")
    kind = items.dtype.type if isinstance(items.dtype, types.Optional) else items.dtype
    wider = is_number(item) and isinstance(kind, types.Float)
    if wider or item in (kind, items.dtype) or (is_whole(item) and kind == types.int64):
        return lambda items, item: item
    return refuse("A list holds one kind of value: start a list of prices with 0.0, not 0.", item)


@inlined
def extend(items: Any, more: Any) -> None:
    for item in listed(more):
        items.append(fitting(items, item))


@inlined
def index_of(items: Any, item: Any) -> int:
    for index, each in enumerate(items):
        if equal(each, item):
            return index
    raise ValueError


def _counts_references(items: Any) -> bool:
    """For such items, Numba's `pop(index)` later frees one twice, and its `clear` frees none."""
    if not isinstance(items, types.List):
        return False
    kind = items.dtype.type if isinstance(items.dtype, types.Optional) else items.dtype
    return not (is_number(kind) or isinstance(kind, Handle))


@by_type
def popped(items: Any, index: Any) -> Any:
    def from_the_end(items: Any, index: int) -> Any:
        item = items[index]
        for later in range(index % len(items) + 1, len(items)):
            items[later - 1] = items[later]
        items.pop()
        return item

    if isinstance(items, types.Optional):
        return None
    return from_the_end if _counts_references(items) else lambda items, index: items.pop(index)


@by_type
def cleared(items: Any) -> Any:
    def from_the_end(items: Any) -> None:
        while len(items):
            items.pop()

    if isinstance(items, types.Optional):
        return None
    return from_the_end if _counts_references(items) else lambda items: items.clear()


@inlined
def remove(items: Any, item: Any) -> None:
    popped(items, index_of(items, item))


@by_type
def increased(left: Any, right: Any) -> Any:
    if isinstance(left, types.Optional) or isinstance(right, types.Optional):
        return None
    if isinstance(left, types.List):
        if type(right) is types.Array:  # NumPy would add item to item.
            return refuse("Write extend in place of += here.")
        return lambda left, right: (extend(left, right), left)[1]
    return lambda left, right: plus(left, right)


@by_type
def contains(item: Any, items: Any) -> Any:
    def search(item: Any, items: Any) -> bool:
        for each in items:  # noqa: SIM110
            if equal(item, each):
                return True
        return False

    return (lambda item, items: False) if items == types.Tuple(()) else search


@inlined
def of_one_length(first: Any, second: Any) -> Any:
    if len(first) != len(second):
        raise ValueError
    return second


@by_type
def total(items: Any, start: Any, maybe_numpy: Any) -> Any:
    def plain(items: Any, start: Any, maybe_numpy: bool) -> Any:
        result = number(start)
        for item in items:
            result = plus(result, item)
        return result

    def compensated(items: Any, start: Any, maybe_numpy: bool) -> float:
        """Neumaier's sum, which Python uses from 3.12 on for its own floats, but not NumPy's."""
        result, lost = float(start), 0.0
        for item in items:
            before, result = result, exact(result + item)
            large, small = (before, item) if abs(before) >= abs(item) else (item, before)
            lost += (large - result) + small
        if abs(result) == inf or result + lost == result:
            return result
        if maybe_numpy:
            raise ValueError
        return result + lost

    return compensated if _COMPENSATED and isinstance(items.dtype, types.Float) else plain


@inlined
def extreme(items: Any, keys: Any, greatest: bool) -> Any:
    """The first item with the least, or the greatest, key."""
    best = 0
    for index in range(1, len(keys)):
        if keys[index] > keys[best] if greatest else keys[index] < keys[best]:
            best = index
    return items[best]


@inlined
def extreme_or(items: Any, keys: Any, greatest: bool, default: Any) -> Any:
    return extreme(items, keys, greatest) if len(items) else default


@inlined
def sorted_by(items: Any, keys: Any, falling: bool) -> Any:
    found = items.copy()
    for rank, index in enumerate(stable_order(keys, falling)):
        found[rank] = items[index]
    return found


@by_type
def distinct(items: Any) -> Any:
    def in_order(items: Any) -> Any:
        found = items[:0]
        for item in sorted_by(items, items, False):
            if not len(found) or found[-1] != item:
                found.append(item)
        return found

    return in_order if is_number(items.dtype) else refuse("Make a set of numbers only.")


@by_type
def emptied(items: Any) -> Any:
    def take_all(items: Any) -> Any:
        taken = items.copy()
        cleared(items)
        return taken

    return take_all if isinstance(items, types.List) else refuse("Write sorted(...) here.", items)


@inlined
def sort_by(items: Any, falling: bool, taken: Any, keys: Any) -> None:
    if len(items):  # A key has added to it.
        raise ValueError
    items.extend(taken)
    for rank, index in enumerate(stable_order(keys, falling)):
        items[rank] = taken[index]


@by_type
def copied(items: Any) -> Any:
    """A list on `self` is an array here, and its copy must be a list."""
    if isinstance(items, types.NestedArray | types.BaseTuple):
        return lambda items: listed(items)
    return lambda items: items.copy()


@inlined
def bisected(items: Any, value: Any, to_the_right: bool) -> int:
    low, high = 0, len(items)
    while low < high:
        middle = (low + high) // 2
        if not value < items[middle] if to_the_right else items[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def insert(items: Any, index: Any, item: Any) -> None:
    items.insert(whole(index), fitting(items, item))


@inlined
def put(item: Any, items: Any, index: Any) -> None:
    items[whole(index)] = fitting(items, item)
