"""The cells of a sweep, from the values that it varies."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import prod
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from market import Rule
from scenarios.common.input_error import InputError, errors_in
from scenarios.spec import limits
from scenarios.spec.keys import PARAMETER, Settings, canonical, flatten, layered
from scenarios.spec.loading import read_toml
from scenarios.usercode.rule_building import accepts, parameters_of

Vary = Mapping[Any, Iterable[Any]] | str | PathLike[str]


class Cell(NamedTuple):
    labels: dict[str, Any]
    """The cell's first columns in every table: numbers, truth values or text."""
    settings: Settings


Axis = list[Cell]


def axes_of(vary: Vary) -> list[Axis]:
    """From a sweep file, or from values by key. A tuple of keys moves together."""
    if not isinstance(vary, Mapping):
        return _read_axes(Path(vary))
    axes = []
    for keys, values in vary.items():
        rows = _listed(keys, values)
        if isinstance(keys, str):
            keys, rows = (keys,), [[value] for value in rows]
        elif any(len(_listed(keys, row)) != len(keys) for row in rows):
            raise InputError(f"each value of {keys} needs {len(keys)} parts, one for each key")
        axes.append(_axis(keys, rows, Path.cwd()))
    return axes


def cells_of(base: Settings, axes: Sequence[Axis], seeds: int) -> Sequence[Cell]:
    """Every combination, with the last axis moving fastest."""
    check_runs(prod(map(len, axes)), seeds)
    keys = [key for axis in axes for key in axis[0].settings]
    for key in keys:
        if keys.count(key) > 1:
            raise InputError(f"{key} is varied twice")
    rules = [part.settings.get("market.rule") for axis in axes for part in axis]
    rules = [rule for rule in rules if rule is not None]
    for key in base:
        if rules and not any(_applies(key, rule) for rule in rules):
            raise InputError(f"{key} is set, and none of the rules has that parameter")
    return _Combinations(base, axes)


class _Combinations(Sequence[Cell]):
    """A cell is made when it is asked for: a million would take a gigabyte, and a long wait."""

    def __init__(self, base: Settings, axes: Sequence[Axis]) -> None:
        self._base, self._axes = base, axes

    def __len__(self) -> int:
        return prod(map(len, self._axes))

    def __getitem__(self, index: Any) -> Any:
        number = range(len(self))[index]
        labels: dict[str, Any] = {}
        varied: Settings = {}
        for axis in reversed(self._axes):
            number, place = divmod(number, len(axis))
            labels, varied = axis[place].labels | labels, axis[place].settings | varied
        return Cell(labels, laid_over(self._base, varied))


def laid_over(base: Settings, varied: Settings) -> Settings:
    """The settings of one cell."""
    rule = varied.get("market.rule")
    rest = {key: value for key, value in base.items() if not key.startswith(PARAMETER)}
    own = {key: value for key, value in base.items() if key not in rest and _applies(key, rule)}
    return layered(rest, own | varied)


def _applies(key: str, rule: Any) -> bool:
    """Where rules vary, each takes those of the scenario's parameters that it has."""
    name = key.removeprefix(PARAMETER)
    return name == key or rule is None or accepts(rule, name)


def check_runs(cells: int, seeds: int) -> None:
    """Refuse a number of seeds, or of runs in all, that cannot be done."""
    if isinstance(seeds, bool) or not isinstance(seeds, int | np.integer) or seeds < 1:
        raise InputError(f"seeds must be a whole number, 1 or more, not {seeds!r}")
    what = f"the number of runs ({cells:,} cells x {seeds:,} seeds)"
    limits.at_most(cells * int(seeds), limits.RUNS, what)


def _axis(keys: Sequence[str], rows: Sequence[Sequence[Any]], folder: Path) -> Axis:
    keys = [canonical(key) for key in keys]
    if "run.seed" in keys:
        raise InputError("run.seed cannot be varied: a sweep's seeds count up from it")
    if not rows:
        raise InputError(f"{', '.join(keys)} has no values to vary over")
    labels = zip(*map(_labels, zip(*rows, strict=True)), strict=True)
    axis, seen = [], set()
    for row, shown in zip(rows, labels, strict=True):
        if shown in seen:
            raise InputError(f"{', '.join(keys)} has {', '.join(map(str, shown))} twice")
        seen.add(shown)
        settings = flatten(dict(zip(keys, row, strict=True)), folder)
        axis.append(Cell(dict(zip(keys, shown, strict=True)), settings))
    return axis


def _labels(values: Sequence[Any]) -> list[Any]:
    """A column has one type. Text is what `--set` would take, wherever it can take the value."""
    plain = [
        each.tolist() if isinstance(each, np.ndarray | np.generic) else each for each in values
    ]
    kinds = set(map(type, plain))
    if kinds == {int, float}:
        return list(map(float, plain))
    return plain if kinds in ({int}, {float}, {bool}) else list(map(as_text, plain))


def as_text(value: Any) -> str:
    """A value as a table shows it."""
    if isinstance(value, str | PathLike):
        return str(value)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_toml, value))}]"
    if isinstance(value, Mapping):
        pairs = (f"{json.dumps(key)} = {_as_toml(each)}" for key, each in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, Rule):
        own = {"seller_power": value.seller_power, **parameters_of(value)}
        return f"{value.name}({', '.join(f'{name}={each!r}' for name, each in own.items())})"
    return str(getattr(value, "__name__", value))


def _as_toml(value: Any) -> str:
    return json.dumps(value) if isinstance(value, str | bool) else as_text(value)


def _listed(keys: object, values: Any) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{keys} needs a list of values, not {values!r}")
    if isinstance(values, Sequence):
        limits.at_most(len(values), limits.RUNS, f"the number of values of {keys}")
    return list(values)


def _read_axes(path: Path) -> list[Axis]:
    """Each [[vary]] table is an axis, and its lists move together."""
    document = {canonical(key): value for key, value in read_toml(path).items()}
    tables = document.pop("vary", None)
    with errors_in(path):
        if document or not isinstance(tables, list) or not all(type(t) is dict for t in tables):
            other = f", and not {next(iter(document))}" if document else ", with two brackets"
            raise InputError(f"a sweep file holds [[vary]] tables{other}")
        return [_table_axis(dict(_dotted(table)), path.parent) for table in tables]


def _table_axis(lists: dict[str, Any], folder: Path) -> Axis:
    columns = [_listed(key, values) for key, values in lists.items()]
    if len(set(map(len, columns))) != 1:
        lengths = ", ".join(f"{key} has {len(lists[key])}" for key in lists) or "it has none"
        raise InputError(f"a [[vary]] table needs lists of one length; {lengths}")
    return _axis(list(lists), list(zip(*columns, strict=True)), folder)


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
