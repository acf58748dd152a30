"""Python's arithmetic, truth and equality, where Numba's own would differ.

Numba wraps whole numbers at 64 bits, and makes a variable a float if it is one on any path. Below
2**53 neither can show, so every result is held below it. No NaN gets past that check either.
"""

from math import inf
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from market.compiler.runtime.handles import (
    A_WORD,
    AN_ORDER,
    address_of,
    by_type,
    code_of,
    inlined,
    is_number,
    is_whole,
    refuse,
    word,
)
from market.times import EXACT_IN_A_FLOAT

_NUMBERS = "This works on single numbers only: write a loop or a comprehension."
_EXACT = float(EXACT_IN_A_FLOAT)


@inlined
def exact(value: Any) -> Any:
    if not abs(value) < _EXACT and abs(value) != inf:
        raise OverflowError
    return value


@by_type
def number(value: Any) -> Any:
    """The value, as a float or a whole number of 64 bits."""
    if not is_number(value):
        return refuse(_NUMBERS, value)
    return (lambda value: np.int64(value)) if is_whole(value) else (lambda value: value)


@by_type
def whole(value: Any) -> Any:
    if is_whole(value):
        return lambda value: np.int64(value)
    return refuse("This must be a whole number on every path: write int(...) around it.", value)


@by_type
def to_float(value: Any) -> Any:
    return (lambda value: np.float64(value)) if is_number(value) else refuse(_NUMBERS, value)


@inlined
def to_int(value: Any) -> int:
    if not abs(to_float(value)) < _EXACT:
        raise OverflowError
    return int(number(value))


def _operands(function: Any, left: Any, right: Any) -> Any:
    if isinstance(left, types.Boolean) and isinstance(right, types.Boolean):
        # On the book they may be NumPy's, whose sum is an `or`.
        return refuse("Write int(...) around truth values that you add or subtract.")
    return function if is_number(left, right) else refuse(_NUMBERS, left, right)


@by_type
def plus(left: Any, right: Any) -> Any:
    if isinstance(left, types.List) and left == right:
        return lambda left, right: left + right
    return _operands(lambda left, right: exact(left + right), left, right)


@by_type
def minus(left: Any, right: Any) -> Any:
    return _operands(lambda left, right: exact(left - right), left, right)


@by_type
def times(left: Any, right: Any) -> Any:
    if is_whole(left, right):
        return lambda left, right: to_int(np.float64(left) * np.float64(right))
    return _operands(lambda left, right: exact(left * right), left, right)


@by_type
def power(base: Any, exponent: Any) -> Any:
    def of_whole_numbers(base: Any, exponent: Any) -> int:
        if not 0 <= exponent < 1024:  # Python's result would be a float, or may be vast.
            raise OverflowError
        result = 1
        for _ in range(exponent):
            result = times(result, base)
        return result

    if is_whole(base, exponent):
        return of_whole_numbers
    return _operands(lambda base, exponent: from_libm("pow", (base, exponent)), base, exponent)


@by_type
def unmixed_power(base: Any, exponent: Any) -> Any:
    """For numbers that may be NumPy's. With one whole and one not, it does not use C's `pow`."""
    unknown = [each for each in (base, exponent) if not isinstance(each, types.Literal)]
    if not is_number(base, exponent):
        return refuse(_NUMBERS, base, exponent)
    if not is_whole(base, exponent) and any(map(is_whole, unknown)):
        return refuse("Write float(...) around the whole number in this power.")
    return lambda base, exponent: power(base, exponent)


@by_type
def bits(value: Any) -> Any:
    """An operand of &, | or ^, which keep truth values as they are."""
    return (lambda value: value) if is_whole(value) else refuse(_NUMBERS, value)


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def from_libm(typing: Any, name: Any, values: Any) -> Any:
    """The C library's function, which Python calls too. LLVM may not put a shortcut for it."""
    if not isinstance(name, types.StringLiteral):
        return None

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        function = builder.module.globals.get(name.literal_value) or ir.Function(
            builder.module, ir.FunctionType(double, [double] * len(values)), name.literal_value
        )
        function.attributes.add("nobuiltin")
        given = [
            context.cast(builder, builder.extract_value(arguments[1], index), kind, types.float64)
            for index, kind in enumerate(values)
        ]
        result = builder.call(function, given)
        return context.compile_internal(builder, _finite, types.float64(types.float64), [result])

    return types.float64(name, values), call


def _finite(value: float) -> float:
    if not abs(value) < _EXACT:  # Python raises where C gives infinity or NaN.
        raise OverflowError
    return value


@by_type
def rounded(value: Any, digits: Any, maybe_numpy: Any) -> Any:
    def of_whole_number(value: Any, digits: Any, maybe_numpy: bool) -> Any:
        if digits < 0:
            return to_int(_rounded(np.float64(value), digits, maybe_numpy))
        return np.int64(value)

    if not (is_number(value) and is_whole(digits)):
        return refuse(_NUMBERS, value, digits)
    if is_whole(value):
        return of_whole_number
    return lambda value, digits, maybe_numpy: _rounded(value, digits, maybe_numpy)


@inlined
def _rounded(value: float, digits: int, maybe_numpy: bool) -> float:
    """Python rounds the exact value, and NumPy its product with the scale. They differ on ties."""
    scale = float(power(10, abs(digits)))
    scaled = value * scale if digits >= 0 else value / scale
    if not abs(scaled) < _EXACT / 2:
        raise OverflowError
    nearest = np.rint(scaled)
    if abs(scaled - nearest) == 0.5:
        lost = _fused(value, scale, -scaled) if digits >= 0 else _fused(-scaled, scale, value)
        if lost and maybe_numpy:
            raise ValueError
        if lost:
            nearest = scaled + (0.5 if lost > 0 else -0.5)
    return float(nearest / scale if digits >= 0 else nearest * scale)


@intrinsic  # type: ignore[untyped-decorator]
def _fused(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once."""
    return a(a, b, c), lambda context, builder, signature, arguments: builder.fma(*arguments)


@inlined
def is_close(a: float, b: float, rel_tol: float, abs_tol: float) -> bool:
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


@intrinsic  # type: ignore[untyped-decorator]
def taken_out(typing: Any, item: Any) -> Any:
    """An item, whose type Numba would let an `append` change, and then misread its bytes."""
    return item(item), same_value


def same_value(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    context.nrt.incref(builder, signature.return_type, arguments[0])
    return arguments[0]


@by_type
def truth(value: Any) -> Any:
    if isinstance(value, types.Optional):
        return lambda value: value is not None and truth(present(value))
    if value in (AN_ORDER, types.none):
        return lambda value: value is not None
    if is_number(value):
        return lambda value: value != 0
    if isinstance(value, types.List | types.BaseTuple | types.NestedArray):
        return lambda value: len(value) > 0
    return refuse("Write the test out, as in len(values) > 0.")


@by_type
def untrue(value: Any) -> Any:
    """What `and` gives for an operand that is false. A missing order is None."""
    missing = value in (AN_ORDER, types.Optional(AN_ORDER))
    return (lambda value: None) if missing else (lambda value: value)


@inlined
def plain_word(side: Any) -> Any:
    """`side.value`."""
    if not code_of(side) & 1:
        raise AttributeError
    return word(code_of(side) - 1)


@by_type
def equal(left: Any, right: Any) -> Any:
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


@by_type
def same(left: Any, right: Any) -> Any:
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
    return present(second) if second < first else present(first)


@inlined
def greater(first: Any, second: Any) -> Any:
    return present(second) if second > first else present(first)


@inlined
def assigned(value: Any, flag: bool) -> Any:
    """A variable that has no value on some paths, where Numba would make one up."""
    if not flag:
        raise UnboundLocalError
    return value


@by_type
def storable(value: Any, field: Any) -> Any:
    """A value for a field of `self`. One of a wider kind asks for the field to be widened."""
    if isinstance(value, types.Optional | types.NoneType):
        return refuse("widen: optional")
    if not is_number(value):
        return refuse("Keep only numbers on self; for an order, keep its id or its price.")
    if isinstance(value, types.Float) and not isinstance(field, types.Float):
        return refuse("widen: f8")
    if isinstance(value, types.Integer) and isinstance(field, types.Boolean):
        return refuse("widen: i8")
    return lambda value, field: value


@by_type
def or_false(value: Any) -> Any:
    if value == types.none:
        return lambda value: False
    if isinstance(value, types.Optional):
        return lambda value: False if value is None else present(value)
    return lambda value: value
