"""What a scenario was given, as against what follows from that.

A stored scenario spells out both, and marks the second. Left in, it would stay as it is under an
override of what it follows from, or undo an override at the first change.
"""

from typing import Any

from market import Rule
from scenarios.common.input_error import InputError
from scenarios.spec.keys import PARAMETER, WORKED_OUT, Settings, layers_of, with_layers

Marks = dict[str, list[str]]
"""Keys, under "start", "change 1" and so on."""

_UNSET = "unset "
_OF_THE_RULE = (PARAMETER, "market.seller_power")
# The other defaults follow from nothing.
_FOLLOWING = (
    *_OF_THE_RULE,
    "city.initial_price",
    "buyers.arrivals",
    "buyers.shares",
    "sellers.first_cut",
    "policy.rates",
    "foreigners.income",
    "mortgage.",
)


def marks_of(spelt_out: Settings, given: Settings) -> Marks:
    """The keys that are in `spelt_out` only because they follow from those `given`."""
    marks = {}
    for number, (full, own) in enumerate(zip(layers_of(spelt_out), layers_of(given), strict=True)):
        keys = [key for key, value in full.items() if value is not None and own.get(key) is None]
        if not number:
            keys = [key for key in keys if key.startswith(_FOLLOWING)]
        if isinstance(own.get("market.rule"), Rule):  # An object gives its parameters.
            keys = [key for key in keys if not key.startswith(_OF_THE_RULE)]
        if keys:
            marks[_label(number)] = sorted(_UNSET + key if key in own else key for key in keys)
    return marks


def without_marked(spelt_out: Settings, marks: Any) -> Settings:
    """A stored scenario's settings as they were given."""
    if not isinstance(marks, dict) or not all(
        isinstance(keys, list) and all(isinstance(key, str) for key in keys)
        for keys in marks.values()
    ):
        raise InputError(f"{WORKED_OUT} must be a table of lists of keys; it can be removed")
    layers = layers_of(spelt_out)
    for number, layer in enumerate(layers):
        for mark in marks.get(_label(number), ()):
            if mark.startswith(_UNSET):
                layer[mark.removeprefix(_UNSET)] = None
            else:
                layer.pop(mark, None)
    return with_layers(spelt_out, layers)


def _label(number: int) -> str:
    return f"change {number}" if number else "start"
