"""NumPy's everyday functions, with each operation in NumPy's order, so that they round alike.

Where NumPy would warn and give NaN, as for the mean of nothing, these give up.
"""

from functools import partial
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from market.compiler.layout import stable_order
from market.compiler.runtime.elementwise import (
    array_like,
    as_array,
    broadcast,
    dtype_of,
    elementwise,
    itemwise,
    joint_size,
    new_array,
    size_of,
)
from market.compiler.runtime.handles import by_type, inlined, not_inlined
from market.compiler.runtime.memory import same_value, walked
from market.compiler.runtime.numbers import is_number, tag_of, tagged, to_float
from market.compiler.runtime.scalars import (
    divided,
    exact,
    is_float,
    minus,
    outcome,
    plus,
    times,
    to_int,
    whole,
)
from market.compiler.state import BOOL, FLOAT, INT, NUMPY

_BLOCK, _BUFFER = 128, 8192


@intrinsic  # type: ignore[untyped-decorator]
def read_only(typing: Any, array: Any) -> Any:
    """The same array, which may not be written to."""
    return array.copy(readonly=True)(array), same_value


@inlined
def cast(number: Any, tag: int) -> Any:
    """As an item of an array of that dtype."""
    value = to_float(number)
    if tag & FLOAT != FLOAT:
        value = float(to_int(value) if tag & INT else value != 0)
    return tagged(value, tag | NUMPY)


@not_inlined
def as_type(items: Any, tag: int) -> Any:
    """A new array. A `tag` of -1 keeps the dtype."""
    array = as_array(items)
    found = new_array(len(array), dtype_of(array) if tag < 0 else tag)
    for index in range(len(array)):
        found[index] = cast(array[index], dtype_of(found))
    return found


@not_inlined
def converted(items: Any, tag: int) -> Any:
    """`np.asarray`, which gives an array itself if it has the dtype."""
    array = as_array(items)
    return array if tag < 0 or dtype_of(array) == tag | NUMPY else as_type(array, tag)


@not_inlined
def whole_numbers(values: Any) -> Any:
    """From one of Numba's own arrays."""
    found = new_array(len(values), INT)
    for index in range(len(values)):
        found[index] = tagged(values[index], NUMPY | INT)
    return found


@not_inlined
def _floats(array: Any) -> Any:
    found = np.empty(len(array))
    for index in range(len(array)):
        found[index] = to_float(array[index])
    return found


@not_inlined
def nonzero(items: Any) -> Any:
    """`np.flatnonzero`."""
    return whole_numbers([index for index in range(len(items)) if to_float(items[index])])


@not_inlined
def _positions(array: Any, chooser: Any) -> Any:
    """From a mask, or from positions."""
    given = as_array(chooser)
    if dtype_of(given) != NUMPY | BOOL:
        return given
    if len(given) != len(array):
        raise IndexError
    return nonzero(given)


@not_inlined
def selected(array: Any, chooser: Any) -> Any:
    """`array[chooser]`, for positions or a mask."""
    positions = _positions(array, chooser)
    found = array_like(array, len(positions))
    for index in range(len(positions)):
        found[index] = array[whole(positions[index])]
    return found


@by_type
def assign(value: Any, array: Any, key: Any) -> Any:
    """`array[key] = value`."""

    def at_one(value: Any, array: Any, key: Any) -> None:
        array[whole(key) if tag_of(key) & INT else len(array)] = cast(value, dtype_of(array))

    def at_many(value: Any, array: Any, key: Any) -> None:
        positions = as_type(_positions(array, key), -1)
        values = as_type(broadcast(value, len(positions)), dtype_of(array))
        for index in range(len(positions)):
            array[whole(positions[index])] = values[index]

    if isinstance(key, types.SliceType):
        return lambda value, array, key: assign(
            value, array, whole_numbers(np.arange(len(array))[key])
        )
    return at_one if is_number(key) else at_many


@not_inlined
def _block_sum(values: Any) -> Any:
    """Eight running sums, and then the rest."""
    found, rest = 0.0, len(values) - len(values) % 8
    if rest:
        r = values  # They are a copy, so the first eight can hold the sums.
        for index in range(8, rest):
            r[index % 8] += values[index]
        found = ((r[0] + r[1]) + (r[2] + r[3])) + ((r[4] + r[5]) + (r[6] + r[7]))
    for value in values[rest:]:
        found += value
    return found


@not_inlined
def np_sum(items: Any) -> Any:
    """NumPy halves the array until each part is a block, and adds the parts' sums in pairs."""
    array = as_array(items)
    values, sums, parts = _floats(array), [0.0], [(0, len(array))]
    if len(values) > _BUFFER:  # Beyond it, the order depends on how the array lies in memory.
        raise ValueError
    while parts:
        start, count = parts.pop()
        if count < 0:
            last = sums.pop()
            sums[-1] += last
        elif count <= _BLOCK:
            sums.append(_block_sum(values[start : start + count]))
        else:
            half = count // 2 - count // 2 % 8
            for part in ((0, -1), (start + half, count - half), (start, half)):
                parts.append(part)
    for value in values[: 0 if dtype_of(array) == NUMPY | FLOAT else len(values)]:
        exact(value * len(values))  # So no sum of some of the whole numbers was rounded.
    return outcome(sums[0] + sums[1], dtype_of(array) | INT)


@not_inlined
def mean(items: Any) -> Any:
    """`np.mean`."""
    return divided(np_sum(items), tagged(len(items), INT))


@by_type
def average(items: Any, weights: Any) -> Any:
    """`np.average`."""

    def weighted(items: Any, weights: Any) -> Any:
        if len(items) != len(weights):
            raise TypeError
        return divided(np_sum(times(as_type(items, FLOAT), weights)), np_sum(weights))

    return (lambda items, weights: mean(items)) if weights == types.none else weighted


@not_inlined
def variance(items: Any, ddof: Any) -> Any:
    """`np.var`."""
    gaps = minus(as_array(items), mean(items))
    return divided(np_sum(times(gaps, gaps)), tagged(max(len(items) - whole(ddof), 0), INT))


@not_inlined
def argsort(items: Any) -> Any:
    """A stable `np.argsort`."""
    return whole_numbers(stable_order(_floats(as_array(items)), False))


@not_inlined
def argsort_without_ties(items: Any) -> Any:
    """NumPy's usual sort, for a rule that draws, whose keys are likely to differ."""
    if len(unique(items)) < len(items):
        raise ValueError
    return argsort(items)


@not_inlined
def np_sort(items: Any) -> Any:
    """`np.sort`."""
    return selected(as_array(items), argsort(items))


@not_inlined
def unique(items: Any) -> Any:
    """`np.unique`."""
    ranked = np_sort(items)
    firsts = [at for at in range(len(ranked)) if at == 0 or ranked[at] != ranked[at - 1]]
    return selected(ranked, whole_numbers(firsts))


@not_inlined
def middle(ranked: Any) -> Any:
    """`statistics.median`, of a sorted list."""
    half = len(ranked) // 2
    if len(ranked) % 2:
        return ranked[half]
    return divided(plus(ranked[half - 1], ranked[half]), tagged(2, INT))


@not_inlined
def _quantile(ranked: Any, share: Any) -> Any:
    place = (len(ranked) - 1) * to_float(share)
    if not 0 <= to_float(share) <= 1:
        raise ValueError
    low, high = to_float(ranked[int(place)]), to_float(ranked[min(int(place) + 1, len(ranked) - 1)])
    gap, past = exact(high - low), place - int(place)
    value = low + gap * past if past < 0.5 else high - gap * (1 - past)
    return outcome(value, dtype_of(ranked) | tag_of(share))


@not_inlined
def _search(ranked: Any, value: Any, to_the_right: bool) -> Any:
    count = 0
    for index in range(len(ranked)):
        if index and ranked[index] < ranked[index - 1]:  # The answer would depend on the method.
            raise ValueError
        count += ranked[index] <= value if to_the_right else ranked[index] < value
    return tagged(count, NUMPY | INT)


def _for_each(function: Any, tag: int) -> Any:
    """A function of an array and a number, for many numbers too. `tag` is then the dtype."""

    def of_many(items: Any, values: Any) -> Any:
        array, given = as_array(items), as_array(values)
        found = new_array(len(given), tag)
        for index in range(len(given)):
            found[index] = function(array, given[index])
            if tag_of(found[index]) != tag | NUMPY:
                raise TypeError
        return found

    def choose(items: Any, values: Any) -> Any:
        if isinstance(values, types.Optional):
            return None
        if is_number(values):
            return lambda items, values: function(as_array(items), values)
        return of_many

    return by_type(choose)


quantile = _for_each(_quantile, FLOAT)
search_left = _for_each(inlined(lambda ranked, value: _search(ranked, value, False)), INT)
search_right = _for_each(inlined(lambda ranked, value: _search(ranked, value, True)), INT)


@not_inlined
def cumsum(items: Any) -> Any:
    """`np.cumsum`."""
    found = as_type(items, dtype_of(as_array(items)) | INT)
    for index in range(1, len(found)):
        found[index] = plus(found[index - 1], found[index])
    return found


@not_inlined
def diff(items: Any) -> Any:
    """`np.diff`."""
    return minus(as_array(items)[1:], as_array(items)[:-1])


@not_inlined
def repeat(items: Any, counts: Any) -> Any:
    """`np.repeat`."""
    array = broadcast(items, size_of(items))
    each = broadcast(counts, len(array))
    for count in each:
        if whole(count) < 0:
            raise ValueError
    return selected(
        array, whole_numbers([at for at in range(len(each)) for _ in range(whole(each[at]))])
    )


@not_inlined
def concatenate(parts: Any) -> Any:
    """`np.concatenate`."""
    tag, values = 0, [tagged(0, INT)][:0]
    for part in walked(parts):
        tag |= dtype_of(part)
        values.extend([each for each in part])  # noqa: C416
    return as_type(values, tag)


@not_inlined
def arange(start: Any, stop: Any, step: Any) -> Any:
    """`np.arange`."""
    first, tag = to_float(start), tag_of(start) | tag_of(stop) | tag_of(step) | INT
    found = new_array(max(to_int(np.ceil((to_float(stop) - first) / to_float(step))), 0), tag)
    second = first + to_float(step)
    for index in range(len(found)):
        found[index] = outcome(
            second if index == 1 else first + index * (second - first), tag | NUMPY
        )
    return found


@not_inlined
def linspace(start: Any, stop: Any, count: Any) -> Any:
    """`np.linspace`."""
    found, first = new_array(whole(count), FLOAT), to_float(start)
    width, steps = to_float(stop) - first, max(len(found) - 1, 1)
    for index in range(len(found)):
        part = index * (width / steps) if width / steps else index / steps * width
        found[index] = outcome(to_float(stop) if index == steps else part + first, NUMPY | FLOAT)
    return found


@not_inlined
def where(tests: Any, if_true: Any, if_false: Any) -> Any:
    """`np.where`, with three arguments."""
    count = joint_size(len(tests), joint_size(size_of(if_true), size_of(if_false)))
    chosen = broadcast(tests, count)
    one = broadcast(if_true, count)
    other = broadcast(if_false, count)
    found = new_array(count, dtype_of(one) | dtype_of(other))
    for at in range(count):
        found[at] = cast(one[at] if to_float(chosen[at]) else other[at], dtype_of(found))
    return found


@not_inlined
def arg_extreme(items: Any, greatest: bool) -> Any:
    """`np.argmax` or `np.argmin`."""
    found, best = 0, items[0]
    for index in range(len(items)):
        if items[index] > best if greatest else items[index] < best:
            found, best = index, items[index]
    return tagged(found, NUMPY | INT)


@not_inlined
def np_extreme(items: Any, greatest: bool) -> Any:
    """`np.max` or `np.min`."""
    return as_array(items)[whole(arg_extreme(items, greatest))]


@not_inlined
def np_all(items: Any) -> Any:
    """`np.all`."""
    return tagged(len(nonzero(items)) == len(items), NUMPY | BOOL)


@partial(elementwise, lists_too=True)
def minimum(left: Any, right: Any) -> Any:
    """`np.minimum` of two numbers."""
    return tagged(min(to_float(left), to_float(right)), tag_of(left) | tag_of(right) | NUMPY)


@partial(elementwise, lists_too=True)
def maximum(left: Any, right: Any) -> Any:
    """`np.maximum` of two numbers."""
    return tagged(max(to_float(left), to_float(right)), tag_of(left) | tag_of(right) | NUMPY)


@by_type
def clipped(value: Any, low: Any, high: Any) -> Any:
    """`np.clip` of a number."""
    if low == types.none:
        return lambda value, low, high: minimum(value, high)
    if high == types.none:
        return lambda value, low, high: maximum(value, low)
    return lambda value, low, high: minimum(maximum(value, low), high)


def _of_a_float(function: Any, keeps_whole: bool) -> Any:
    def apply(value: Any) -> Any:
        if not tag_of(value) & INT or (keeps_whole and not is_float(value)):
            raise TypeError  # The result's dtype is a short float, or differs between versions.
        return outcome(function(to_float(value)), NUMPY | FLOAT)

    return itemwise(apply, lists_too=True)


np_sqrt = _of_a_float(np.sqrt, keeps_whole=False)
np_floor, np_ceil = (_of_a_float(each, keeps_whole=True) for each in (np.floor, np.ceil))


@partial(itemwise, lists_too=True)
def of_numpy(value: Any) -> Any:
    """A number as NumPy's, or a list as an array."""
    return tagged(to_float(value), tag_of(value) | NUMPY)


@partial(itemwise, lists_too=True)
def sign(value: Any) -> Any:
    """`np.sign` of a number."""
    return outcome(np.sign(to_float(value)), tag_of(value) | NUMPY)
