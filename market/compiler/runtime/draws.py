"""`book.rng`: NumPy's draws, from the same bit generator through its C interface.

Numba's own `Generator` cannot be reached from a book that is a bare address.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from market.compiler.runtime.handles import (
    AN_ORDER,
    address_of,
    by_type,
    inlined,
    is_number,
    is_whole,
    refuse,
    source,
)
from market.compiler.runtime.scalars import exact, same_value, to_float, whole

_LOW_BITS = 2**32 - 1


def _caller(result: Any) -> Any:
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function, state = arguments
        pointer = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(context.get_value_type(result), [pointer])
        given = [builder.inttoptr(state, pointer)]
        return builder.call(builder.inttoptr(function, kind.as_pointer()), given)

    return intrinsic(lambda typing, function, state: (result(function, state), call))


_call_for_double, _call_for_uint32 = _caller(types.float64), _caller(types.uint32)


@inlined
def _bits(rng: Any) -> Any:
    return np.uint64(_call_for_uint32(source(rng).next_uint32, source(rng).generator))


@inlined
def random(rng: Any) -> Any:
    return _call_for_double(source(rng).next_double, source(rng).generator)


@inlined
def randoms(rng: Any, size: Any) -> Any:
    found = np.empty(whole(size))
    for index in range(len(found)):
        found[index] = random(rng)
    return found


@inlined
def uniform(rng: Any, low: Any, high: Any) -> Any:
    width = to_float(high) - to_float(low)
    if not 0 <= width < np.inf:
        raise ValueError
    return exact(to_float(low) + width * random(rng))


@inlined
def integer(rng: Any, low: Any, high: Any, endpoint: bool) -> Any:
    """Lemire's method, on 32 bits."""
    choices = whole(high) - whole(low) + endpoint
    if not 1 <= choices <= _LOW_BITS + 1:
        raise ValueError
    if choices == 1:
        return whole(low)
    unfair = np.uint64((_LOW_BITS + 1) % choices)
    product = _bits(rng) * np.uint64(choices)
    while product & np.uint64(_LOW_BITS) < unfair:
        product = _bits(rng) * np.uint64(choices)
    return whole(low) + np.int64(product >> np.uint64(32))


@inlined
def integers(rng: Any, low: Any, high: Any, size: Any, endpoint: bool) -> Any:
    found = np.empty(whole(size), np.int64)
    for index in range(len(found)):
        found[index] = integer(rng, low, high, endpoint)
    return found


@by_type
def choice(rng: Any, items: Any) -> Any:
    if isinstance(items, types.List) and (items.dtype == AN_ORDER or is_number(items.dtype)):
        return lambda rng, items: items[integer(rng, 0, len(items), False)]
    return refuse("Write items[book.rng.integers(len(items))].")


@inlined
def shuffled(rng: Any, items: Any) -> Any:
    """Fisher and Yates's shuffle, in place. Each index is masked bits, drawn again if too large."""
    mask = 1
    while mask < len(items) - 1:
        mask = 2 * mask + 1
    for last in range(len(items) - 1, 0, -1):
        mask >>= last <= mask >> 1
        other: Any = last + 1
        while other > last:
            other = np.int64(_bits(rng)) & mask
        items[last], items[other] = items[other], items[last]
    return items


@inlined
def _addresses(orders: Any) -> Any:
    found = np.empty(len(orders), np.int64)
    for index, order in enumerate(orders):
        found[index] = address_of(order)
    return found


@intrinsic  # type: ignore[untyped-decorator]
def _as_orders(typing: Any, addresses: Any) -> Any:
    """An array, as on the book: a list's slices, truth and + would differ."""
    return addresses.copy(dtype=AN_ORDER)(addresses), same_value


@by_type
def permutation(rng: Any, items: Any) -> Any:
    if isinstance(items, types.Integer):
        return lambda rng, items: shuffled(rng, np.arange(items))
    if isinstance(items, types.List) and items.dtype == AN_ORDER:
        return lambda rng, items: _as_orders(shuffled(rng, _addresses(items)))
    if isinstance(items, types.List) and (is_whole(items.dtype) or items.dtype == types.float64):
        return lambda rng, items: shuffled(rng, np.array(items))
    return refuse("Write book.rng.permutation(len(items)), and use its values as positions.")


@by_type
def shuffle(rng: Any, items: Any) -> Any:
    def in_place(rng: Any, items: Any) -> None:
        shuffled(rng, items)

    return in_place if isinstance(items, types.List) else refuse("Shuffle a list that you made.")
