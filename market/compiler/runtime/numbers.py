"""Every number of a rule: a float, and a tag that says which type it has in Python.

Numba would make a variable a float if it is one on any path, and wrap whole numbers at 64 bits.
With the tag, a whole number stays one. Each is held below 2**53, where a float is exact.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_cast
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from market.compiler.runtime.handles import refuse
from market.compiler.state import BOOL, FLOAT, INT

NUMBERS = "This works on numbers and NumPy's arrays only: write a loop or a comprehension."
_TAGS = {types.Boolean: BOOL, types.Integer: INT, types.Float: FLOAT}
_RAW = tuple(_TAGS)


class _Number(types.Type):  # type: ignore[misc]
    pass


A_NUMBER = _Number("number")


@register_model(_Number)
class _NumberModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Number) -> None:
        super().__init__(manager, kind, [("value", types.float64), ("tag", types.int64)])


def _from_raw(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    tag = next(tag for kind, tag in _TAGS.items() if isinstance(given, kind))
    value = context.cast(builder, value, given, types.float64)
    return cgutils.pack_struct(builder, [value, context.get_constant(types.int64, tag)])


for _kind in _RAW:
    lower_cast(_kind, _Number)(_from_raw)


def _boxed(kind: Any) -> Any:
    if isinstance(kind, types.Optional):
        return types.Optional(_boxed(kind.type))
    if isinstance(kind, types.BaseAnonymousTuple):
        return types.Tuple([_boxed(each) for each in kind])
    return A_NUMBER if isinstance(types.unliteral(kind), _RAW) else kind


@intrinsic  # type: ignore[untyped-decorator]
def boxed(typing: Any, value: Any) -> Any:
    """The value, with Numba's own numbers in it as Python's.

    It also fixes the type of a list, which Numba would let an `append` change, and then misread.
    """
    given = types.unliteral(value)

    def convert(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        found = context.cast(builder, arguments[0], given, signature.return_type)
        context.nrt.incref(builder, signature.return_type, found)
        return found

    return _boxed(given)(given), convert


@intrinsic  # type: ignore[untyped-decorator]
def tagged(typing: Any, value: Any, tag: Any) -> Any:
    """A number, from its value and its type's tag."""
    signature = A_NUMBER(types.float64, types.int64)
    return signature, lambda context, builder, _, arguments: cgutils.pack_struct(builder, arguments)


def _part(index: int, wanted: Any) -> Any:
    def extract(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = context.cast(builder, arguments[0], signature.args[0], A_NUMBER)
        return builder.extract_value(number, index)

    def part(typing: Any, value: Any) -> Any:
        given = value.type if isinstance(value, types.Optional) else value  # None gives up.
        if _boxed(given) != A_NUMBER:
            return refuse(NUMBERS)
        return wanted(types.unliteral(given)), extract

    return intrinsic(part)


to_float, tag_of = _part(0, types.float64), _part(1, types.int64)


def is_number(*kinds: Any) -> bool:
    """Whether all these Numba types are that of a rule's numbers."""
    return all(kind == A_NUMBER for kind in kinds)


def _compare_by(function: Any, symbol: str) -> None:
    def compare(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fcmp_ordered(symbol, *(builder.extract_value(each, 0) for each in arguments))

    def typer(left: Any, right: Any) -> Any:
        return types.boolean if is_number(left, right) else None

    type_callable(function)(lambda context: typer)
    lower_builtin(function, _Number, _Number)(compare)


_compare_by(operator.lt, "<")
_compare_by(operator.le, "<=")
_compare_by(operator.gt, ">")
_compare_by(operator.ge, ">=")
_compare_by(operator.eq, "==")
_compare_by(operator.ne, "!=")
