"""Telling what a change sets from what only follows, in a scenario stored with no marks.

A value goes only if it would be worked out again, so without overrides the run stays the same.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate
from typing import Any

import tomli_w

from scenarios.common.input_error import InputError
from scenarios.spec.demand import class_incomes
from scenarios.spec.keys import PARAMETER, Settings, layered, layers_of, with_layers
from scenarios.spec.validation import validated
from scenarios.usercode.rule_building import build_rule, defaults_of, find_rule

_FOLLOWING = ("sellers.first_cut", "foreigners.income", "market.seller_power")
_GONE = object()


def is_stored(document: dict[str, Any], text: str) -> bool:
    """Whether a file is as a run lays it out, but for comments. Any other means what it says."""
    spelt_out = (key.split(".") for key in (*_FOLLOWING, "policy.rates", "run.engine"))
    if not all(isinstance(table := document.get(a), dict) and b in table for a, b in spelt_out):
        return False
    ours, theirs = (
        [line for line in each.split("\n") if line.strip() and not line.startswith("#")]
        for each in (tomli_w.dumps(document), text)
    )
    return ours == theirs


def without_restated(spelt_out: Settings) -> Settings:
    """The settings without what each change only spelt out."""
    layers = layers_of(spelt_out)
    for number, key, value in _derived_keys(layers_of(spelt_out)):
        if value is _GONE:
            del layers[number][key]
        else:
            layers[number][key] = value
    return with_layers(spelt_out, layers)


def _derived_keys(layers: list[Settings]) -> Iterator[tuple[int, str, Any]]:
    """Each layer and key, with `_GONE` or, where the key goes back to being worked out, None."""
    states = list(accumulate(layers, layered))
    for number, values in enumerate(layers[1:], 1):
        for key in values:
            if key.startswith(PARAMETER) and _is_restated(key, states[number - 1], states[number]):
                yield number, key, _GONE
    for key in _FOLLOWING:
        stated = [number for number, values in enumerate(layers) if key in values]
        if len(stated) < 2:
            continue
        followed = False
        for number, end in zip(stated, [*stated[1:], len(layers)], strict=True):
            is_new = not number or states[number].get(key) != states[number - 1].get(key)
            follows = is_new and all(_is_worked_out(key, state) for state in states[number:end])
            if follows and number:
                yield number, key, _GONE if followed else None
                if followed and number == stated[1]:
                    yield stated[0], key, _GONE
            followed = follows


def _is_restated(key: str, before: Settings, after: Settings) -> bool:
    rule, known = after.get("market.rule", "cda"), before.get(key)
    if rule != before.get("market.rule", "cda"):
        known = None
        with suppress(InputError):
            if isinstance(kind := find_rule(rule), type):
                known = defaults_of(kind).get(key.removeprefix(PARAMETER))
    # By repr, since 1 is not true, and an array has no one answer to ==.
    return known is not None and repr(after.get(key)) == repr(known)


def _is_worked_out(key: str, state: Settings) -> bool:
    try:
        scenario = validated({name: value for name, value in state.items() if name != key})
        if key == "sellers.first_cut":
            value = scenario.sellers.patience
        elif key == "foreigners.income":
            value = class_incomes(scenario, len(scenario.buyers.shares))[-1]
        else:
            value = build_rule(scenario.market.rule, None, scenario.market.parameters).seller_power
    except InputError:  # The plan reports it, unless an override mends it.
        return False
    return bool(value == state.get(key))
