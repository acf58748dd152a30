"""Finding and reading scenario files."""

import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from scenarios.common.arguments import names_wrong_types
from scenarios.common.input_error import InputError, errors_in, suggestion
from scenarios.common.input_warning import warnings_to
from scenarios.spec.derived_keys import without_marked
from scenarios.spec.keys import (
    WORKED_OUT,
    Settings,
    canonical,
    flatten,
    layered,
    layers_of,
    settings_of,
)
from scenarios.spec.old_formats import is_stored, without_restated
from scenarios.spec.plan import make_plan
from scenarios.spec.schema import FORMAT, UNSTORED, Origin, Scenario
from scenarios.spec.toml_text import explained, parse_toml
from scenarios.spec.validation import validated
from scenarios.storage.text import read_text

Source = str | PathLike[str] | Scenario

_BUNDLED = Path(__file__).parents[1] / "bundled"


@names_wrong_types
def load(scenario: Source = "baseline", overrides: Mapping[str, Any] | None = None) -> Scenario:
    """A scenario from a bundled name, a TOML file or another scenario, checked in full.

    `overrides` maps dotted keys to values. Anything wrong raises `InputError`.
    """
    loaded = unplanned(scenario, overrides)
    make_plan(loaded)  # Some faults show only once the table and the user's code are read.
    return loaded


def unplanned(scenario: Source, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """As `load`, for a caller that makes the plan itself, and so finds the remaining faults."""
    checked = validated(gather(scenario, overrides))
    return checked.model_copy(update={"origin": Origin(files_of(scenario))})


def files_of(scenario: Source) -> tuple[Path, ...]:
    """The file that a scenario comes from, if any, which its results must not replace."""
    if isinstance(scenario, Scenario):
        origin: Origin = scenario.origin
        return origin.files
    return (_find(scenario).absolute(),)


def gather(scenario: Source, overrides: Mapping[str, Any] | None = None) -> Settings:
    """The settings of a scenario with the overrides on top, not yet validated."""
    if not isinstance(scenario, str | PathLike | Scenario):
        wanted = "a bundled name, a path or a Scenario; keys and values go in overrides"
        raise InputError(f"a scenario must be {wanted}, not {scenario!r}")
    later = flatten(overrides or {}, Path.cwd())
    base = settings_of(scenario) if isinstance(scenario, Scenario) else _read(scenario, later)
    return layered(base, later)


def bundled() -> dict[str, Path]:
    """The files of the scenarios that come with citybook, by name."""
    return {path.stem: path for path in sorted(_BUNDLED.glob("*.toml"))}


def _read(name: str | PathLike[str], overrides: Settings) -> Settings:
    path = _find(name)
    text = read_text(path)
    document = _parsed(text, path)
    is_as_stored = is_stored(document, text)
    _take_format(document, path)
    unstored, marks = document.pop(UNSTORED, []), document.pop(WORKED_OUT, None)
    with errors_in(path):
        if not isinstance(unstored, list) or not all(isinstance(key, str) for key in unstored):
            raise InputError(f"{UNSTORED} must be a list of keys")
        if missing := [key for key in unstored if key not in overrides]:
            raise InputError(
                f"its run had Python objects for {', '.join(missing)}, which a file cannot hold; "
                "give them again as overrides"
            )
        settings = flatten(document, path.parent) | {key: overrides[key] for key in unstored}
        if marks is not None and _spells_out(given := without_marked(settings, marks), settings):
            return given
        if is_as_stored and settings.get("changes") and "changes" not in unstored:
            return without_restated(settings)
        return settings


def _spells_out(given: Settings, stored: Settings) -> bool:
    """Whether what is worked out now is what the file says. An edit by hand may have ended that."""
    try:
        with warnings_to(lambda text: None):  # The plan that is run gives them.
            now = layers_of(make_plan(validated(given)).resolved)
    except InputError:  # That plan reports it too, unless an override mends it.
        return False
    for number, (new, old, own) in enumerate(
        zip(now, *map(layers_of, (stored, given)), strict=True)
    ):
        keys = old.keys() | new.keys() if number else old.keys()
        # By repr, since 1 is not true, and an array has no one answer to ==.
        if any(own.get(key) is None and repr(new.get(key)) != repr(old.get(key)) for key in keys):
            return False
    return True


def read_toml(path: Path) -> dict[str, Any]:
    """A scenario or sweep file, without its `format` key."""
    document = _parsed(read_text(path), path)
    _take_format(document, path)
    return document


def _parsed(text: str, path: Path) -> dict[str, Any]:
    try:
        return parse_toml(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {explained(error, text)}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _take_format(document: dict[str, Any], path: Path) -> None:
    for key in [key for key in document if canonical(key) == "format"]:
        if (version := document.pop(key)) not in (FORMAT, str(FORMAT)):
            raise InputError(f"{path} has format {version!r}, and this citybook reads {FORMAT}")


def _find(name: str | PathLike[str]) -> Path:
    path, known = Path(name), bundled()
    if isinstance(name, str) and name.strip().lower() in known:
        return known[name.strip().lower()]
    if path.is_dir() and (path / "scenario.toml").is_file():
        return path / "scenario.toml"
    if not path.exists() and not path.suffix and len(path.parts) <= 1:
        raise InputError(
            f"there is no scenario or file {str(name)!r}{suggestion(path.name, known)}"
        )
    return path
