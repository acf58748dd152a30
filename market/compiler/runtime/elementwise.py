"""NumPy's arrays of one dimension. Their items are numbers with tags, so one arithmetic serves."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import _empty_nd_impl

from market.compiler.runtime.handles import AN_ORDER, by_type, inlined, not_inlined, refuse
from market.compiler.runtime.memory import Memory
from market.compiler.runtime.numbers import A_NUMBER, NUMBERS, is_number, tag_of, tagged, to_float
from market.compiler.state import FLOAT, NUMPY

SEQUENCES = types.List | types.UniTuple | Memory | types.Array


@intrinsic  # type: ignore[untyped-decorator]
def _empty(typing: Any, count: Any, like: Any) -> Any:
    kind = types.Array(getattr(like, "dtype", like), 1, "A")

    def make(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = _empty_nd_impl(context, builder, kind.copy(layout="C"), arguments[:1])
        return array._getvalue()  # noqa: SLF001

    return kind(types.int64, like), make


@not_inlined
def new_array(count: int, tag: int) -> Any:
    """Zeros. One more lies in front of them, so that even an empty slice has a dtype."""
    if not 0 <= count < 1 << 28:
        raise ValueError
    found = _empty(count + 1, tagged(0, tag))
    for index in range(count + 1):
        found[index] = tagged(0, tag | NUMPY)
    return found[1:]


@intrinsic  # type: ignore[untyped-decorator]
def _in_front(typing: Any, array: Any) -> Any:
    def load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        found = context.make_array(array)(context, builder, arguments[0])
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, found.meminfo)):
            context.call_conv.return_user_exc(builder, ValueError)  # It lies on self.
        data = context.nrt.meminfo_data(builder, found.meminfo)
        return builder.load(builder.bitcast(data, found.data.type))

    return A_NUMBER(array), load


@inlined
def dtype_of(array: Any) -> Any:
    """As a tag."""
    return tag_of(array[0] if len(array) else _in_front(array))


@by_type
def array_like(array: Any, count: Any) -> Any:
    """A new array of `count` items of the same kind."""
    if is_number(array.dtype):
        return lambda array, count: new_array(count, dtype_of(array))
    return lambda array, count: _empty(count, array)


@by_type
def as_array(items: Any) -> Any:
    """`np.asarray`."""

    def of_numbers(items: Any) -> Any:
        tag = 0 if len(items) else FLOAT
        for index in range(len(items)):
            tag |= tag_of(items[index])
        found = new_array(len(items), tag)
        for index in range(len(items)):
            found[index] = tagged(to_float(items[index]), tag | NUMPY)
        return found

    def of_orders(items: Any) -> Any:
        found = _empty(len(items), items)
        for index in range(len(items)):
            found[index] = items[index]
        return found

    if isinstance(items, types.Array):
        return lambda items: items
    if isinstance(items, SEQUENCES) and items.dtype in (A_NUMBER, AN_ORDER):
        return of_numbers if items.dtype == A_NUMBER else of_orders
    return refuse("NumPy compiles on a list or an array of numbers, in one dimension.", items)


@by_type
def broadcast(value: Any, count: Any) -> Any:
    """A number, a list or an array, as an array of `count` items."""

    def of_number(value: Any, count: int) -> Any:
        found = new_array(count, tag_of(value))
        for index in range(count):
            found[index] = tagged(to_float(value), tag_of(value) | NUMPY)
        return found

    def of_items(value: Any, count: int) -> Any:
        if len(value) == count:
            return as_array(value)
        if len(value) != 1:
            raise ValueError
        return broadcast(value[0], count)

    return (
        of_number if is_number(value) else None if isinstance(value, types.Optional) else of_items
    )


@by_type
def size_of(value: Any) -> Any:
    """The length of an array, and 1 for a number."""
    if isinstance(value, types.Optional):
        return None
    return (lambda value: 1) if is_number(value) else (lambda value: len(value))


@inlined
def joint_size(one: int, other: int) -> int:
    """The length to which two lengths broadcast."""
    return other if one == 1 else one


@not_inlined
def _paired(function: Any, left: Any, right: Any) -> Any:
    count = joint_size(size_of(left), size_of(right))
    one, other = broadcast(left, count), broadcast(right, count)
    found = new_array(count, tag_of(function(tagged(1, dtype_of(one)), tagged(1, dtype_of(other)))))
    for index in range(count):
        found[index] = function(one[index], other[index])
    return found


def elementwise(function: Callable[..., Any], lists_too: bool = False) -> Any:
    """A function of two numbers, for arrays too. NumPy's own functions take lists for arrays."""
    of_numbers = inlined(function)

    def choose(left: Any, right: Any) -> Any:
        if is_number(left, right):
            return function
        kinds = SEQUENCES if lists_too else types.Array
        known = all(isinstance(each, SEQUENCES) or is_number(each) for each in (left, right))
        if known and (isinstance(left, kinds) or isinstance(right, kinds)):
            return lambda left, right: _paired(of_numbers, left, right)
        return refuse(NUMBERS, left, right)

    return by_type(choose)


def itemwise(function: Callable[..., Any], lists_too: bool = False) -> Any:
    """The same, for a function of one number."""
    of_number = inlined(function)

    def of_items(value: Any) -> Any:
        items = as_array(value)
        found = new_array(len(items), tag_of(of_number(tagged(1, dtype_of(items)))))
        for index in range(len(items)):
            found[index] = of_number(items[index])
        return found

    def choose(value: Any) -> Any:
        if isinstance(value, SEQUENCES if lists_too else types.Array):
            return of_items
        return function if is_number(value) else refuse(NUMBERS, value)

    return by_type(choose)
