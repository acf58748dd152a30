"""Finding users' own classes and functions: "file.py:Name", "module:Name" or an entry point."""

import hashlib
import importlib
import inspect
import os
import site
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from scenarios.common.input_error import InputError, suggestion

_PACKAGES = ("market", "city", "events", "scenarios")

# For each file loaded: its module, and the digest of it and of each neighbour that it imported.
_loaded: dict[Path, tuple[ModuleType, dict[Path, str]]] = {}
_neighbours: set[str] = set()


def split(reference: str) -> tuple[Path | None, str]:
    """The file (None if the reference is not to a file) and the name within it."""
    where, _, name = (part.strip() for part in reference.rpartition(":"))
    return (at_home(where) if where.lower().endswith(".py") else None), name


def at_home(path: str) -> Path:
    """The path with ~ expanded. One that names no user stays as it is, and is then not found."""
    try:
        return Path(path).expanduser()
    except RuntimeError:
        return Path(path)


def anchored(reference: str, folder: Path) -> str:
    """The reference with its file, if it has one, made absolute from `folder`."""
    file, name = split(reference)
    return reference if file is None else f"{(folder / file).resolve()}:{name}"


def installed(group: str) -> dict[str, str]:
    """The entry points of a group, as references by name."""
    return {point.name: point.value for point in entry_points(group=group)}


def find(reference: str, what: str, built_in: Mapping[str, Any], group: str | None = None) -> Any:
    """The object that `reference` stands for. `what` names its role in error messages."""
    if reference in built_in:
        return built_in[reference]
    if reference.lower().endswith(".py"):
        raise InputError(f"{what} {reference!r} lacks a name: write {reference}:Name")
    if ":" not in reference:
        plugins = installed(group) if group else {}
        if reference not in plugins:
            hint = suggestion(reference, [*built_in, *plugins])
            raise InputError(f"unknown {what} {reference!r}{hint} (yours would be file.py:Name)")
        reference = plugins[reference]
    file, name = split(reference)
    module = reference.rpartition(":")[0].strip()
    if not (module and name):
        raise InputError(f"{what} {reference!r} is not of the form file.py:Name or module:Name")
    found: Any = _load(file) if file else _import(module)
    for part in name.split("."):
        if not hasattr(found, part):
            names = [n for n, each in inspect.getmembers(found, callable) if not n.startswith("_")]
            raise InputError(f"{what} {reference!r}: there is no {part}{suggestion(part, names)}")
        found = getattr(found, part)
    return found


def source_files(reference: str) -> list[Path]:
    """The file of a reference and the files beside it that it imports; none for other kinds."""
    file, _ = split(reference)
    if file is None:
        return []
    _load(file)
    return list(_loaded[file.resolve()][1])


def where_it_failed(error: BaseException) -> str:
    """An exception in a user's code on one line, with the place that raised it."""
    place = users_line(error)
    said = f"{type(error).__name__}: {error}" + (f" ({place})" if place else "")
    if isinstance(error, ModuleNotFoundError) and place:
        said += "; a file beside yours is found only by an import at the top"
    return said


def users_line(error: BaseException) -> str | None:
    """The last line of a traceback that is in a user's file."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        # Not the code's own file name, which is lost on the way to a worker.
        file = frame.f_globals.get("__file__") or frame.f_code.co_filename
        if is_users_file(file):
            return f"{Path(file).name}, line {line}"
    return None


def is_users_file(file: str) -> bool:
    """Whether a file is neither ours, nor Python's, nor a library's."""
    return Path(file).is_absolute() and not file.startswith(_known_folders())


def function_for(key: str, given: Any) -> Any:
    """The function of one argument that a scenario gives for `key`, or None if it gives none."""
    found = find(given, key, {}) if isinstance(given, str) else given
    if given is not None and not callable(found):
        raise InputError(f"{key} must name a function, and {given!r} is not one")
    if given is not None:
        check_arguments(found, key, "one argument")
    return found


def check_arguments(function: Callable[..., Any], label: str, *names: str) -> None:
    """Refuse a function now, by name, that would fail deep inside a run."""
    try:
        inspect.signature(function).bind(*names)
    except TypeError as error:
        raise InputError(f"{label} must take {' and '.join(names)}: {error}") from None
    except ValueError:
        pass  # Some compiled functions do not say what they take.


@cache
def _known_folders() -> tuple[str, ...]:
    ours = [f"{Path(__file__).parents[2] / package}{os.sep}" for package in _PACKAGES]
    libraries = [sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib", "scripts")]
    return *ours, *libraries, site.getusersitepackages()


def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else ""


@contextmanager
def _importing_from(folder: Path, label: object) -> Iterator[None]:
    sys.path.append(str(folder))
    importlib.invalidate_caches()
    try:
        yield
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {label}: {where_it_failed(error)}") from error
    finally:
        sys.path.remove(str(folder))


def _import(name: str) -> ModuleType:
    # A console script does not have the working folder on its path, as `python` does.
    with _importing_from(Path.cwd(), name):
        module = importlib.import_module(name)
    if _is_in(name, Path.cwd()):
        cloudpickle.register_pickle_by_value(sys.modules[name.partition(".")[0]])
    return module


def _load(file: Path) -> ModuleType:
    """Run a file as a module, again if it or a neighbour that it imports has been edited."""
    if not file.is_file():
        raise InputError(f"there is no file {file}")
    file = file.resolve()
    if file in _loaded and all(_digest(path) == old for path, old in _loaded[file][1].items()):
        return _loaded[file][0]
    while _neighbours:
        sys.modules.pop(_neighbours.pop(), None)
    name = f"citybook_user_{hashlib.sha256(bytes(file)).hexdigest()[:12]}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(file)
    folder = file.parent
    before, bytecode = set(sys.modules), sys.dont_write_bytecode
    sys.dont_write_bytecode = True  # Bytecode can outlive an edit made within the same second.
    try:
        with _importing_from(folder, file.name):
            exec(compile(file.read_bytes(), str(file), "exec"), vars(module))
    finally:
        sys.dont_write_bytecode = bytecode
        beside = {new: sys.modules[new] for new in set(sys.modules) - before if _is_in(new, folder)}
        _neighbours.update(beside)
    modules = [module, *(beside[new] for new in sorted(beside))]
    for each in modules:
        cloudpickle.register_pickle_by_value(each)  # Workers may not have the files.
    paths = [Path(str(each.__file__)) for each in modules]
    _loaded[file] = module, {path: _digest(path) for path in paths}
    return module


def _is_in(module: str, folder: Path) -> bool:
    """Whether a module was imported from `folder`, and is not one of ours."""
    top = module.partition(".")[0]
    path = getattr(sys.modules[module], "__file__", None)
    if path is None or top in _PACKAGES:
        return False
    return Path(path) == folder / f"{top}.py" or Path(path).is_relative_to(folder / top)
