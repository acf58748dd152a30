"""Telling whether a user's function, class or object has changed, from one process to the next."""

import hashlib
import io
import pickle
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from sys import modules
from types import CodeType, FunctionType, ModuleType
from typing import Any
from uuid import uuid4

from scenarios.usercode.references import is_users_file

# Stored sweeps hold digests, so a public name counts under the module that first released it.
_RELEASED_IN = {
    "market.book.order_book": "market.book",
    "market.matching.pricing": "market.pricing",
    "scenarios.common.input_error": "scenarios.errors",
}


def digest_of(value: object) -> str:
    """It follows all that the value refers to, and stops at libraries, which count by name.

    What cannot be looked into gets a new digest every time, so that it never passes for the same.
    """
    for has_cycles in (False, True):
        with suppress(Exception):
            stream = io.BytesIO()
            describer = _Describer(stream, getattr(value, "__module__", None))
            # Without its memo, a pickle does not depend on which equal values are one object.
            describer.fast = not has_cycles
            describer.dump(value)
            return hashlib.sha256(stream.getvalue()).hexdigest()
    return uuid4().hex


def mentions(value: object, name: str) -> bool:
    """Whether a user's code that the value refers to may read an attribute of this name."""
    listener = _Listener(io.BytesIO(), getattr(value, "__module__", None))
    try:
        listener.dump(value)
    except Exception:  # What cannot be looked into may read anything.
        return True
    return name in listener.names


class _Describer(pickle.Pickler):
    """Pickles data as usual, and code by its content."""

    def __init__(self, stream: io.BytesIO, home: str | None) -> None:
        super().__init__(stream, protocol=4)
        self._home = home
        self._seen: set[int] = set()

    def persistent_id(self, value: Any) -> object:
        if isinstance(value, FunctionType | type):
            name = _RELEASED_IN.get(value.__module__, value.__module__), value.__qualname__
            if id(value) in self._seen or not self._is_users(value):
                return name
            self._seen.add(id(value))
            return name, _parts_of_class(value) if isinstance(value, type) else _parts_of(value)
        if isinstance(value, CodeType):
            return value.co_code, value.co_names, value.co_consts
        if isinstance(value, ModuleType):
            file = getattr(value, "__file__", None)
            return value.__name__, file and is_users_file(file) and Path(file).read_bytes()
        if isinstance(value, set | frozenset):
            return sorted(map(digest_of, value))
        if isinstance(value, property | cached_property):
            return [value.fget if isinstance(value, property) else value.func]
        if isinstance(value, classmethod) or (callable(value) and hasattr(value, "__wrapped__")):
            return [value.__wrapped__]
        return None

    def _is_users(self, code: FunctionType | type) -> bool:
        file = getattr(modules.get(code.__module__), "__file__", None)
        if code.__module__ == "__main__" or code.__module__ not in modules:
            return True
        is_plugin = code.__module__ == self._home and not code.__module__.startswith("market.")
        return file is not None and (is_plugin or is_users_file(file))


class _Listener(_Describer):
    """Notes the names in code and in texts, such as that of `attrgetter("ask.time")`."""

    def __init__(self, stream: io.BytesIO, home: str | None) -> None:
        super().__init__(stream, home)
        self.names: set[str] = set()

    def persistent_id(self, value: Any) -> object:
        if isinstance(value, str):
            self.names.update(value.split("."))
        elif isinstance(value, bytes):  # The source of a module beside the user's file.
            self.names.update(re.findall(r"\w+", value.decode(errors="replace")))
        return super().persistent_id(value)


def _parts_of(function: FunctionType) -> list[object]:
    used = sorted(set(_names(function.__code__)) & function.__globals__.keys())
    return [
        function.__code__,
        function.__defaults__,
        function.__kwdefaults__,
        [cell.cell_contents for cell in function.__closure__ or ()],
        [(name, function.__globals__[name]) for name in used],
    ]


def _parts_of_class(kind: type) -> list[object]:
    members = [
        (name, member)
        for name, member in sorted(vars(kind).items())
        if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
        if not name.startswith("__annotate")  # From Python 3.14 on, annotations are a function.
    ]
    return [kind.__bases__, members]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
