"""The code that a rule's hooks and a user's properties can reach, and the numbers in it."""

import linecache
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, partial
from math import inf
from numbers import Number
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType

import numpy as np

from market.compiler.sources import code_within
from market.numerics import compiling
from market.rule import Rule

Line = tuple[str, int]
"""A file, and a line's number in it."""

_MARKET = str(PurePath(__file__).parents[1])
_LIBRARIES = tuple({sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")})
_MOST_ITEMS = 64


class RuleCode:
    """Found by name, from the hooks on: methods, helpers, and whatever holds numbers or those."""

    def __init__(self, rule: Rule, properties: Iterable[object] = ()) -> None:
        self.codes: list[CodeType] = []
        self._rule, self._package = rule, type(rule).__module__.partition(".")[0]
        self._numbers: set[float] = set()
        self._seen: dict[int, object] = {}
        self._names: set[str] = set()
        self._holders: list[object] = [rule]
        for hook in ("on_order", "on_clear", *["kernel"] * rule.has_kernel):
            self._follow(hook)
        for each in properties:
            self._package = str(getattr(each, "__module__", "")).partition(".")[0]
            self._visit(each)

    @property
    def constants(self) -> list[float]:
        """The sizes of the numbers in the code, but for 0."""
        return sorted(self._numbers)

    @cached_property
    def lines(self) -> set[Line]:
        """The lines that can be seen to run. For a user's rule, only the user's."""
        built_in = "registered_as" in vars(type(self._rule))
        return {
            (code.co_filename, line)
            for code in self.codes
            if built_in or not is_ours(code.co_filename)
            for _, _, line in code.co_lines()
            if line and line != code.co_firstlineno
        }

    def _follow(self, name: str) -> None:
        if name not in self._names:
            self._names.add(name)
            for holder in list(self._holders):
                self._look_in(holder, name)

    def _look_in(self, holder: object, name: str) -> None:
        kinds = holder.__mro__ if isinstance(holder, type) else type(holder).__mro__
        for home in (holder, *kinds):
            if home is not Rule and name in (members := getattr(home, "__dict__", {})):
                self._visit(members[name])
                names = getattr(getattr(members[name], "__code__", None), "co_names", ())
                bases = {"super", *(kind.__name__ for kind in kinds)}
                if name not in names or bases.isdisjoint(names):
                    return  # It does not call the one that it overrides.

    def _visit(self, value: object) -> None:
        if isinstance(value, Number):
            self._note(value)
        elif id(value) not in self._seen:
            self._seen[id(value)] = value
            for part in self._parts(value):
                self._visit(part)

    def _note(self, number: object) -> None:
        try:
            value = abs(float(number))  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError):
            return
        if 0 < value < inf and not isinstance(number, bool):
            self._numbers.add(value)

    def _parts(self, value: object) -> Iterator[object]:
        if isinstance(value, FunctionType):
            yield from self._function(value)
        elif isinstance(value, Mapping):
            yield from (each for pair in list(value.items())[:_MOST_ITEMS] for each in pair)
        elif isinstance(value, list | tuple | set | frozenset):
            yield from list(value)[:_MOST_ITEMS]
        elif isinstance(value, np.ndarray):
            yield from value.ravel()[:_MOST_ITEMS].tolist()
        elif isinstance(value, range):
            yield from (value.start, value.stop)
        elif isinstance(value, partial):
            yield from (value.func, value.args, value.keywords)
        elif isinstance(value, property):
            yield value.fget
        elif isinstance(value, MethodType | staticmethod | classmethod):
            yield value.__func__
        elif isinstance(value, cached_property):
            yield value.func
        elif isinstance(source := getattr(value, "__dict__", {}).get("py_func"), FunctionType):
            yield from self._function(source, runs=False)  # Numba's: it has numbers, but no lines.
        elif self._is_theirs(value):
            self._holders.append(value)
            for name in sorted({"__call__", *self._names}):
                self._look_in(value, name)
        else:
            yield getattr(value, "__dict__", {}).get("__wrapped__")

    def _is_theirs(self, value: object) -> bool:
        """Whether a module, a class or an object comes from the rule's author."""
        kind = value if isinstance(value, type) else type(value)
        module = value if isinstance(value, ModuleType) else sys.modules.get(kind.__module__)
        name = getattr(module, "__name__", "")
        file = getattr(module, "__dict__", {}).get("__file__")
        if file and is_ours(file):
            return False
        return name.partition(".")[0] == self._package or bool(file and not is_library(file))

    def _function(self, function: FunctionType, *, runs: bool = True) -> Iterator[object]:
        yield vars(function).get("__wrapped__")
        file, package = function.__code__.co_filename, str(function.__module__).partition(".")[0]
        if is_library(file) and package != self._package and not is_ours(file):
            return
        if file == compiling.__file__:  # It keeps a list of every loop that has been imported.
            return
        yield from (function.__defaults__, function.__kwdefaults__)
        for cell in function.__closure__ or ():
            try:
                yield cell.cell_contents
            except ValueError:
                continue
        for code in code_within(function.__code__):
            if runs:
                self.codes.append(code)
            yield from (each for each in code.co_consts if not isinstance(each, CodeType | str))
            for name in (*code.co_names, *(c for c in code.co_consts if isinstance(c, str))):
                yield function.__globals__.get(name) if name in code.co_names else None
                self._follow(name)


def is_ours(file: str) -> bool:
    """Whether a file is part of `market`."""
    return PurePath(file).is_relative_to(_MARKET)


def is_library(file: str) -> bool:
    """Whether a file is Python's, or an installed package's."""
    return file.startswith((*_LIBRARIES, "<frozen")) or "site-packages" in PurePath(file).parts


def cited(line: Line, *, with_text: bool = True) -> str:
    """A line as a message names it."""
    text = linecache.getline(*line).strip() if with_text else ""
    return f"{PurePath(line[0]).name}, line {line[1]}" + (text and f": {text}")
