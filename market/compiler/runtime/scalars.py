"""Python's arithmetic, truth and equality, and NumPy's where a number is NumPy's.

Every result is held below 2**53. No NaN gets past that check either.
"""

import operator
from math import inf
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from market.compiler.runtime.elementwise import elementwise, itemwise
from market.compiler.runtime.handles import (
    A_WORD,
    AN_ORDER,
    address_of,
    by_type,
    code_of,
    inlined,
    refuse,
)
from market.compiler.runtime.memory import Dict, Memory, same_value
from market.compiler.runtime.numbers import A_NUMBER, boxed, is_number, tag_of, tagged, to_float
from market.compiler.state import BOOL, FLOAT, INT, NONE, NUMPY
from market.times import EXACT_IN_A_FLOAT

_EXACT = float(EXACT_IN_A_FLOAT)


@inlined
def exact(value: Any) -> Any:
    """The value, unless it is too large for a float to count in ones."""
    if not abs(value) < _EXACT and abs(value) != inf:
        raise OverflowError
    return value


@inlined
def is_float(number: Any) -> Any:
    """Whether a number is a float in Python."""
    return tag_of(number) & FLOAT == FLOAT


@inlined
def whole(number: Any) -> Any:
    """As Numba's own whole number, for an index or a count."""
    if is_float(number) or tag_of(number) == NUMPY | BOOL:
        raise TypeError
    return np.int64(to_float(number))


@inlined
def to_int(value: Any) -> Any:
    """`int`, as a machine integer."""
    if not abs(to_float(value)) < _EXACT:
        raise OverflowError
    return np.int64(to_float(value))


@inlined
def outcome(value: float, tags: int) -> Any:
    """The result of arithmetic on numbers whose tags, in an `or`, are `tags`."""
    if tags == NUMPY | BOOL:  # NumPy's sum of truth values is an `or`.
        raise TypeError
    return tagged(exact(value if tags & FLOAT == FLOAT else value + 0.0), tags | INT)  # No -0.


def _arithmetic(operation: Any, least: int = BOOL) -> Any:
    """An operator between two numbers or arrays. `least` is the tag of its narrowest result."""

    def of_numbers(left: Any, right: Any) -> Any:
        value = operation(to_float(left), to_float(right))
        return outcome(value, tag_of(left) | tag_of(right) | least)

    return elementwise(of_numbers)


plus = _arithmetic(operator.add)
minus = _arithmetic(operator.sub)
times = _arithmetic(operator.mul)
divided = _arithmetic(operator.truediv, FLOAT)
quotient = _arithmetic(operator.floordiv)
remainder = _arithmetic(operator.mod)


def _bitwise(operation: Any) -> Any:
    """An operator between the bits of whole numbers, or between truth values."""

    def of_numbers(left: Any, right: Any) -> Any:
        return tagged(exact(operation(_bits(left), _bits(right))), tag_of(left) | tag_of(right))

    return elementwise(of_numbers)


both = _bitwise(operator.and_)
either = _bitwise(operator.or_)
just_one = _bitwise(operator.xor)


@inlined
def _bits(number: Any) -> Any:
    if is_float(number):
        raise TypeError
    return np.int64(to_float(number))


@inlined
def two_to_the(count: Any) -> Any:
    """`1 << count`."""
    if not 0 <= whole(count) < 53:
        raise OverflowError
    return tagged(1 << whole(count), tag_of(count) | INT)


def _of_sign(operation: Any) -> Any:
    """An operator that changes at most the sign of a number, or of each in an array."""
    return itemwise(lambda value: outcome(operation(to_float(value)), tag_of(value)))


negative = _of_sign(operator.neg)
positive = _of_sign(operator.pos)
absolute = _of_sign(abs)


@itemwise
def inverted(value: Any) -> Any:
    """`~value`."""
    if tag_of(value) == NUMPY | BOOL:
        return tagged(1 - to_float(value), NUMPY | BOOL)
    return outcome(-1.0 - _bits(value), tag_of(value))


@by_type
def squared(value: Any) -> Any:
    """`value ** 2`, which for an array is a product."""
    if isinstance(value, types.Array):
        return lambda value: times(times(value, tagged(1, INT)), value)
    return lambda value: raised(value, tagged(2, INT))


@inlined
def raised(base: Any, exponent: Any) -> Any:
    """`base ** exponent`."""
    tags, count = tag_of(base) | tag_of(exponent), to_float(exponent)
    if tags & FLOAT != FLOAT and 0 <= count < 1024:
        result = 1.0
        for _ in range(int(count)):
            result = exact(result * to_float(base))
        return outcome(result, tags)
    # NumPy uses C's `pow` only where one of the two is a float of its own.
    if tags & NUMPY and NUMPY | FLOAT not in (tag_of(base), tag_of(exponent)):
        raise ValueError
    if tags & FLOAT != FLOAT and count > 0:
        raise OverflowError
    return tagged(from_libm("pow", (to_float(base), count)), tags | FLOAT)


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def from_libm(typing: Any, name: Any, values: Any) -> Any:
    """The C library's function, which Python calls too. LLVM may not put a shortcut for it."""
    if not isinstance(name, types.StringLiteral):
        return None

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        kind = ir.FunctionType(double, [double] * len(values))
        function = cgutils.get_or_insert_function(builder.module, kind, name.literal_value)
        function.attributes.add("nobuiltin")
        result = builder.call(function, cgutils.unpack_tuple(builder, arguments[1]))
        return context.compile_internal(builder, _finite, types.float64(types.float64), [result])

    return types.float64(name, values), call


def _finite(value: float) -> float:
    if not abs(value) < _EXACT:  # Python raises where C gives infinity or NaN.
        raise OverflowError
    return value


@elementwise
def rounded(value: Any, digits: Any) -> Any:
    """Python rounds the exact value, and NumPy its product with the scale. They differ on ties."""
    places, given = whole(digits), to_float(value)
    if places >= 0 and not is_float(value):
        return outcome(given, tag_of(value))
    scale = to_float(raised(tagged(10, INT), tagged(abs(places), INT)))
    scaled = given * scale if places >= 0 else given / scale
    if not abs(scaled) < _EXACT / 2:
        raise OverflowError
    nearest = np.rint(scaled)
    if abs(scaled - nearest) == 0.5 and not tag_of(value) & NUMPY:
        lost = _fused(given, scale, -scaled) if places >= 0 else _fused(-scaled, scale, given)
        if lost:
            nearest = scaled + (0.5 if lost > 0 else -0.5)
    return outcome(nearest / scale if places >= 0 else nearest * scale, tag_of(value))


@intrinsic  # type: ignore[untyped-decorator]
def _fused(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once."""
    return a(a, b, c), lambda context, builder, signature, arguments: builder.fma(*arguments)


@inlined
def is_close(a: float, b: float, rel_tol: float, abs_tol: float) -> bool:
    """`math.isclose`."""
    if rel_tol < 0 or abs_tol < 0:
        raise ValueError
    if a == b or abs(a) == inf or abs(b) == inf:
        return a == b
    return abs(b - a) <= max(abs(rel_tol * a), abs(rel_tol * b), abs_tol)


@intrinsic  # type: ignore[untyped-decorator]
def present(typing: Any, value: Any) -> Any:
    """What may be None, where it is known not to be."""
    kind = value.type if isinstance(value, types.Optional) else value
    return kind(kind), same_value


@by_type
def truth(value: Any) -> Any:
    """`bool`."""
    if isinstance(value, types.Optional):
        return lambda value: value is not None and truth(present(value))
    if value in (AN_ORDER, types.none):
        return lambda value: value is not None
    if is_number(value):
        return lambda value: to_float(value) != 0
    if isinstance(value, Dict):
        return lambda value: len(value.keys) > 0
    if isinstance(value, types.List | types.BaseTuple | Memory):
        return lambda value: len(value) > 0
    return refuse("Write the test out, as in len(values) > 0.")


@by_type
def untrue(value: Any) -> Any:
    """What `and` gives for an operand that is false. A missing order is None."""
    missing = value in (AN_ORDER, types.Optional(AN_ORDER))
    return (lambda value: None) if missing else (lambda value: value)


@by_type
def equal(left: Any, right: Any) -> Any:
    """`left == right`."""
    if types.none in (left, right):
        return lambda left, right: left is None and right is None
    if isinstance(left, types.Optional):
        return lambda left, right: right is None if left is None else equal(present(left), right)
    if isinstance(right, types.Optional):
        return lambda left, right: right is not None and equal(left, present(right))
    if is_number(left, right):
        return lambda left, right: left == right
    if left == right == AN_ORDER:
        return lambda left, right: address_of(left) == address_of(right)
    if left == right == A_WORD:
        return lambda left, right: code_of(left) | 1 == code_of(right) | 1
    return refuse("Compare two numbers, two orders or two sides at a time.")


@inlined
def unequal(left: Any, right: Any) -> Any:
    """`left != right`."""
    return not equal(left, right)


def _as_a_value(test: Any) -> Any:
    """A comparison whose result is kept. It is NumPy's truth value if a number was NumPy's."""

    @elementwise
    def of_numbers(left: Any, right: Any) -> Any:
        return tagged(test(left, right), (tag_of(left) | tag_of(right)) & NUMPY)

    def choose(left: Any, right: Any) -> Any:
        if is_number(left, right) or types.Array in (type(left), type(right)):
            return lambda left, right: of_numbers(left, right)
        if {left, right} <= {A_NUMBER, types.Optional(A_NUMBER)}:
            return lambda left, right: (
                boxed(test(left, right))
                if left is None or right is None
                else of_numbers(present(left), present(right))
            )
        return lambda left, right: boxed(test(left, right))

    return by_type(choose)


is_lt, is_le, is_gt, is_ge, is_eq, is_ne = map(
    _as_a_value, (operator.lt, operator.le, operator.gt, operator.ge, equal, unequal)
)


def _in_no_order(left: Any, right: Any) -> bool:
    if address_of(left):
        raise TypeError
    return False


# Tuples with orders in them can be sorted, as long as what comes before the order decides.
for _test, _answer in {
    operator.lt: _in_no_order,
    operator.gt: _in_no_order,
    operator.eq: lambda left, right: equal(left, right),
    operator.ne: lambda left, right: unequal(left, right),
}.items():
    overload(_test, strict=False)(
        (lambda answer: lambda left, right: answer if left == right == AN_ORDER else None)(_answer)
    )


@by_type
def same(left: Any, right: Any) -> Any:
    """`left is right`."""

    def of_words(left: Any, right: Any) -> Any:
        if not (code_of(left) | code_of(right)) & 1:  # Equal strings may or may not be one object.
            raise ValueError
        return code_of(left) == code_of(right)

    kinds = {each.type if isinstance(each, types.Optional) else each for each in (left, right)}
    if kinds <= {AN_ORDER, types.none}:
        return lambda left, right: equal(left, right)
    if left == right == A_WORD:
        return of_words
    return refuse("Write == here: `is` compiles for None, orders and sides.", left, right)


@inlined
def lesser(first: Any, second: Any) -> Any:
    """`min` of two."""
    return present(second) if second < first else present(first)


@inlined
def greater(first: Any, second: Any) -> Any:
    """`max` of two."""
    return present(second) if second > first else present(first)


@inlined
def assigned(value: Any, flag: bool) -> Any:
    """A variable that has no value on some paths, where Numba would make one up."""
    if not flag:
        raise UnboundLocalError
    return value


@by_type
def store(value: Any, field: Any, optional: Any) -> Any:
    """Set a field of `self`. If it is not `optional`, a value that may be None asks that it be."""

    def of_number(value: Any, field: Any, optional: Any) -> None:
        field.value, field.tag = to_float(value), tag_of(value)

    def of_none(value: Any, field: Any, optional: Any) -> None:
        field.tag = NONE

    if isinstance(value, types.Optional | types.NoneType) and optional == types.none:
        return refuse("widen: optional")
    if isinstance(value, types.Optional):
        return lambda value, field, optional: (
            store(None, field, optional)
            if value is None
            else store(present(value), field, optional)
        )
    if value in (A_NUMBER, types.none):
        return of_number if value == A_NUMBER else of_none
    return refuse(
        "Keep only numbers here; for an order, keep its id or its price. A list starts in __init__."
    )
