"""Resolved settings as a TOML file and the files that it names, which can move together."""

import hashlib
import sys
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from market import Rule
from market.rules import RULES
from scenarios.common.input_error import InputError
from scenarios.common.version import citybook_version
from scenarios.spec.keys import (
    BUILD,
    CODE_KEYS,
    CODE_WORDS,
    KEYS,
    PARAMETER,
    TABLE_KEYS,
    WORKED_OUT,
    Settings,
    layers_of,
    nested,
)
from scenarios.spec.schema import FORMAT, UNSTORED
from scenarios.storage.text import read_bytes
from scenarios.usercode import references
from scenarios.usercode.digests import digest_of
from scenarios.usercode.rule_building import (
    build_rule,
    find_rule,
    parameters_of,
    published_price_of,
)

INPUTS = "inputs"


class Portable(NamedTuple):
    toml: str
    inputs: dict[str, bytes]
    """By the relative path that `toml` knows them under."""
    digest: str
    """Changes with citybook's version, the settings, the inputs, and any other code of a user's."""
    originals: tuple[Path, ...] = ()
    """Where the scenario and the inputs were read from."""


def make_portable(resolved: Settings, read_from: tuple[Path, ...] = ()) -> Portable:
    """The settings as a results folder stores them, with a digest that names the run."""
    packer = _Packer()
    tables, unstored = packer.pack(layers_of(resolved)[0])
    changes = []
    for time, values in resolved["changes"]:
        packed, lost = packer.pack({k: v for k, v in values.items() if v is not None})
        unset = [key for key, value in values.items() if value is None]
        changes.append({"time": time, **({"unset": unset} if unset else {}), **packed})
        unstored += ["changes"] if lost and "changes" not in unstored else []
    document = {"format": FORMAT, UNSTORED: unstored, **tables, "changes": changes}
    document = {key: value for key, value in document.items() if value != []}
    toml = tomli_w.dumps(document)
    content = repr((citybook_version(), toml, sorted(packer.inputs.items()), packer.outside))
    digest = hashlib.sha256(content.encode()).hexdigest()
    if WORKED_OUT in resolved:  # It bears on overrides alone, so the run's digest leaves it out.
        toml += "\n" + tomli_w.dumps({WORKED_OUT: resolved[WORKED_OUT]})
    return Portable(toml, packer.inputs, digest, (*read_from, *packer.originals))


class _Packer:
    def __init__(self) -> None:
        self.inputs: dict[str, bytes] = {}
        self.originals: list[Path] = []
        self.outside: list[str] = []
        self._folders: list[Path] = []

    def pack(self, settings: Settings) -> tuple[dict[str, Any], list[str]]:
        """The settings as TOML's tables, and the keys that those do not give back."""
        packed: Settings = {}
        lost: list[str] = []
        for key in sorted(settings, key=_in_schema_order):
            value = settings[key]
            if key == "market.rule" and (price := published_price_of(find_rule(value))) != "paid":
                self.outside.append(price)  # Runs stored under the price paid are other runs.
            if key in TABLE_KEYS:
                packed[key] = self._include(Path(value))
            elif key in CODE_KEYS and isinstance(value, str):
                packed[key] = self._reference(value)
            elif key in CODE_KEYS:
                self.outside.append(digest_of(value))
                packed[key] = _name_of(value)
                lost += [] if _found_by_name(value) else [key]
            elif "market.rule" in lost and _is_own(settings["market.rule"], key, value):
                continue  # The object will bring it again.
            elif _fits_toml(value):
                packed[key] = value
            else:
                self.outside.append(digest_of((key, value)))
                lost.append(key)
        return nested(packed), lost

    def _include(self, file: Path, root: Path | None = None) -> str:
        """Files that were neighbours stay so, for they may import each other."""
        root = root or file.parent
        if root not in self._folders:
            self._folders.append(root)
        number = self._folders.index(root)
        name = Path(INPUTS, str(number + 1) if number else "", file.relative_to(root)).as_posix()
        self.inputs[name] = read_bytes(file)
        self.originals.append(file)
        return name

    def _reference(self, reference: str) -> str:
        file, name = references.split(reference)
        if file is not None:
            for each in references.source_files(reference):
                self._include(each, file.parent)
            return f"{self._include(file)}:{name}"
        if reference not in CODE_WORDS:
            self.outside.append(digest_of(find_rule(reference)))
        return reference


def _name_of(code: Any) -> str:
    """How a scenario file would name a rule, class or function that was given in Python."""
    named = code if hasattr(code, "__qualname__") else type(code)
    built_in = {kind: name for name, kind in RULES.items()}
    return built_in.get(named) or f"{named.__module__}:{named.__qualname__}"


def _found_by_name(code: Any) -> bool:
    """Whether that name, with a rule's parameters, gives the same again in another process."""
    named: Any = type(code) if isinstance(code, Rule) else code
    home = getattr(named, "__module__", "__main__")
    found = getattr(sys.modules.get(home), getattr(named, "__qualname__", ""), None)
    if home == "__main__" or found is not named:
        return False
    if not isinstance(code, Rule):
        return True
    given = {name: value for name, value in parameters_of(code).items() if value is not None}
    try:
        again = build_rule(type(code), code.seller_power, given)
    except InputError:
        return False
    return digest_of(sorted(vars(again).items())) == digest_of(sorted(vars(code).items()))


def _is_own(rule: Any, key: str, value: Any) -> bool:
    """Whether a key only spells out a parameter of a rule that was given as an object."""
    if not (isinstance(rule, Rule) and key.startswith(PARAMETER)):
        return False
    return digest_of(getattr(rule, key.removeprefix(PARAMETER), None)) == digest_of(value)


def _in_schema_order(key: str) -> tuple[int, str]:
    return (*KEYS, BUILD).index("market.parameters" if key.startswith(PARAMETER) else key), key


def _fits_toml(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_fits_toml, value))
    if isinstance(value, dict):
        return all(isinstance(key, str) and _fits_toml(each) for key, each in value.items())
    return type(value) in (bool, int, float, str)
