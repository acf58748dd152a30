"""Compiling with Numba, with a cache that can be trusted."""

import hashlib
from collections.abc import Callable
from importlib.resources import files
from types import FunctionType
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _source_digest() -> str:
    sources = [*files("market.kernels").iterdir(), files("market") / "pricing.py"]
    digest = hashlib.sha256()
    for source in sorted(sources, key=lambda source: source.name):
        if source.name.endswith(".py"):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


_SOURCE_DIGEST = _source_digest()


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code if there is anywhere to keep it."""
    # Numba watches only the function's own file. The cache's file name comes from the qualified
    # name, so with the digest in it an edit to any file that kernels draw on starts a new cache.
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # Neither the install nor the user's cache folder can be written.
        return cast(Function, numba.njit(error_model="numpy")(function))


def helper(function: Function) -> Function:
    """Let kernels call a plain Python function, which stays callable as it is."""
    numba.extending.register_jitable(forceinline=True)(cast(FunctionType, function))
    return function
