"""A rule's attributes as one record: to compiled code, and back with the types that they had.

The record starts with a head, whose form is fixed when the rule is compiled. The items of its lists
and dicts follow, in room that can grow. The head finds them by their distance, so any copy serves.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Mapping
from copy import copy
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from market.compiler.layout import word_code
from market.compiler.sources import UnsupportedError
from market.numerics.arrays import Records
from market.orders import Side
from market.times import EXACT_IN_A_FLOAT

# A number's tag is its type in Python. That of a sum is the `or` of its terms' tags, and INT.
NONE, BOOL, INT, FLOAT, NUMPY = -1, 0, 1, 3, 4
TAGS: dict[type, int] = {bool: BOOL, int: INT, float: FLOAT}
TAGS |= {np.bool_: NUMPY | BOOL, np.int64: NUMPY | INT, np.float64: NUMPY | FLOAT}
_TYPES = {tag: kind for kind, tag in TAGS.items()}
NUMBER = np.dtype([("value", "f8"), ("tag", "i8")])
# `start` is in bytes from here, `most` is a deque's maxlen or -1, and `changes` counts resizings.
SEQUENCE = np.dtype([(name, "i8") for name in ("length", "start", "room", "most", "changes")])

DICTS = dict, defaultdict, Counter
CONTAINERS = list, tuple, deque, np.ndarray, *DICTS
SHARED = "Keep state on self, set in __init__, which each location has for itself."
# All the copies of a list or dict together have room for so many more items, at least.
_SPARE = 2**15


class Field(NamedTuple):
    """An attribute of `self`. Its value is data, so another value needs no new compilation."""

    label: str
    """Its name in the head."""
    value: Any
    optional: bool = False
    fixed: bool = False
    """Whether it is a container that may not change: a tuple, or a list that the class holds."""

    @property
    def parts(self) -> dict[str, list[Any]]:
        """The items of a container, by their name in the head. A dict has its keys apart."""
        if type(self.value) in DICTS:
            return {f"{self.label}_keys": [*self.value], self.label: [*self.value.values()]}
        return {self.label: [*self.value]} if type(self.value) in CONTAINERS else {}

    @property
    def grows(self) -> bool:
        """Whether it is a list, deque or dict that the hooks may lengthen."""
        return not self.fixed and type(self.value) is not np.ndarray


def is_text(value: object) -> bool:
    """Whether a value is a string or a side."""
    return type(value) in (str, Side)


def tagged(value: Any) -> tuple[float, int]:
    """A number, None or a text, as a `NUMBER`. A text has its code for a tag."""
    if value is None or is_text(value):
        return 0.0, NONE if value is None else word_code(value)
    if value != value or (not isinstance(value, float) and abs(int(value)) >= EXACT_IN_A_FLOAT):
        raise UnsupportedError("Keep whole numbers below 2**53, and write None for NaN.")
    return float(value), TAGS[type(value)]


def first_record(fields: Mapping[str, Field]) -> Records:
    """One copy of the rule, as it starts."""
    kinds = [(label, SEQUENCE) for field in fields.values() for label in field.parts]
    kinds += [(field.label, NUMBER) for field in fields.values() if not field.parts]
    head = np.zeros(1, [("unused", "i8"), *kinds])  # Numba needs a field.
    items = {}
    for field in fields.values():
        if not field.parts:
            head[field.label] = tagged(field.value)
        for label, values in field.parts.items():
            most = field.value.maxlen if type(field.value) is deque else None
            head[label]["length"], head[label]["most"] = len(values), -1 if most is None else most
            items[label] = np.array([list(map(tagged, values))], NUMBER)
    return _with_items(head, items, {label: each.shape[1] for label, each in items.items()})


def with_room(records: Records, fields: Mapping[str, Field], orders: int) -> Records:
    """The records, or larger ones if a list or dict could outgrow them in a batch.

    `orders` is the most that a book will get. A rule that still runs out of room gives up.
    """
    if not (labels := [label for each in fields.values() if each.grows for label in each.parts]):
        return records
    head, spare = records["head"], max(2 * orders + 32, _SPARE // max(len(records), 1))
    items = {name: records[name] for name in (records.dtype.names or ())[1:]}
    rooms, grown = {name: each.shape[1] for name, each in items.items()}, False
    for label in labels:
        longest, most = (int(head[label][name].max(initial=-1)) for name in ("length", "most"))
        if rooms[label] < longest + spare and rooms[label] != most:
            wanted = longest + longest // 2 + spare + spare // 2
            rooms[label], grown = wanted if most < 0 else min(wanted, most), True
    return _with_items(head, items, rooms) if grown else records


def _with_items(head: Records, items: dict[str, Records], rooms: dict[str, int]) -> Records:
    kind = np.dtype([("head", head.dtype), *((label, NUMBER, (n,)) for label, n in rooms.items())])
    records = np.zeros(len(head), kind)
    records["head"] = head
    for label, room in rooms.items():
        records[label][:, : items[label].shape[1]] = items[label]
        start = kind.fields[label][1] - head.dtype.fields[label][1]  # type: ignore[index]
        records["head"][label]["start"], records["head"][label]["room"] = start, room
    return records


def read_back(record: Any, field: Field, words: Mapping[int, str]) -> Any:
    """The attribute as Python would hold it by now. `words` has each text by its code."""
    if not field.parts:
        value, tag = record["head"][field.label].item()
        return None if tag == NONE else _TYPES[tag](value)
    parts = (record[label][: record["head"][label]["length"]].tolist() for label in field.parts)
    if type(field.value) is np.ndarray:
        return np.array([value for value, _ in next(parts)], field.value.dtype)
    found = copy(field.value)  # With its maxlen, or its default.
    found.clear()
    if type(found) in DICTS:
        by_text = any(map(is_text, field.value))
        for (key, code), (value, tag) in zip(*parts, strict=True):
            found[words[code] if by_text else _TYPES[code](key)] = _TYPES[tag](value)
    else:
        found.extend(_TYPES[tag](value) for value, tag in next(parts))
    return found


def holder_of(rule: object, path: str) -> tuple[object, str]:
    """For `accounts.trades`, the rule's `accounts` and the name `trades`."""
    *owners, name = path.split(".")
    return reduce(getattr, owners, rule), name


def spelt_out(value: Any) -> Iterator[object]:
    """What two values must share to be one state: types, order and numbers."""
    yield type(value)
    if type(value) in CONTAINERS:
        for part in Field("", value).parts.values():
            yield [(type(each), each) for each in part]
    else:
        yield value
