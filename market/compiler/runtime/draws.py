"""`book.rng`: NumPy's draws, from the same bit generator through its C interface.

Numba's own `Generator` cannot be reached from a book that is a bare address.
"""

import ctypes
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from market.compiler.library import DISTRIBUTIONS
from market.compiler.runtime.arrays import (
    arange,
    as_type,
    cumsum,
    nonzero,
    search_right,
    selected,
    whole_numbers,
)
from market.compiler.runtime.elementwise import as_array, new_array
from market.compiler.runtime.handles import by_type, inlined, refuse, source
from market.compiler.runtime.memory import Memory
from market.compiler.runtime.numbers import boxed, is_number, tagged, to_float
from market.compiler.runtime.scalars import divided, exact, times, whole
from market.compiler.state import FLOAT, INT, NUMPY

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
    """`rng.random()`."""
    return _call_for_double(source(rng).next_double, source(rng).generator)


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def from_numpy(typing: Any, name: Any, bit_generator: Any, values: Any, like: Any) -> Any:
    """The function of NumPy's C interface that `Generator` calls, so the draws are its own."""
    symbol, result = f"random_{name.literal_value}", types.unliteral(like)

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = [arguments[1], *cgutils.unpack_tuple(builder, arguments[2])]
        kind = ir.FunctionType(context.get_value_type(result), [each.type for each in given])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), given)

    if not binding.address_of_symbol(symbol):
        return refuse("This build of NumPy does not offer that draw to compiled code.")
    return result(name, bit_generator, values, like), call


def _offer_numpys_functions() -> None:
    library = ctypes.CDLL(np.random._generator.__file__)  # noqa: SLF001
    for symbol in (f"random_{name}" for name in (*DISTRIBUTIONS, "uniform")):
        if function := getattr(library, symbol, None):
            binding.add_symbol(symbol, ctypes.cast(function, ctypes.c_void_p).value)


_offer_numpys_functions()


@inlined
def checked(rng: Any, is_allowed: bool) -> Any:
    """The bit generator, for a draw whose parameters NumPy would allow."""
    if not is_allowed:
        raise ValueError
    return source(rng).bit_generator


@inlined
def binomial(rng: Any, count: int, chance: float) -> Any:
    """One draw of `rng.binomial`."""
    scratch = np.zeros(32, np.int64)  # For what NumPy works out from the count and the chance.
    bits = checked(rng, count >= 0 and 0 <= chance <= 1)
    scratch[-1] = from_numpy("binomial", bits, (chance, count, scratch.ctypes.data), np.int64(0))
    return scratch[-1]


@inlined
def between(rng: Any, low: Any, high: Any, endpoint: bool) -> Any:
    """`rng.integers`."""
    first, last = (0, whole(low)) if high is None else (whole(low), whole(high))
    return tagged(integer(rng, first, last + endpoint), NUMPY | INT)


@inlined
def uniform(rng: Any, low: float, high: float) -> Any:
    """One draw of `rng.uniform`. On some processors NumPy rounds once, where we would twice."""
    bits = checked(rng, 0 <= high - low < np.inf)
    return exact(from_numpy("uniform", bits, (low, high - low), 0.0))


@inlined
def integer(rng: Any, low: int, high: int) -> Any:
    """Lemire's method, on 32 bits."""
    choices = high - low
    if not 1 <= choices <= _LOW_BITS + 1:
        raise ValueError
    if choices == 1:
        return low
    unfair = np.uint64((_LOW_BITS + 1) % choices)
    product = _bits(rng) * np.uint64(choices)
    while product & np.uint64(_LOW_BITS) < unfair:
        product = _bits(rng) * np.uint64(choices)
    return low + np.int64(product >> np.uint64(32))


@by_type
def _population(items: Any) -> Any:
    if is_number(items):
        return lambda items: arange(boxed(0), boxed(whole(items)), boxed(1))
    return None if isinstance(items, types.Optional) else lambda items: as_array(items)


@inlined
def _shares(chances: Any, count: int) -> Any:
    found = as_type(chances, FLOAT)
    if len(found) != count or abs(to_float(cumsum(found)[-1]) - 1) > 1e-8:
        raise ValueError
    for each in found:
        if to_float(each) < 0:
            raise ValueError
    return found


@inlined
def dirichlet(rng: Any, alpha: Any) -> Any:
    """`rng.dirichlet`."""
    found = new_array(len(alpha), FLOAT)
    for at, each in enumerate(alpha):
        bits = checked(rng, to_float(each) >= 0.1)  # NumPy has another method for small ones.
        gamma = from_numpy("standard_gamma", bits, (to_float(each),), 0.0)
        found[at] = tagged(exact(gamma), NUMPY | FLOAT)
    return times(found, divided(boxed(1), cumsum(found)[-1]))


@inlined
def multinomial(rng: Any, count: int, chances: Any) -> Any:
    """`rng.multinomial`."""
    shares, rest = _shares(chances, len(chances)), 1.0
    checked(rng, count >= 0 and to_float(cumsum(shares)[-1]) - to_float(shares[-1]) <= 1)
    found = np.zeros(len(shares), np.int64)
    for at in range(len(shares) - 1):
        if count:
            found[at] = binomial(rng, count, to_float(shares[at]) / rest)
            count, rest = count - found[at], rest - to_float(shares[at])
    found[-1] = count
    return whole_numbers(found)


@by_type
def _chosen(rng: Any, count: Any, size: Any, replace: Any, chances: Any) -> Any:
    """The positions that `choice` picks."""

    def evenly(rng: Any, count: int, size: int, replace: bool, chances: Any) -> Any:
        if size < 0 or not count or not (replace or size <= count <= 10_000):
            raise ValueError
        found = [0][:0]
        for last in range(count - size, count):  # Floyd's sample, which is then shuffled.
            each = integer(rng, 0, count if replace else last + 1)
            found.append(last if not replace and each in found else each)
        for last in range(0 if replace else size - 1, 0, -1):
            other = integer(rng, 0, last + 1)
            found[last], found[other] = found[other], found[last]
        return whole_numbers(found)

    def weighted(rng: Any, count: int, size: int, replace: bool, chances: Any) -> Any:
        shares, found = _shares(chances, count), [0][:0]
        if size < 0 or not (replace or size <= len(nonzero(shares))):
            raise ValueError
        while len(found) < size:  # Those that come twice are drawn again, among the rest.
            bounds = divided(cumsum(shares), cumsum(shares)[-1])
            for _ in range(size - len(found)):
                each = whole(search_right(bounds, boxed(random(rng))))
                if replace or each not in found:
                    found.append(each)
                    shares[each] = tagged(0, NUMPY | FLOAT)
        return whole_numbers(found)

    return evenly if chances == types.none else weighted


@by_type
def choice(rng: Any, items: Any, size: Any, replace: Any, chances: Any) -> Any:
    """`rng.choice`."""

    def many(rng: Any, items: Any, size: Any, replace: bool, chances: Any) -> Any:
        found = _population(items)
        return selected(found, _chosen(rng, len(found), whole(size), replace, chances))

    def position(rng: Any, items: Any, size: Any, replace: bool, chances: Any) -> Any:
        return boxed(whole(_chosen(rng, whole(items), 1, replace, chances)[0]))

    def one(rng: Any, items: Any, size: Any, replace: bool, chances: Any) -> Any:
        return as_array(items)[whole(_chosen(rng, len(items), 1, replace, chances)[0])]

    if any(isinstance(each, types.Optional) for each in (items, size)):
        return None
    return many if size != types.none else position if is_number(items) else one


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
def permutation(rng: Any, items: Any) -> Any:
    """`rng.permutation`."""
    found = _population(items)
    return selected(found, whole_numbers(shuffled(rng, np.arange(len(found)))))


@by_type
def shuffle(rng: Any, items: Any) -> Any:
    """`rng.shuffle`."""

    def in_place(rng: Any, items: Any) -> None:
        shuffled(rng, items)

    is_free = isinstance(items, types.List | Memory) or (
        getattr(items, "mutable", False) and is_number(items.dtype)
    )
    return in_place if is_free else refuse("Shuffle a list that you made.")
