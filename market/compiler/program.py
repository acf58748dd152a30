"""A rule's translation as it is put together: its functions, and what it takes from outside."""

from collections import defaultdict, deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from market.compiler.layout import word_code
from market.compiler.sources import Place, UnsupportedError
from market.compiler.state import CONTAINERS, DICTS, TAGS, Field, is_text, tagged
from market.orders import Side
from market.rule import Rule

_ABSENT = object()


class Line(NamedTuple):
    text: str
    place: Place | None
    stores: str | None = None
    """The attribute of `self` that the line assigns."""


class Program:
    def __init__(self, rule: Rule, widened: dict[str, set[str]]) -> None:
        self.rule, self._widened = rule, widened
        self.lines: list[Line] = []
        self.names: dict[object, str | None] = {}
        """Each function's name in the translation; None while it is being translated."""
        self.fields: dict[str, Field] = {}
        """By their path from `self`, such as `count` or `accounts.trades`."""
        self.state: set[str] = set()
        """The fields that the hooks may change."""
        self.words = {word_code(each): each for each in (*Side, "buy", "sell")}
        self.records: dict[type, str] = {}
        """The user's named tuples and dataclasses that the hooks make, and their names here."""
        self.members: dict[str, Place] = {}
        """The attributes that are read of other things than `self`."""
        self.changing = widened.setdefault("", set())
        """The fields of records that are assigned. A new one makes the translation start again."""
        self.replaced: dict[str, Place] = {}
        self.aliased: set[str] = set()
        """The containers that the hooks assign anew, and those that may get another name."""
        self.draws = self.reads_labels = False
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

    def field(self, path: str, value: Any, is_own: bool) -> Field | None:
        """The field for an attribute, if its value can be one. `is_own`: it is not the class's."""
        if path in self.fields:
            return self.fields[path]
        label, kind = f"f_{len(self.fields)}", type(value)
        if value is None or kind in TAGS or is_text(value):
            field = Field(label, value, value is None or "optional" in self._widened.get(path, ()))
        elif kind in CONTAINERS and (is_own or kind in (list, tuple)) and _holds_numbers(value):
            field = Field(label, value, fixed=kind is tuple or not is_own)
        else:
            return None
        if field.parts and not field.fixed:
            if _ways_to(value, self.rule) > 1:
                raise UnsupportedError(f"Give {path} a {kind.__name__} that nothing else holds.")
            self.state.add(path)
        for items in field.parts.values() or [[value]]:
            self.constant(items)  # Which checks the numbers, and notes the texts.
        self.fields[path] = field
        return field

    def owns(self, part: object) -> bool:
        """Whether this is a dataclass that can change, and that the rule holds in one way only."""
        options = getattr(type(part), "__dataclass_params__", None)
        changes = options is not None and not options.frozen and hasattr(part, "__dict__")
        return changes and _ways_to(part, self.rule) == 1

    def constant(self, value: Any) -> str:
        """A value as source. A list becomes a tuple, so that a change to it does not compile."""
        if value is None:
            return "(None)"
        if type(value) in TAGS:
            return "tagged({!r}, {})".format(*tagged(value))
        if is_text(value):
            self.words[word_code(value)] = value
            return f"word({word_code(value)})"
        if type(value) is np.ndarray and _holds_numbers(value):
            return f"read_only(as_array({self.constant([*value])}))"
        if type(value) in (list, tuple):
            return f"({''.join(f'{self.constant(item)}, ' for item in value)})"
        raise UnsupportedError(
            f"This {type(value).__name__} cannot be compiled: use numbers, or a list or a dict of "
            "them on self."
        )


def _holds_numbers(value: Any) -> bool:
    if type(value) is np.ndarray and not (value.ndim == 1 and len(value) and value.base is None):
        return False
    if type(value) is defaultdict and value.default_factory not in (int, float):
        return False
    if type(value) in DICTS:
        has_plain_keys = all(map(is_text, value)) or _holds_numbers([*value])
        return has_plain_keys and _holds_numbers([*value.values()])
    return all(type(each) in TAGS for each in value)


def _ways_to(part: object, owner: Any, depth: int = 4) -> int:
    """How many of the owner's attributes and items, and of theirs, are the part or a view of it."""
    by_name = owner if isinstance(owner, dict) else getattr(owner, "__dict__", {})
    held = owner if isinstance(owner, list | tuple | deque) else by_name.values()
    return sum(
        1
        if each is part or (type(each) is np.ndarray and each.base is part)
        else depth and _ways_to(part, each, depth - 1)
        for each in held
    )


def _snapshot(value: Any) -> Any:
    if type(value) is np.ndarray:
        return value.copy()
    if type(value) is dict:
        return {key: _snapshot(each) for key, each in value.items()}
    return type(value)(map(_snapshot, value)) if type(value) in (list, tuple, set) else value


def _unchanged(new: object, old: object) -> bool:
    if type(new) is type(old) is np.ndarray:
        return np.array_equal(new, old)
    return new is old or (type(new) is type(old) in (list, tuple, dict, set) and new == old)
