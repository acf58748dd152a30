"""Python's functions of lists and dicts, where Numba lacks them or would differ."""

import sys
from math import inf
from typing import Any

from numba import types

from market.compiler.layout import stable_order
from market.compiler.runtime.arrays import assign, selected
from market.compiler.runtime.elementwise import array_like, dtype_of
from market.compiler.runtime.handles import Handle, by_literal, by_type, inlined, refuse
from market.compiler.runtime.memory import Dict, Memory, table, walked
from market.compiler.runtime.numbers import A_NUMBER, boxed, is_number, tag_of, tagged, to_float
from market.compiler.runtime.scalars import equal, exact, plus, present, whole
from market.compiler.state import BOOL, FLOAT, INT, NUMPY, SHARED
from market.numerics.compiling import allow_in_compiled_code

allow_in_compiled_code(stable_order)
# The types whose rounding Python's `sum` makes up for, as a bit for each tag.
_COMPENSATED = 1 << FLOAT if sys.version_info >= (3, 12) else 0
if sys.version_info >= (3, 14):
    _COMPENSATED |= 1 << INT | 1 << BOOL
_LISTS = types.List | Memory


@inlined
def listed(items: Any) -> Any:
    """`list(items)`."""
    found = []
    for item in walked(items):
        found.append(boxed(item))
    return found


@by_type
def length(items: Any) -> Any:
    """`len`."""
    if isinstance(items, types.Optional):
        return None
    return (lambda items: len(items.keys)) if isinstance(items, Dict) else lambda items: len(items)


@by_type
def fitting(items: Any, item: Any) -> Any:
    """An item for a list."""
    if not isinstance(items, _LISTS):
        return refuse(f"Only a list can change in this way. {SHARED}", items)
    kind = items.dtype.type if isinstance(items.dtype, types.Optional) else items.dtype
    if item in (kind, items.dtype):
        return lambda items, item: item
    return refuse("A list holds one kind of value, and one on self holds numbers.", item)


@inlined
def sized(items: Any, fewest: int, most: int) -> Any:
    """What is to be unpacked."""
    if not fewest <= len(items) <= most:
        raise ValueError
    return items


@by_literal
def spread_over(items: Any, count: Any) -> Any:
    """What a star spreads over so many arguments."""
    if isinstance(items, types.Optional) or not isinstance(count, types.IntegerLiteral):
        return None
    if isinstance(items, types.BaseTuple) and len(items) != count.literal_value:
        return refuse("Write the arguments out: a star fills only those that have no default.")
    return lambda items, count: sized(items, count, count)


@by_type
def sliced(items: Any, part: Any) -> Any:
    """`items[part]`, for a slice."""
    if isinstance(items, types.UniTuple):
        return lambda items, part: listed(items)[part]
    if isinstance(items, Memory):
        if items.kind == "deque":
            return refuse("A deque has no slices: write list(...) around it.")
        return lambda items, part: listed(items[part])
    return None if isinstance(items, types.Optional) else lambda items, part: items[part]


@by_literal
def sliced_at(items: Any, bounds: Any) -> Any:
    """`items[1:3]`, with the bounds as text. A tuple's slice is a tuple, whose kinds may differ."""
    if isinstance(items, types.Optional) or not isinstance(bounds, types.StringLiteral):
        return None
    if isinstance(items, types.BaseTuple):
        return eval(f"lambda items, bounds: items[{bounds.literal_value.replace(',', ':')}]")
    return eval(f"lambda items, bounds: sliced(items, slice({bounds.literal_value}))")


@by_type
def _new(value: Any) -> Any:
    return (lambda value: value) if is_number(value) else lambda value: value[:]


@by_type
def item_of(items: Any, key: Any) -> Any:
    """`items[key]`, but for a slice."""

    def of_dict(items: Any, key: Any) -> Any:
        at = position(items, key)
        if at < 0:
            raise KeyError
        return items.values[at]

    if isinstance(items, types.Optional):
        return None
    if isinstance(items, Dict) and items.keeps:
        return lambda items, key: set_default(items, key, _new(items.missing))
    if isinstance(items, Dict):
        return (lambda items, key: get(items, key, items.missing)) if items.has_default else of_dict
    if isinstance(items, types.Array) and isinstance(key, types.Array | types.List):
        return lambda items, key: selected(items, key)
    if isinstance(items, types.Array):  # To NumPy, a truth value is no position.
        return lambda items, key: items[whole(key) if tag_of(key) & INT else len(items)]
    return lambda items, key: items[whole(key)]


@by_literal
def item_at(items: Any, index: Any) -> Any:
    """`items[2]`."""
    if isinstance(items, types.Optional) or not isinstance(index, types.IntegerLiteral):
        return None
    if isinstance(items, types.BaseTuple):
        fixed = index.literal_value
        return lambda items, index: items[fixed]
    return lambda items, index: item_of(items, boxed(index))


@by_type
def put(item: Any, items: Any, key: Any) -> Any:
    """`items[key] = item`."""

    def in_dict(item: Any, items: Any, key: Any) -> None:
        at = position(items, key)
        if at < 0:
            items.keys.append(fitting(items.keys, key))
            items.values.append(fitting(items.values, item))
        else:
            items.values[at] = fitting(items.values, item)

    def in_list(item: Any, items: Any, key: Any) -> None:
        items[whole(key)] = fitting(items, item)

    if isinstance(items, types.Optional):
        return None
    if isinstance(items, types.Array):
        if not items.mutable:
            return refuse(SHARED)
        return lambda item, items, key: assign(item, items, key)
    return in_dict if isinstance(items, Dict) else in_list


@inlined
def position(items: Any, key: Any) -> int:
    """Of a key in a dict, or -1. The search is from the end, where the newest keys are."""
    for at in range(len(items.keys) - 1, -1, -1):
        if equal(items.keys[at], key):
            return at
    return -1


@inlined
def get(items: Any, key: Any, default: Any) -> Any:
    """`dict.get`."""
    at = position(items, key)
    return items.values[at] if at >= 0 else default


@inlined
def set_default(items: Any, key: Any, default: Any) -> Any:
    """`dict.setdefault`."""
    if position(items, key) < 0:
        put(default, items, key)
    return items.values[position(items, key)]


@inlined
def popped_or(items: Any, key: Any, default: Any) -> Any:
    """`dict.pop`, with a default."""
    return taken(items, key) if position(items, key) >= 0 else default


@inlined
def dict_of(pairs: Any) -> Any:
    """`dict(pairs)`."""
    found = table([key for key, _ in pairs[:0]], [value for _, value in pairs[:0]], None, False)
    for key, value in pairs:
        put(value, found, key)
    return found


@inlined
def no_numbers() -> Any:
    """An empty list that will hold numbers."""
    return [tagged(0, INT)][:0]


@inlined
def counted(keys: Any) -> Any:
    """`Counter(keys)`."""
    found = table(keys[:0], no_numbers(), tagged(0, INT), False)
    for key in keys:
        put(plus(item_of(found, key), tagged(1, INT)), found, key)
    return found


@by_type
def refill(items: Any, others: Any) -> Any:
    """`self.items = others`, where nothing else holds either of them."""

    def of_list(items: Any, others: Any) -> None:
        cleared(items)
        extend(items, others)

    def of_dict(items: Any, others: Any) -> None:
        refill(items.keys, others.keys)
        refill(items.values, others.values)

    def of_array(items: Any, others: Any) -> None:
        if len(items) != len(others) or dtype_of(items) != dtype_of(others):
            raise ValueError
        assign(others, items, slice(None))

    if isinstance(items, Memory) and items.kind != "deque" and isinstance(others, types.List):
        return of_list
    if all(isinstance(each, Dict) and not each.has_default for each in (items, others)):
        return of_dict
    if isinstance(items, types.Array) and isinstance(others, types.Array):
        return of_array
    return refuse("Change it in place, as with clear and extend.", others)


@inlined
def extend(items: Any, more: Any) -> None:
    """`list.extend`."""
    for item in listed(more):
        items.append(fitting(items, item))


@inlined
def index_of(items: Any, item: Any) -> int:
    """`list.index`."""
    for index, each in enumerate(walked(items)):
        if equal(each, item):
            return index
    raise ValueError


@inlined
def count_of(items: Any, item: Any) -> int:
    """`list.count`."""
    return len([1 for each in listed(items) if equal(each, item)])


def _counts_references(items: Any) -> bool:
    """For such items, Numba's `pop(index)` later frees one twice, and its `clear` frees none."""
    if not isinstance(items, types.List):
        return False
    kind = items.dtype.type if isinstance(items.dtype, types.Optional) else items.dtype
    return not (is_number(kind) or isinstance(kind, Handle))


@by_type
def popped(items: Any, index: Any) -> Any:
    """`list.pop`."""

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
def taken(items: Any, key: Any) -> Any:
    """`items.pop(key)`."""

    def from_dict(items: Any, key: Any) -> Any:
        at = position(items, key)
        if at < 0:
            raise KeyError
        popped(items.keys, at)
        return popped(items.values, at)

    if isinstance(items, types.Optional):
        return None
    return from_dict if isinstance(items, Dict) else lambda items, key: popped(items, whole(key))


@inlined
def delete(items: Any, part: Any) -> None:
    """`del items[a:b]`."""
    start, stop, _ = part.indices(len(items))
    for index in range(max(start, stop), len(items)):
        items[start + index - max(start, stop)] = items[index]
    for _ in range(start, stop):
        popped(items, -1)


@by_type
def append_left(items: Any, item: Any) -> Any:
    """`deque.appendleft`."""
    if isinstance(items, Memory):
        return lambda items, item: items.appendleft(fitting(items, item))
    return lambda items, item: items.insert(0, fitting(items, item))


@inlined
def reverse(items: Any) -> None:
    """`list.reverse`."""
    for index, item in enumerate(listed(items)):
        items[-1 - index] = fitting(items, item)


@by_type
def cleared(items: Any) -> Any:
    """`clear`, of a list, deque or dict."""

    def from_the_end(items: Any) -> None:
        while len(items):
            items.pop()

    if isinstance(items, types.Optional):
        return None
    if isinstance(items, Dict):
        return lambda items: (cleared(items.keys), cleared(items.values))[0]
    return from_the_end if _counts_references(items) else lambda items: items.clear()


@inlined
def remove(items: Any, item: Any) -> None:
    """`list.remove`."""
    popped(items, index_of(items, item))


@by_type
def added(left: Any, right: Any) -> Any:
    """`left + right`, for lists as well as numbers."""
    if all(isinstance(each, _LISTS) and "deque" not in each.name for each in (left, right)):
        return lambda left, right: listed(left) + listed(right)
    optional = isinstance(left, types.Optional) or isinstance(right, types.Optional)
    return None if optional else lambda left, right: plus(left, right)


@by_type
def increased(left: Any, right: Any) -> Any:
    """`left += right`, which changes a list in place."""
    if isinstance(left, types.Optional) or isinstance(right, types.Optional):
        return None
    if isinstance(left, _LISTS):
        if type(right) is types.Array:  # NumPy would add item to item.
            return refuse("Write extend in place of += here.")
        return lambda left, right: (extend(left, right), left)[1]
    return lambda left, right: updated(left, plus(left, right))


@by_type
def updated(old: Any, new: Any) -> Any:
    """What `x *= y` and the like leave in x. An array changes in place, for all who hold it."""
    if isinstance(old, types.Array):
        return (lambda old, new: (refill(old, new), old)[1]) if old.mutable else refuse(SHARED)
    return lambda old, new: new


@by_type
def contains(item: Any, items: Any) -> Any:
    """`item in items`."""

    def search(item: Any, items: Any) -> bool:
        for each in walked(items):  # noqa: SIM110
            if equal(item, boxed(each)):
                return True
        return False

    return (lambda item, items: False) if items == types.Tuple(()) else search


@inlined
def of_one_length(first: Any, second: Any) -> Any:
    """The second of two sequences, which `zip(strict=True)` holds to the first's length."""
    return walked(sized(second, len(first), len(first)))


@inlined
def total(items: Any, start: Any) -> Any:
    """From 3.12 on, Python adds back what rounding lost of its own floats: Neumaier's sum."""
    result, lost = present(start), 0.0
    compensated = 0 if tag_of(result) == BOOL else _COMPENSATED
    for item in items:
        if tag_of(item) & NUMPY:  # From here on the sum is NumPy's number, and plainly added.
            result, lost = _with_lost(result, lost), 0.0
        before, term = to_float(result), to_float(item)
        is_compensated = tag_of(result) == FLOAT and compensated >> tag_of(item) & 1 == 1
        result = plus(result, item)
        if is_compensated:
            large, small = (before, term) if abs(before) >= abs(term) else (term, before)
            lost += (large - to_float(result)) + small
    return _with_lost(result, lost)


@inlined
def _with_lost(result: Any, lost: float) -> Any:
    return tagged(exact(to_float(result) + lost), FLOAT) if 0 < abs(lost) < inf else result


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
    """`max` or `min` by keys, with a default."""
    return extreme(items, keys, greatest) if len(items) else default


@inlined
def sorted_by(items: Any, keys: Any, falling: bool) -> Any:
    """`sorted`, by keys that are worked out already."""
    found = items.copy()
    for rank, index in enumerate(stable_order(keys, falling)):
        found[rank] = items[index]
    return found


@by_type
def distinct(items: Any) -> Any:
    """The items of `set(items)`, in rising order."""

    def in_order(items: Any) -> Any:
        found = items[:0]
        for item in sorted_by(items, items, False):
            if not len(found) or found[-1] != item:
                found.append(item)
        return found

    return in_order if is_number(items.dtype) else refuse("Make a set of numbers only.")


@by_type
def emptied(items: Any) -> Any:
    """Take the items out of a list, as `list.sort` does while it works out the keys."""

    def take_all(items: Any) -> Any:
        held = listed(items)
        cleared(items)
        return held

    if not isinstance(items, _LISTS):
        return refuse("Write sorted(...) or np.sort(...).", items)
    return take_all


@inlined
def sort_by(items: Any, falling: bool, held: Any, keys: Any) -> None:
    """Put them back in order."""
    if len(items):  # A key has added to it.
        raise ValueError
    for index in stable_order(keys, falling):
        items.append(held[index])


@by_type
def copied(items: Any) -> Any:
    """A shallow copy."""

    def of_array(items: Any) -> Any:
        found = array_like(items, len(items))
        for index in range(len(items)):
            found[index] = items[index]
        return found

    if isinstance(items, Dict) or getattr(items, "kind", "") == "deque":
        return refuse("Write list(...), or a comprehension.")
    return of_array if isinstance(items, types.Array) else lambda items: listed(items)


@inlined
def plain_list(array: Any) -> Any:
    """`array.tolist()`."""
    return [plain(each) for each in array]


@by_type
def plain(item: Any) -> Any:
    """`item()`: a NumPy number as Python's."""
    if item == A_NUMBER:
        return lambda item: tagged(to_float(item), tag_of(item) & ~NUMPY)
    return lambda item: item


@inlined
def bisected(items: Any, value: Any, to_the_right: bool) -> int:
    """`bisect_right` or `bisect_left`."""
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
    """`list.insert`."""
    items.insert(whole(index), fitting(items, item))
