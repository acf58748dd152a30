"""What a worker does to run flows again: with the rule as it was sent, or built anew."""

import datetime
import hashlib
import importlib.util
import inspect
import pickle
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, reduce
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from market.pickling import pickled
from market.rule import Rule
from market.testing.findings import FaultError, Flow, describe
from market.testing.runner import RuleRunner
from market.testing.worker_side import watched

LEAP_IN_DAYS = 400
# A leap gives another year, month, weekday, hour, minute and second. Each reading adds a minute.
_LEAP, _A_READING = (LEAP_IN_DAYS * 24 + 5) * 3600 + 31 * 60 + 17.3, 61.7


class PackedRule(NamedTuple):
    """A rule for a new Python. It is opened there only once the clock has been set."""

    pickled: bytes
    recipe: bytes | None
    """How to load its file and build it again, which may draw from chance or the clock."""


def pack_rule(rule: Rule) -> PackedRule:
    """The rule, packed for a new Python."""
    kind, recipe = type(rule), None
    module = sys.modules.get(kind.__module__)
    with suppress(AttributeError, ValueError):
        arguments = {name: getattr(rule, name) for name in inspect.signature(kind).parameters}
        # A script would run again from its first line.
        file = kind.__module__ != "__main__" and getattr(module, "__file__", None)
        named = file and "<locals>" not in kind.__qualname__
        recipe = pickled(((kind.__module__, file, kind.__qualname__) if named else kind, arguments))
    return PackedRule(pickled(rule), recipe)


@cache
@watched
def _opened(packed_rule: PackedRule, rebuilt: bool) -> Rule | None:
    if not rebuilt:
        return pickle.loads(packed_rule.pickled)  # type: ignore[no-any-return]
    with suppress(BaseException):  # The copy that was sent is still tested.
        kind, arguments = pickle.loads(packed_rule.recipe or b"")
        if isinstance(kind, tuple):
            kind = reduce(getattr, kind[2].split("."), _loaded(*kind[:2]))
        return kind(**arguments)  # type: ignore[no-any-return]
    return None


def _loaded(name: str, file: str) -> Any:
    with suppress(ImportError):
        return importlib.import_module(name)
    sys.path.append(str(Path(file).parent))
    spec: Any = importlib.util.spec_from_file_location(name, file)
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    exec(compile(Path(file).read_bytes(), file, "exec"), vars(module))
    return module


class RunOutcome(NamedTuple):
    """A run's trades in words, and its seed if the rule drew on it."""

    lines: list[str]
    seed: int | None = None


def run_each(
    rule: Rule | PackedRule, runs: Sequence[tuple[Flow, int]], rebuilt: bool = False
) -> list[RunOutcome]:
    """What each flow does, on a book of its own, one after another."""
    opened = _opened(rule, rebuilt) if isinstance(rule, PackedRule) else rule
    return [_outcome(RuleRunner(opened), *run) if opened else RunOutcome([]) for run in runs]


def digests(packed_rule: PackedRule, runs: Sequence[bytes], rebuilt: bool) -> list[bytes]:
    """A digest of the outcome of each pickled flow and seed."""
    outcomes = (run_each(packed_rule, [pickle.loads(run)], rebuilt)[0] for run in runs)
    return [hashlib.sha256(repr(each.lines).encode()).digest() for each in outcomes]


def _outcome(runner: RuleRunner, flow: Flow, seed: int) -> RunOutcome:
    try:
        trades, used = runner.run(flow, seed)
    except FaultError as fault:
        # Its message may hold an address, or a line that a pickle has lost.
        raised = f"the rule raises {type(fault.__cause__).__name__}"
        return RunOutcome([raised], fault.counterexample.seed)
    return RunOutcome([f"{describe(trade)} (t={trade.time!r})" for trade in trades], used)


def set_clock_forward(packed_rule: PackedRule, leaps: int) -> None:
    """For good: only a worker may call this."""
    readings = count()

    def moved(clock: Callable[[], Any], unit: int) -> Callable[[], Any]:
        kind = type(clock())
        return lambda: kind(clock() + (leaps * _LEAP + _A_READING * next(readings)) * unit)

    for name in ("time", "monotonic", "perf_counter", "process_time"):
        setattr(time, name, moved(getattr(time, name), 1))
        setattr(time, f"{name}_ns", moved(getattr(time, f"{name}_ns"), 10**9))
    for name in ("localtime", "gmtime", "ctime"):
        real = getattr(time, name)
        setattr(time, name, lambda at=None, real=real: real(time.time() if at is None else at))
    formatted = time.strftime
    time.strftime = lambda form, at=None: formatted(form, at or time.localtime())

    class Later(datetime.datetime):
        @classmethod
        def now(cls, tz: Any = None) -> Any:
            return cls.fromtimestamp(time.time(), tz)

        @classmethod
        def utcnow(cls) -> Any:
            return cls.now(datetime.UTC).replace(tzinfo=None)

    datetime.datetime = Later  # type: ignore[misc]
