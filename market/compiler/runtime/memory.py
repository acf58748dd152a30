"""Lists, deques and arrays on `self`, which lie in its record; and dicts, which are two lists."""

import operator
from inspect import signature
from typing import Any

import numba
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import (
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    overload,
    overload_method,
    register_model,
)
from numba.np.arrayobj import populate_array

from market.compiler.runtime.handles import A_WORD, OPTIONS, Handle, inlined, refuse
from market.compiler.runtime.numbers import A_NUMBER
from market.compiler.state import NUMBER, SEQUENCE, SHARED

_SEQUENCE = numba.from_dtype(SEQUENCE)


class Memory(Handle):
    """The address of a `SEQUENCE`. Its `kind` is list, deque, texts (a dict's keys) or fixed."""

    def __init__(self, kind: str) -> None:
        super().__init__(f"{kind} on self")
        self.kind, self.dtype = kind, A_WORD if kind == "texts" else A_NUMBER


@register_model(Memory)
class _MemoryModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Memory) -> None:
        super().__init__(manager, kind, manager[_SEQUENCE].get_value_type())


def same_value(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The code of an intrinsic that changes only a value's type."""
    context.nrt.incref(builder, signature.return_type, arguments[0])
    return arguments[0]


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def memory(typing: Any, sequence: Any, kind: Any) -> Any:
    """A list, deque or array that lies in the rule's record."""
    return Memory(kind.literal_value)(sequence, kind), same_value


@intrinsic  # type: ignore[untyped-decorator]
def _head(typing: Any, items: Any) -> Any:
    return _SEQUENCE(items), same_value


@intrinsic  # type: ignore[untyped-decorator]
def _view(typing: Any, items: Any, start: Any, length: Any) -> Any:
    kind = types.Array(items.dtype, 1, "A")

    def make(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        head, start, length = arguments
        array, size = context.make_array(kind)(context, builder), length.type(NUMBER.itemsize)
        if items.dtype == A_WORD:
            start = builder.add(start, start.type(NUMBER.fields["tag"][1]))  # type: ignore[index]
        data = cgutils.pointer_add(builder, head, start, array.data.type)
        populate_array(array, data, [length], [size], size, meminfo=None)
        return array._getvalue()  # noqa: SLF001

    return kind(items, types.int64, types.int64), make


@inlined
def view(items: Any) -> Any:
    """Its items, as an array that is good until their number changes."""
    return _view(items, _head(items).start, _head(items).length)


@inlined
def resize(items: Any, length: int) -> None:
    """Give it another length, or give up if it has no room."""
    head = _head(items)
    if length > head.room:
        raise MemoryError
    head.length, head.changes = length, head.changes + 1


@inlined
def _pop(items: Any, index: int) -> Any:
    all_items = view(items)
    item = all_items[index]
    for later in range(index % len(all_items) + 1, len(all_items)):
        all_items[later - 1] = all_items[later]
    resize(items, len(all_items) - 1)
    return item


@inlined
def _insert(items: Any, index: int, item: Any) -> None:
    count = _head(items).length
    if count == _head(items).most:
        raise IndexError
    resize(items, count + 1)
    index, all_items = min(index, count) if index >= 0 else max(index + count, 0), view(items)
    for later in range(count, index, -1):
        all_items[later] = all_items[later - 1]
    all_items[index] = item


def _append(items: Any, item: Any) -> None:
    if _head(items).length == _head(items).most:
        _pop(items, 0)
    _insert(items, _head(items).length, item)


def _append_left(items: Any, item: Any) -> None:
    if _head(items).length == _head(items).most:
        _pop(items, -1)
    _insert(items, 0, item)


def _set_item(items: Any, index: int, item: Any) -> None:
    view(items)[index] = item


def _serving(function: Any, changes: bool = False) -> Any:
    def choose(items: Any, *others: Any) -> Any:
        if not isinstance(items, Memory):
            return None
        if changes and items.kind == "fixed":
            return refuse(SHARED)
        return function

    choose.__signature__ = signature(function)  # type: ignore[attr-defined]
    return choose


_STRICT = {"jit_options": OPTIONS, "strict": False}
overload(len, **_STRICT)(_serving(lambda items: _head(items).length))
overload(operator.getitem, **_STRICT)(_serving(lambda items, index: view(items)[index]))
overload(operator.setitem, **_STRICT)(_serving(_set_item, changes=True))
for _name, _method in {
    "pop": _pop,
    "insert": _insert,
    "append": _append,
    "appendleft": _append_left,
    "clear": lambda items: resize(items, 0),
}.items():
    overload_method(Memory, _name, **_STRICT)(_serving(_method, changes=True))


class Dict(types.Type):  # type: ignore[misc]
    """A dict: its keys and values in the order of their coming, and what a missing key gives."""

    def __init__(self, keys: Any, values: Any, missing: Any, keeps: bool) -> None:
        super().__init__(f"dict({keys}, {values}, {missing}, {keeps})")
        self.members = [("keys", keys), ("values", values), ("missing", missing)]
        self.has_default = missing != types.none
        self.keeps = keeps
        """Whether a missing key is then added, as in a defaultdict and not in a Counter."""


class _Walk(types.SimpleIteratorType):  # type: ignore[misc]
    def __init__(self, items: Memory) -> None:
        super().__init__(f"walk({items})", items.dtype)
        self.members = [("items", items), ("changes", types.int64)]
        self.members += [("index", types.EphemeralPointer(types.int64))]


@register_model(Dict)
@register_model(_Walk)
class _MembersModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Dict | _Walk) -> None:
        super().__init__(manager, kind, kind.members)


for _name in ("keys", "values", "missing"):
    make_attribute_wrapper(Dict, _name, _name)


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def table(typing: Any, keys: Any, values: Any, missing: Any, keeps: Any) -> Any:
    """A dict, from its keys and its values."""
    kind = Dict(keys, values, missing, keeps.literal_value)

    def make(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        found = context.make_helper(builder, kind)
        found.keys, found.values, found.missing = arguments[:3]
        context.nrt.incref(builder, kind, value := found._getvalue())  # noqa: SLF001
        return value

    return kind(keys, values, missing, keeps), make


@intrinsic  # type: ignore[untyped-decorator]
def walked(typing: Any, items: Any) -> Any:
    """What a loop runs over. One over a list on `self` gives up if the list's length changes."""
    given = items.type if isinstance(items, types.Optional) else items
    inner = given.members[0][1] if isinstance(given, Dict) else given
    kind = _Walk(inner) if isinstance(inner, Memory) else inner

    def start(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = arguments[0] if inner is given else builder.extract_value(arguments[0], 0)
        if kind is inner:
            context.nrt.incref(builder, kind, value)
            return value
        walk, zero = context.make_helper(builder, kind), context.get_constant(types.int64, 0)
        walk.items, walk.index = value, cgutils.alloca_once_value(builder, zero)
        walk.changes = context.compile_internal(builder, _changes, types.int64(inner), [value])
        return walk._getvalue()  # noqa: SLF001

    return kind(given), start


def _changes(items: Any) -> Any:
    return _head(items).changes


def _goes_on(items: Any, changes: int, index: int) -> Any:
    if changes != _head(items).changes:
        raise RuntimeError
    return index < len(items)


def _item(items: Any, index: int) -> Any:
    return items[index]


@lower_builtin("iternext", _Walk)  # type: ignore[untyped-decorator]
@iternext_impl(RefType.BORROWED)  # type: ignore[untyped-decorator]
def _next(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    walk, count = context.make_helper(builder, signature.args[0], arguments[0]), types.int64
    kind, index = signature.args[0].members[0][1], builder.load(walk.index)
    given = [walk.items, walk.changes, index]
    goes_on = context.compile_internal(builder, _goes_on, types.boolean(kind, count, count), given)
    result.set_valid(goes_on)
    with builder.if_then(goes_on):
        result.yield_(context.compile_internal(builder, _item, kind.dtype(kind, count), given[::2]))
        builder.store(builder.add(index, index.type(1)), walk.index)
