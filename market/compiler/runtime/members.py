"""The attributes that a rule reads. In the translation x.price is x.a_price, whatever x is."""

from collections import namedtuple
from functools import cache
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic, overload_attribute

from market.compiler.runtime import array_book
from market.compiler.runtime.handles import (
    A_BOOK,
    A_WORD,
    AN_ORDER,
    OPTIONS,
    Handle,
    by_type,
    code_of,
    fields,
    generator,
    header,
    refuse,
    word,
)
from market.compiler.runtime.numbers import boxed


def _plain_word(side: Any) -> Any:
    if not code_of(side) & 1:
        raise AttributeError
    return word(code_of(side) - 1)


_GETTERS: dict[str, tuple[Any, Any]] = {
    "price": (AN_ORDER, lambda it: boxed(fields(it).price)),
    "id": (AN_ORDER, lambda it: boxed(fields(it).id)),
    "sequence": (AN_ORDER, lambda it: boxed(fields(it).sequence)),
    "time": (AN_ORDER, lambda it: boxed(fields(it).time)),
    "quantity": (AN_ORDER, lambda it: boxed(fields(it).quantity)),
    "group": (AN_ORDER, lambda it: boxed(fields(it).group)),
    "side": (AN_ORDER, lambda it: word(np.int64(fields(it).side))),
    "expires": (AN_ORDER, lambda it: boxed(array_book.expiry(it))),
    # Always None, since no side is 0, but of a type that can be compared.
    "condition": (AN_ORDER, lambda it: None if fields(it).side else word(0)),
    "best_bid": (A_BOOK, lambda it: array_book.best_bid(it)),
    "best_ask": (A_BOOK, lambda it: array_book.best_ask(it)),
    "bids": (A_BOOK, lambda it: array_book.bids(it)),
    "asks": (A_BOOK, lambda it: array_book.asks(it)),
    "spread": (A_BOOK, lambda it: boxed(array_book.spread(it))),
    "now": (A_BOOK, lambda it: boxed(header(it).now)),
    "rng": (A_BOOK, lambda it: generator(it)),
    "value": (A_WORD, _plain_word),
}


def _offer(name: str, owner: Any, getter: Any) -> None:
    def choose(it: Any) -> Any:
        if it != owner:
            return refuse(f"Only {owner.name}s have {name}: check what this can be.")
        return getter

    overload_attribute(Handle, f"a_{name}", jit_options=OPTIONS, strict=False)(choose)


for _name, (_owner, _getter) in _GETTERS.items():
    _offer(_name, _owner, _getter)
overload_attribute(types.Array, "a_size")(lambda it: lambda it: boxed(len(it)))
overload_attribute(types.Array, "a_shape")(lambda it: lambda it: boxed(it.shape))


@cache
def _record_class(spelling: str) -> Any:
    name, *names = spelling.split()
    return namedtuple(name, [f"a_{each}" for each in names])


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def record(typing: Any, spelling: Any, values: Any) -> Any:
    """A named tuple or a dataclass. `spelling` is a name for its class, and those of its fields."""
    kind = types.NamedTuple(tuple(values), _record_class(spelling.literal_value))

    def make(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = [builder.extract_value(arguments[1], index) for index in range(len(values))]
        found = context.make_tuple(builder, kind, parts)
        context.nrt.incref(builder, kind, found)
        return found

    return kind(spelling, values), make


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def by_class(typing: Any, value: Any, name: Any, method: Any, otherwise: Any) -> Any:
    """The function `method` if the value is a record of the class of that name."""
    kind = value.type if isinstance(value, types.Optional) else value
    is_one = getattr(getattr(kind, "instance_class", None), "__name__", "") == name.literal_value
    signature = (method if is_one else otherwise)(value, name, method, otherwise)
    return signature, lambda context, *_: context.get_dummy_value()


@by_type
def contents(field: Any) -> Any:
    """Of a record's field that changes. An order's attribute of the same name is as it is."""
    return (lambda field: field[0]) if isinstance(field, types.List) else lambda field: field


@by_type
def only_numpys(value: Any) -> Any:
    """The owner of a method such as `mean`."""
    if isinstance(value, types.Array):
        return lambda value: value
    return refuse("Only an array has this method: call the function of NumPy.", value)
