"""Loops that Numba compiles on first use, with a cache that can be trusted."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

unsigned: Callable[[Any], np.uint64] = np.uint64
"""Marks an index as not negative. In a hot loop, that spares Numba's test for it."""

_LOWERINGS: dict[Callable[..., Any], Callable[..., Any]] = {}
_PLAIN: dict[object, Any] = {}
"""The Python of each `compiled` function, which another may call."""


def compiled(function: Function, **options: Any) -> Function:
    """The function as machine code. Plain functions that it calls by name are compiled into it.

    Nothing checks its indices, and it takes no keyword arguments.
    """
    ready: Callable[..., Any] | None = None
    options["error_model"] = "numpy"

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal ready
        if ready is None:
            ready = _compile(cast(FunctionType, function), options)
        try:
            return ready(*arguments)
        except MemoryError:
            raise
        except Exception:  # These loops raise nothing, so it was the cache, before they began.
            ready = _without_cache(function, **options)
        return ready(*arguments)

    _PLAIN[call] = function
    return cast(Function, call)


def compiled_in_place(function: Function) -> Function:
    """As `compiled`, for a loop that makes no array.

    It keeps no count of references, which would cost more than the work of a small helper that is
    handed a tuple of arrays.
    """
    return compiled(function, _nrt=False)


def written_out(lowering: Callable[..., Any]) -> Callable[[Function], Function]:
    """In a compiled loop, this helper's calls become the instructions that `lowering` writes.

    The helper returns nothing. Its Python is the definition, and runs if Numba is switched off.
    """

    def mark(helper: Function) -> Function:
        _LOWERINGS[helper] = lowering
        return helper

    return mark


def _as_prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    from llvmlite import ir
    from numba import types

    values, index = arguments
    index = context.cast(builder, index, signature.args[1], types.intp)
    array = context.make_array(signature.args[0])(context, builder, values)
    offset = builder.mul(index, builder.extract_value(array.strides, 0))
    address = builder.gep(builder.bitcast(array.data, ir.IntType(8).as_pointer()), [offset])
    to_read, to_keep_near, as_data = (ir.IntType(32)(flag) for flag in (0, 3, 1))
    given = [address, to_read, to_keep_near, as_data]
    kind = ir.FunctionType(ir.VoidType(), [each.type for each in given])
    builder.call(builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind), given)
    return context.get_dummy_value()


@written_out(_as_prefetch)
def prefetch(values: Any, index: int) -> None:
    """Have the processor fetch a value that will soon be read. Any index is harmless."""


def machine_code(function: Callable[..., Any], signature: Any) -> Callable[..., Any]:
    """A function for one signature, compiled now. A cache that fails costs only a compilation."""
    import numba

    ready = _with_cache(function)
    try:
        ready.compile(signature)
    except numba.core.errors.NumbaError:
        raise
    except Exception:
        ready = _without_cache(function)
        ready.compile(signature)
    ready.disable_compile()
    return cast(Callable[..., Any], ready)


@cache
def address_of_code(code: Any) -> int:
    """Where the result of `machine_code` can be called, as a function of C."""
    from numba import types

    (result,) = code.overloads.values()
    return int(types.CompileResultWAP(result).address)


def _compile(function: FunctionType, options: dict[str, Any]) -> Any:
    helpers = list(_called_by(function))
    for helper in helpers:
        allow_in_compiled_code(helper)
    helpers = [_PLAIN.get(helper, helper) for helper in helpers]
    # Numba watches only the function's own file. The cache's file name comes from the qualified
    # name, so with a digest in it an edit to a helper's file starts a new cache too.
    sources = (Path(helper.__code__.co_filename).read_bytes() for helper in helpers)
    function.__qualname__ += f"_{hashlib.sha256(b''.join(sources)).hexdigest()[:8]}"
    ready = _with_cache(function, **options)
    # With Numba switched off, whole numbers still wrap around in silence.
    return np.errstate(over="ignore")(function) if ready is function else ready


def _with_cache(function: Callable[..., Any], **options: str) -> Any:
    import numba

    try:
        return numba.njit(cache=True, **options)(function)
    except (RuntimeError, OSError):  # Neither the install nor the user's cache can be written.
        return numba.njit(**options)(function)


def _without_cache(function: Callable[..., Any], **options: str) -> Any:
    """The cache is damaged, or its disk is full. Its index is emptied, for the next process."""
    import numba

    with suppress(Exception):
        _with_cache(function).recompile()
    return numba.njit(**options)(function)


def _called_by(function: FunctionType) -> Iterator[FunctionType]:
    for name in function.__code__.co_names:
        if isinstance(helper := function.__globals__.get(name), FunctionType):
            yield helper
            yield from _called_by(_PLAIN.get(helper, helper))


@cache
def allow_in_compiled_code(helper: Callable[..., Any]) -> None:
    """Let compiled loops call this function."""
    from numba import types
    from numba.extending import lower_builtin, overload, type_callable

    if helper in _LOWERINGS:
        type_callable(helper)(lambda context: wraps(helper)(lambda *kinds: types.none))
        lower_builtin(helper, types.VarArg(types.Any))(_LOWERINGS[helper])
    else:
        options = {"forceinline": True, "error_model": "numpy"}
        plain = _PLAIN.get(helper, helper)
        overload(helper, jit_options=options, strict=False)(lambda *kinds: plain)
