"""A user's own named tuples and small dataclasses, which compile as tuples with names.

A field that a hook assigns is a list of one item, so all who hold the record see the change.
"""

import ast
import collections
import dataclasses
import inspect
from types import FunctionType
from typing import Any

from market.compiler.library import METHODS
from market.compiler.program import Program
from market.compiler.scope import Scope
from market.compiler.sources import UnsupportedError
from market.rule import Rule

# The attributes of orders, books, sides and arrays, as `runtime.members` has them.
_OURS = """price id sequence time quantity group side expires condition best_bid best_ask bids asks
    spread now rng value size shape"""
_PYTHONS_OWN = "<string>", dataclasses.__file__, collections.__file__
# From 3.14 on, Python makes a function of a class's annotations.
_NEVER_CALLED = "__repr__", "__annotate__", "__annotate_func__"


def is_record(kind: Any) -> bool:
    """Whether a class is a named tuple or a dataclass."""
    if not isinstance(kind, type) or issubclass(kind, Rule):
        return False
    return (issubclass(kind, tuple) and hasattr(kind, "_fields")) or dataclasses.is_dataclass(kind)


def fields_of(kind: Any) -> tuple[str, ...]:
    """The names of such a class's fields, in order."""
    if issubclass(kind, tuple):
        return tuple(kind._fields)
    return tuple(each.name for each in dataclasses.fields(kind))


def spelling(program: Program, kind: Any) -> str:
    """For `runtime.members.record`. Refuses a class that does more than hold its fields."""
    for name, each in (item for owner in kind.__mro__ for item in vars(owner).items()):
        function = inspect.unwrap(getattr(each, "__func__", each))
        # What Python itself writes for such a class is in no file of the user's.
        file = function.__code__.co_filename if isinstance(function, FunctionType) else "<string>"
        if name.startswith("__") and name not in _NEVER_CALLED and file not in _PYTHONS_OWN:
            raise UnsupportedError(f"Take {name} out of {kind.__name__}.")
    parts = getattr(kind, "__dataclass_fields__", {}).values()
    # Not `is MISSING`, which a pickle copies.
    is_plain = all(each.compare and not callable(each.default_factory) for each in parts)
    if not is_plain or {*inspect.signature(kind).parameters} != {*fields_of(kind)}:
        raise UnsupportedError(f"Give {kind.__name__} plain fields, with or without defaults.")
    label = program.records.setdefault(kind, f"Record{len(program.records)}")
    return " ".join([label, *fields_of(kind)])


def member(scope: Scope, node: ast.Attribute, sort: type) -> tuple[FunctionType, str] | None:
    """The function of a record's property or method, and its class's name in the translation."""
    name = node.attr
    if isinstance(node.value, ast.Call) and name not in (*_OURS.split(), *METHODS):
        bound = set(scope.bound)
        scope.value(node.value)  # It may be the first to make such a record.
        scope.bound = bound
    for kind, label in scope.program.records.items():
        if name != "_replace" and isinstance(getattr(kind, name, None), sort):
            found = scope.program.attribute(kind, name)
            # Within a property `price`, that name is taken for an order's.
            if (function := getattr(found, "fget", found)) is not scope.function:
                return (function, label) if isinstance(found, sort) else None
    return None


def can_change(program: Program, name: str) -> bool:
    """Whether every record with a field of this name is a dataclass that is not frozen."""
    having = [kind for kind in program.records if name in fields_of(kind)]
    options = [getattr(kind, "__dataclass_params__", None) for kind in having]
    return (
        bool(having) and name not in ("bids", "asks") and all(o and not o.frozen for o in options)
    )


def check_members(program: Program) -> None:
    """Once all is translated, it is known which attributes there can be."""
    known = {*_OURS.split(), *(name for kind in program.records for name in fields_of(kind))}
    for name, place in program.members.items():
        if name in program.changing and not can_change(program, name):
            raise UnsupportedError(f"Give the field {name} that changes a name of its own.", place)
        if name not in known:
            raise UnsupportedError(
                f"Neither a book nor an order has {name} in compiled code.", place
            )
