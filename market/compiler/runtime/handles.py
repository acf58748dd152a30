"""Numba types for an order, a book, its generator and a text: each is one machine word."""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import intrinsic, models, overload, register_jitable, register_model

from market.compiler.layout import HEADER, ORDER, REQUEST, TRADE

OPTIONS = {"forceinline": True, "boundscheck": True, "no_cfunc_wrapper": True}
_WORD = ir.IntType(64)


class Handle(types.Type):  # type: ignore[misc]
    """Costs no allocation and no count of references. It has no operators but those given here."""


@register_model(Handle)
class _HandleModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, handle: Handle) -> None:
        super().__init__(manager, handle, _WORD)


AN_ORDER, A_BOOK, A_GENERATOR, A_WORD = map(Handle, ("order", "book", "generator", "text"))


def inlined(function: Callable[..., Any]) -> Any:
    """Let translated rules call this function, at no cost."""
    return register_jitable(**OPTIONS)(function)


def not_inlined(function: Callable[..., Any]) -> Any:
    """For a function with a loop in it, whose copies would cost more to compile than they save."""
    return register_jitable(boundscheck=True, no_cfunc_wrapper=True)(function)


def by_type(choose: Callable[..., Any]) -> Any:
    """`choose` gets the types of a call's arguments, and gives the function that serves them.

    If it gives None for an argument that may be None, Numba asks again as if it were not, and
    gives up at run time if it is.
    """
    overload(choose, jit_options=OPTIONS, strict=False)(choose)
    return choose


def by_literal(choose: Callable[..., Any]) -> Any:
    """As `by_type`, and `choose` sees the value of a constant."""
    overload(choose, jit_options=OPTIONS, strict=False, prefer_literal=True)(choose)
    return choose


def refuse(advice: str, *kinds: Any) -> Any:
    """Stop the compilation, with advice that can be found again in Numba's message."""
    if any(isinstance(kind, types.Optional) for kind in kinds):
        return None
    raise TypingError(f"<<{advice}>>")


def _cast(given: Any, wanted: Any) -> Any:
    """The same bits as another type. An address becomes a record, whose fields Numba can reach."""

    def convert(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = context.get_value_type(wanted)
        return arguments[0] if kind == _WORD else builder.inttoptr(arguments[0], kind)

    def cast(typing: Any, value: Any) -> Any:
        if types.unliteral(value) in (given, types.Optional(given)):  # None gives up, as it runs.
            return wanted(given), convert
        return refuse(f"Only {given.name}s have that: check what this value can be.")

    return intrinsic(cast)


order_at, book_at, word = (_cast(types.int64, each) for each in (AN_ORDER, A_BOOK, A_WORD))
address_of, code_of = _cast(AN_ORDER, types.int64), _cast(A_WORD, types.int64)
fields, header = _cast(AN_ORDER, numba.from_dtype(ORDER)), _cast(A_BOOK, numba.from_dtype(HEADER))
generator, source = _cast(A_BOOK, A_GENERATOR), _cast(A_GENERATOR, numba.from_dtype(HEADER))
line_at, request_at = (_cast(types.int64, numba.from_dtype(each)) for each in (TRADE, REQUEST))


@intrinsic  # type: ignore[untyped-decorator]
def move_orders(typing: Any, target: Any, source: Any, size: Any) -> Any:
    """C's `memmove`, between two addresses."""

    def move(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        ends = (builder.inttoptr(each, cgutils.voidptr_t) for each in arguments[:2])
        cgutils.raw_memmove(builder, *ends, arguments[2], 1)

    return types.none(types.int64, types.int64, types.int64), move
