"""Naming the argument, when a public function is given one of the wrong type."""

import re
import reprlib
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import wraps
from inspect import signature
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin

import numpy as np
from numpy.typing import ArrayLike

P = ParamSpec("P")
R = TypeVar("R")

# For each annotation, what serves for it, and its name in a message.
_PLAIN: dict[Any, tuple[Any, str]] = {
    bool: (Integral | np.bool_ | NoneType, "True or False"),
    int: (Integral, "a whole number"),
    float: (Real, "a number"),
    str: (str, "text"),
    NoneType: (NoneType, "None"),
    Path: (PathLike, "a path"),
    PathLike: (PathLike, "a path"),
    Mapping: (Mapping, "a dict"),
    Callable: (Callable, "a function"),
}
_RAW = (TypeError, ValueError, AttributeError, KeyError, IndexError)


class ArgumentError(TypeError, ValueError):
    """An argument has the wrong type."""


def names_wrong_types(
    function: Callable[P, R], error: type[Exception] = ArgumentError
) -> Callable[P, R]:
    """If the function fails on an argument that its annotation forbids, the error names that.

    Whatever works is left to work. Only switches and callbacks are checked before the call.
    """
    form = signature(function)
    checks_first = any(_fails_late(each.annotation) for each in form.parameters.values())

    def wrong(args: Any, keywords: Any, *, only_late: bool) -> Iterator[tuple[str, Exception]]:
        try:
            given = form.bind(*args, **keywords).arguments
        except TypeError:  # Python's own message names an argument that is missing or unknown.
            return
        for name, value in given.items():
            hint, kind = form.parameters[name].annotation, form.parameters[name].kind
            if only_late and not _fails_late(hint):
                continue
            for each in value if kind is kind.VAR_POSITIONAL else [value]:
                if hint is not form.empty and not _fits(each, hint):
                    shown = f"{reprlib.repr(each)} ({type(each).__name__})"
                    yield name, error(f"{name} must be {_in_words(hint)}, not {shown}")

    @wraps(function)
    def checked(*args: P.args, **keywords: P.kwargs) -> R:
        for _, fault in wrong(args, keywords, only_late=True) if checks_first else ():
            raise fault
        try:
            return function(*args, **keywords)
        except Exception as failure:
            if type(failure.__cause__ or failure) in _RAW:
                for name, fault in wrong(args, keywords, only_late=False):
                    if re.search(rf"(^| ){name}[ ,]", str(failure)):  # It is named already.
                        break
                    raise fault from failure
            raise

    return checked


def _fails_late(hint: Any) -> bool:
    """Anything is true or false, and a callback may be called long after it was given."""
    return hint is bool or get_origin(hint) is Callable


def _fits(value: Any, hint: Any) -> bool:
    kind, parts = get_origin(hint) or hint, get_args(hint)
    if hint == ArrayLike:
        try:
            return value is not None and np.asarray(value, float) is not None
        except (TypeError, ValueError):
            return False
    if kind in (Union, UnionType):
        return any(_fits(value, part) for part in parts)
    if kind is type:
        return isinstance(value, type) and issubclass(value, parts)
    if kind in _PLAIN:
        return isinstance(value, _PLAIN[kind][0])
    if kind is Any or not isinstance(kind, type):
        return True
    if len(parts) == 1 and isinstance(value, Collection):  # An iterator would be used up.
        return not isinstance(value, str) and all(_fits(each, parts[0]) for each in value)
    return isinstance(value, kind)


def _in_words(hint: Any) -> str:
    kind, parts = get_origin(hint) or hint, get_args(hint)
    if hint == ArrayLike:
        return "numbers, in a list or an array"
    if kind in (Union, UnionType):
        return " or ".join(dict.fromkeys(map(_in_words, parts)))
    if kind is type:
        return f"a subclass of {parts[0].__name__}"
    if kind in _PLAIN:
        return _PLAIN[kind][1]
    if len(parts) == 1:
        return f"a list, each item {_in_words(parts[0])}"
    return f"{'an' if kind.__name__[0] in 'AEIO' else 'a'} {kind.__name__} object"
