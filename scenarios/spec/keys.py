"""Scenario settings as a flat mapping of dotted keys, the form in which they are layered."""

from collections.abc import Mapping
from difflib import get_close_matches
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from market.rules import RULES
from scenarios.common.input_error import InputError, errors_in
from scenarios.spec.schema import BUDGET, HABIT, LEARNING, Change, Scenario, Section
from scenarios.spec.toml_text import check_value
from scenarios.usercode import references

Settings = dict[str, Any]

SECTIONS = {
    name: field.annotation
    for name, field in Scenario.model_fields.items()
    if isinstance(field.annotation, type) and issubclass(field.annotation, Section)
}
KEYS = (
    "description",
    *(f"{name}.{key}" for name, section in SECTIONS.items() for key in section.model_fields),
    "changes",
)
PARAMETER = "market.parameters."
WORKED_OUT = "worked_out"
"""In a stored scenario, for its start and for each change, the keys that the user did not give."""
CODE_KEYS = ("market.rule", "buyers.choice", "buyers.bidding", "sellers.pricing")
CODE_WORDS = (*RULES, BUDGET, HABIT, LEARNING)
"""What those keys take that names no code of a user's."""
BUILD = "build"
"""Only a change has this key, and it acts once."""
TABLE_KEYS = ("city.table", "city.positions")

_CHANGEABLE = (
    "buyers.",
    "sellers.",
    "policy.",
    "mortgage.",
    "foreigners.",
    "market.",
    "city.social",
)
# Setting the first in a later layer takes the place of the others in an earlier one.
_REPLACES = {
    "buyers.incomes": ("buyers.lowest_income", "buyers.income_step"),
    "buyers.budgets": ("buyers.budget_multiple",),
    "city.table": ("city.size", "city.spacing", "city.fit_failure"),
}


def flatten(document: Mapping[str, Any], folder: Path, prefix: str = "") -> Settings:
    """Nested or dotted settings by full key, with paths made absolute from `folder`."""
    flat: Settings = {}
    for name, value in document.items():
        key = canonical(f"{prefix}{name}")
        if key in SECTIONS or key == "market.parameters":
            if not isinstance(value, Mapping):
                raise InputError(f"{key} is a table of keys, not {value!r}: set {key}.KEY")
            found = flatten(value, folder, f"{key}.")
        elif key in KEYS or key.startswith(PARAMETER):
            found = {key: _tidied(key, value, folder)}
        elif key.partition(".")[0] == BUILD:
            raise InputError("build belongs in a change: write it under [[changes]], with a time")
        else:
            raise InputError(f"unknown key {key}{_hint(key, value)}")
        for twice in found.keys() & flat.keys():
            raise InputError(f"{twice} is given twice")
        flat |= found
    return flat


def canonical(key: str) -> str:
    """Letter case and stray spaces do not count, but in the name of a rule's parameter."""
    parts = [part.strip() for part in key.split(".")]
    return ".".join([part.lower() for part in parts[:2]] + parts[2:])


def nested(settings: Settings) -> dict[str, Any]:
    """Dotted keys as tables within tables."""
    document: dict[str, Any] = {}
    for key, value in settings.items():
        *tables, name = key.split(".", 2)
        table = document
        for each in tables:
            table = table.setdefault(each, {})
        table[name] = value
    return document


def settings_of(scenario: Scenario, *, defaults: bool = False) -> Settings:
    """The keys that were given for a scenario or, with `defaults`, all that have a value."""
    flat: Settings = {"description": scenario.description, "changes": scenario.changes}
    for name in SECTIONS:
        section = getattr(scenario, name)
        for key, value in vars(section).items():
            if key == "parameters":
                flat |= {PARAMETER + each: value[each] for each in value}
            elif value is not None and (defaults or key in section.model_fields_set):
                if key in ("centres", "duty"):
                    value = [each.model_dump(exclude_none=True) for each in value]
                flat[f"{name}.{key}"] = value
    return flat


def layered(earlier: Settings, later: Settings) -> Settings:
    """`later` laid over `earlier`. None unsets a key, and a new rule drops the old one's own."""
    dropped = {old for key, olds in _REPLACES.items() if later.get(key) is not None for old in olds}
    rule = earlier.get("market.rule", "cda")
    if later.get("market.rule", rule) != rule:
        dropped.update(key for key in earlier if key.startswith(PARAMETER))
    merged = {key: value for key, value in earlier.items() if key not in dropped} | later
    return {key: value for key, value in merged.items() if value is not None}


def layers_of(settings: Settings) -> list[Settings]:
    """The start, and then each change, as copies."""
    start = {key: value for key, value in settings.items() if key not in ("changes", WORKED_OUT)}
    return [start, *(dict(change.values) for change in settings.get("changes", ()))]


def with_layers(settings: Settings, layers: list[Settings]) -> Settings:
    """The inverse of `layers_of`, which takes the changes' times from `settings`."""
    times = [change.time for change in settings.get("changes", ())]
    return layers[0] | {"changes": tuple(map(Change, times, layers[1:]))}


def _tidied(key: str, value: Any, folder: Path) -> Any:
    with errors_in(key):
        check_value(value)
    if key == "changes":
        return _changes(value, folder)
    if key.startswith(PARAMETER):
        return value.item() if isinstance(value, np.generic) else value
    value = _plain(value)
    if key in TABLE_KEYS and isinstance(value, str):
        return str((folder / references.at_home(value.strip())).resolve())
    if key in CODE_KEYS and isinstance(value, str):
        word = value.strip().lower()
        return word if word in CODE_WORDS else references.anchored(value.strip(), folder)
    return value


def _plain(value: Any) -> Any:
    """What Python users have at hand, as the types that TOML gives."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(each) for each in value]
    if isinstance(value, Mapping):
        return {canonical(str(name)): _plain(each) for name, each in value.items()}
    return fspath(value) if isinstance(value, PathLike) else value


def _changes(entries: Any, folder: Path) -> tuple[Change, ...]:
    if entries is None:
        return ()
    if not isinstance(entries, list | tuple) or not all(isinstance(e, Mapping) for e in entries):
        raise InputError("changes must be a list of tables: write [[changes]], with two brackets")
    changes = [_change(entry, number, folder) for number, entry in enumerate(entries, 1)]
    return tuple(sorted(changes, key=lambda change: change.time))


def _change(entry: Mapping[str, Any], number: int, folder: Path) -> Change:
    times = {name: _plain(value) for name, value in entry.items() if canonical(name) == "time"}
    time = next(iter(times.values()), None)
    if len(times) != 1 or type(time) not in (int, float) or not 0 <= (time or 0) < np.inf:
        got = f", not {time!r}" if times else ""
        raise InputError(f"changes, entry {number}: it needs a time, a number from 0 up{got}")
    rest = {canonical(key): value for key, value in entry.items() if key not in times}
    build = {key: _plain(rest.pop(key)) for key in list(rest) if key.partition(".")[0] == BUILD}
    with errors_in(f"changes, entry {number}"):
        if not isinstance(unset := rest.pop("unset", []), list | tuple):
            raise InputError(f"unset must be a list of keys, not {unset!r}")
        values = flatten(dict.fromkeys(map(str, unset)), folder) | flatten(rest, folder)
    for key in values:
        if not key.startswith(_CHANGEABLE) or key == "market.keep_asks":
            raise InputError(f"changes, entry {number}: {key} cannot change during a run")
    values |= nested(build)
    if not values:
        raise InputError(f"changes, entry {number}: it sets no key")
    return Change(float(time or 0), values)


def _hint(key: str, value: Any) -> str:
    if isinstance(value, Mapping) and (tables := get_close_matches(key, [*SECTIONS, "changes"])):
        return f"; did you mean {tables[0]}?"
    section, _, name = key.rpartition(".")
    same_name = [known for known in KEYS if known.rpartition(".")[2] == name]
    nearest = get_close_matches(key, same_name or KEYS, n=1, cutoff=0 if same_name else 0.5)
    hint = f"; did you mean {nearest[0]}?" if nearest else f"; the tables are {', '.join(SECTIONS)}"
    return hint + (f" (a rule's own parameter is {PARAMETER}{name})" if section == "market" else "")
