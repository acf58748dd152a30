"""Resolved settings as a TOML file and the files that it names, which can move together."""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

import cloudpickle
import tomli_w

from market.rules import RULES
from scenarios import usercode
from scenarios.files.text import read_bytes
from scenarios.rules import ENTRY_POINTS
from scenarios.spec.keys import CODE_KEYS, KEYS, PARAMETER, Settings, nested
from scenarios.spec.schema import FORMAT
from scenarios.version import citybook_version

INPUTS = "inputs"


class Portable(NamedTuple):
    toml: str
    inputs: dict[str, bytes]
    """By the relative path that `toml` knows them under."""
    digest: str
    """Changes with citybook's version, the settings, the inputs, and any other code of a user's."""


def make_portable(resolved: Settings) -> Portable:
    packer = _Packer()
    settings = {key: value for key, value in resolved.items() if key != "changes"}
    document = {"format": FORMAT, **nested(packer.pack(settings))}
    changes = [
        {"time": time, **nested(packer.pack(values))} for time, values in resolved["changes"]
    ]
    toml = tomli_w.dumps(document | ({"changes": changes} if changes else {}))
    content = repr((citybook_version(), toml, sorted(packer.inputs.items()), packer.outside))
    return Portable(toml, packer.inputs, hashlib.sha256(content.encode()).hexdigest())


def reference_to(code: Any) -> str:
    """How a scenario file would name a rule, class or function that was given as an object."""
    named = code if hasattr(code, "__qualname__") else type(code)
    for name, kind in RULES.items():
        if named is kind:
            return name
    return f"{named.__module__}:{named.__qualname__}"


class _Packer:
    def __init__(self) -> None:
        self.inputs: dict[str, bytes] = {}
        self.outside: list[object] = []
        self._folders: list[Path] = []

    def pack(self, settings: Settings) -> Settings:
        packed = {}
        for key in sorted(settings, key=_in_schema_order):
            value = settings[key]
            if key == "city.table":
                packed[key] = self._include(Path(value))
            elif key in CODE_KEYS and value is not None:
                packed[key] = self._code(value)
            elif _fits_toml(value):
                packed[key] = value
            else:
                self.outside.append((key, cloudpickle.dumps(value)))
        return packed

    def _include(self, file: Path, root: Path | None = None) -> str:
        """Files that were neighbours stay so, for they may import each other."""
        root = root or file.parent
        if root not in self._folders:
            self._folders.append(root)
        number = self._folders.index(root)
        name = Path(INPUTS, str(number + 1) if number else "", file.relative_to(root)).as_posix()
        self.inputs[name] = read_bytes(file)
        return name

    def _code(self, value: Any) -> str:
        if isinstance(value, str):
            file, name = usercode.split(value)
            if file is not None:
                for each in usercode.source_files(value):
                    self._include(each, file.parent)
                return f"{self._include(file)}:{name}"
            if value not in RULES:
                found = usercode.find(value, "rule", RULES, ENTRY_POINTS)
                self.outside.extend(_content_of(found))
            return value
        self.outside.extend(_content_of(value))
        return reference_to(value)


def _in_schema_order(key: str) -> tuple[int, str]:
    return KEYS.index("market.parameters" if key.startswith(PARAMETER) else key), key


def _fits_toml(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_fits_toml, value))
    if isinstance(value, dict):
        return all(isinstance(key, str) and _fits_toml(each) for key, each in value.items())
    return type(value) in (bool, int, float, str)


def _content_of(code: Any) -> Iterator[object]:
    """What a user's function, class or object is made of, the same in every process."""
    if inspect.isfunction(code):
        cells = [cell.cell_contents for cell in code.__closure__ or ()]
        names = [code.__globals__.get(name) for name in code.__code__.co_names]
        yield (
            _instructions(code.__code__),
            code.__defaults__ if _fits_toml(code.__defaults__) else 0,
        )
        yield [value for value in cells + names if _fits_toml(value)]
    elif inspect.isclass(code):
        for kind in code.__mro__:
            if kind.__module__.partition(".")[0] not in ("builtins", "market"):
                members = sorted(vars(kind).items())
                yield [
                    (name, each) for name, each in members if name[:2] != "__" and _fits_toml(each)
                ]
                for _, member in members:
                    if inspect.isfunction(member):
                        yield from _content_of(member)
    else:
        state = getattr(code, "__dict__", {})
        yield [(name, each) for name, each in sorted(state.items()) if _fits_toml(each)]
        yield from _content_of(type(code))
        return
    module = sys.modules.get(code.__module__)
    if module is not None and code.__module__.partition(".")[0] not in ("__main__", "market"):
        with suppress(OSError, TypeError):
            yield inspect.getsource(module)


def _instructions(code: CodeType) -> object:
    constants = [
        _instructions(each)
        if isinstance(each, CodeType)
        else sorted(map(repr, each))
        if isinstance(each, frozenset)
        else each
        for each in code.co_consts
    ]
    return code.co_code, code.co_names, constants
