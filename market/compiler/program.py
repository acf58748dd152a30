"""A rule's translation as it is put together: its functions, and what it takes from outside."""

from collections.abc import Callable, Mapping
from math import isinf
from typing import Any, NamedTuple

import numpy as np

from market.compiler.layout import word_code
from market.compiler.sources import Place, UnsupportedError
from market.orders import Side
from market.rule import Rule
from market.times import EXACT_IN_A_FLOAT

_KINDS = {bool: "?", int: "i8", float: "f8"}
_NUMPY = np.bool_, np.int64, np.float64
_ABSENT = object()


class Line(NamedTuple):
    text: str
    place: Place | None
    stores: str | None = None
    """The attribute of `self` that the line assigns."""


class Field(NamedTuple):
    """An attribute of `self`. Its value is data, so another value needs no new compilation."""

    kind: str
    """A NumPy type, such as "f8"."""
    value: Any
    optional: bool = False
    is_text: bool = False


class Program:
    def __init__(self, rule: Rule, widened: Mapping[str, set[str]]) -> None:
        self.rule, self._widened = rule, widened
        self.lines: list[Line] = []
        self.names: dict[object, str | None] = {}
        """Each function's name in the translation; None while it is being translated."""
        self.fields: dict[str, Field] = {}
        self.state: set[str] = set()
        """The fields that the hooks assign."""
        self.continuous = self.draws = self.reads_labels = False
        self.maybe_numpy = False
        """Whether some number could be NumPy's on the book, and so round in its way."""
        self.rounded_at: Place | None = None
        self.effects = 0
        """Counts what is translated that may draw, trade, or change the rule or a list."""
        self.with_effects: set[str] = set()
        self.reorders = False
        self.reversed_at: Place | None = None
        self._assumed: list[tuple[Callable[[], object], object]] = []

    def define(self, header: str, body: list[Line], place: Place) -> str:
        """Add a function whose first line ends in `header`, unless it is there already."""
        key = header, tuple(line.text for line in body)
        if (name := self.names.get(key)) is None:
            name = self.names[key] = f"function_{len(self.lines)}"
            self.lines += [Line("@inlined", place), Line(f"def {name}{header}", place), *body]
        return name

    def assume(self, look_up: Callable[[], Any]) -> Any:
        """Read something outside the rule, and remember that the translation rests on it."""
        value = look_up()
        self._assumed.append((look_up, _snapshot(value)))
        return value

    def is_current(self) -> bool:
        """Whether every constant and helper is still as it was translated."""
        try:
            return all(_unchanged(look_up(), old) for look_up, old in self._assumed)
        except (LookupError, ValueError):
            return False

    def attribute(self, owner: object, name: str, after: type | None = None) -> Any:
        """`owner.name` as it is stored, with no descriptor run. `after` is as for `super`."""
        kinds = list(owner.__mro__ if isinstance(owner, type) else type(owner).__mro__)
        homes = [] if after or isinstance(owner, type) else [getattr(owner, "__dict__", {})]
        homes += map(vars, kinds[kinds.index(after) + 1 :] if after else kinds)
        found = self.assume(lambda: next((home[name] for home in homes if name in home), _ABSENT))
        if found is _ABSENT:
            raise UnsupportedError(f"Give {name} a first value, in the class or in __init__.")
        return found

    def field(self, name: str, value: object) -> Field | None:
        """The field for an attribute of `self`, if its value can be one."""
        if name in self.fields:
            return self.fields[name]
        value, wanted = self._plain(value), self._widened.get(name, set())
        if value is None:
            field = Field("f8", None, optional=True)
        elif type(value) in _KINDS:
            # A sweep may give 0 for a parameter that is a float, and should not compile again.
            default = getattr(type(self.rule), name, None)
            kinds = {_KINDS[type(value)], _KINDS.get(type(default)), *wanted}
            kind = next(each for each in ("f8", "i8", "?") if each in kinds)
            field = Field(kind, value, "optional" in wanted)
        elif type(value) in (str, Side):
            field = Field("i8", word_code(value), is_text=True)
        elif type(value) in (list, tuple) and (items := self._numbers(value)):
            field = Field(f"({len(items)},){_KINDS[type(items[0])]}", items)
        else:
            return None
        self.fields[name] = field
        return field

    def constant(self, value: Any) -> str:
        """A value as source. A list becomes a tuple, so that a change to it does not compile."""
        value = self._plain(value)
        if type(value) is float and isinf(value):
            return "inf" if value > 0 else "(-inf)"
        if value is None or type(value) in _KINDS:
            return f"({value!r})"
        if type(value) in (str, Side):
            return f"word({word_code(value)})"
        if type(value) in (list, tuple):
            items = map(self.constant, self._numbers(value) or value)
            return f"({''.join(f'{item}, ' for item in items)})"
        raise UnsupportedError(
            f"A {type(value).__name__} cannot be compiled here: use numbers, or a tuple of them."
        )

    def _plain(self, value: Any) -> Any:
        if type(value) in _NUMPY:
            self.maybe_numpy, value = True, value.item()
        too_large = type(value) is int and abs(value) >= EXACT_IN_A_FLOAT
        if too_large or (type(value) is float and value != value):
            raise UnsupportedError("Keep whole numbers below 2**53, and write None for NaN.")
        return value

    def _numbers(self, values: Any) -> list[Any] | None:
        """The values in the one type that holds them all, if they are numbers."""
        items = [self._plain(each) for each in values]
        kinds = set(map(type, items))
        if not items or not kinds <= _KINDS.keys():
            return None
        return list(map(next(each for each in (float, int, bool) if each in kinds), items))


def _snapshot(value: Any) -> Any:
    if type(value) is dict:
        return {key: _snapshot(each) for key, each in value.items()}
    return type(value)(map(_snapshot, value)) if type(value) in (list, tuple, set) else value


def _unchanged(new: object, old: object) -> bool:
    return new is old or (type(new) is type(old) in (list, tuple, dict, set) and new == old)
