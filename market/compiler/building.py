"""From a rule to machine code, or to the reason why not.

The translation spells out every helper and constant, and its digest names the cached code. So an
edit never meets a stale cache, and rules that differ only in their parameters share one.
"""

import hashlib
import inspect
import json
import os
import re
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np

from market.compiler.program import Line, Program
from market.compiler.records import check_members
from market.compiler.sources import UnsupportedError
from market.compiler.state import first_record
from market.compiler.statements import translate_function
from market.numerics.arrays import Records
from market.numerics.compiling import machine_code
from market.rule import Rule
from market.rules import is_built_in

_HEAD = """from math import inf
import numpy as np
from market.compiler.runtime.array_book import *
from market.compiler.runtime.arrays import *
from market.compiler.runtime.draws import *
from market.compiler.runtime.elementwise import *
from market.compiler.runtime.handles import *
from market.compiler.runtime.request_book import *
from market.compiler.runtime.members import *
from market.compiler.runtime.memory import *
from market.compiler.runtime.numbers import *
from market.compiler.runtime.scalars import *
from market.compiler.runtime.sequences import *
ALWAYS = True
# {record}"""
# What calls the hooks: for a batch of rounds, or for one request to a book that lasts.
_ROUNDS = """\
def entry(address, orders, slot, starts, first_ask, rules, state, streams, first, last):
    book = book_at(address)
    for number in range(first, last):
        self, start, end = rules[number], starts[number], starts[number + 1]
        open_round(book, orders, first_ask[number], end)
        for word in range(len(state)):
            state[word] = streams[number, word]
        for turn in range(start, end):
            order = arrive(book, orders, slot[np.uint64(turn)])
            {on_order}
            rest(book, order)
        {on_clear}"""
_REQUEST = """\
@inlined
def carry_out(book, self, request):
    if receive(book, request):
        order = order_at(header(book).arriving)
        {on_order}
        take_place(book, order)
    elif request.action == CLEAR:
        {on_clear}
def entry(address, self, request):
    try:
        carry_out(book_at(address), self, request_at(request))
    except Exception:
        header(book_at(address)).failed = 1"""
_HOOKS = {"on_order": "{}(self, book, order)", "on_clear": "{}(self, book)"}
# With one of these, a location's copy of the rule might not be a plain copy.
_SPECIAL = "getattr getattribute setattr deepcopy reduce reduce_ex getstate setstate new"
_MIXED = (
    "Numba found no one type for a value here: give each variable, list and result one kind of "
    "value (a number, an order or None, a list of one kind, a tuple)."
)


class Compiled(NamedTuple):
    program: Program
    entry: Any
    """None while Numba is switched off."""
    first_state: Records
    """The rule's fields as one record."""


class _Failure(NamedTuple):
    line: int
    advice: str


def why_not_compilable(rule: Rule, *, books_last: bool = False) -> str | None:
    """None if the rule's hooks compile. Otherwise two lines: what stops them, and what to write."""
    try:
        build(rule, books_last=books_last)
    except UnsupportedError as error:
        where = f", because of {error.place}" if error.place else "."
        return f"Rule {rule.name} does not compile{where}\n{error}"
    return None


def build(rule: Rule, *, books_last: bool = False) -> Compiled:
    """The hooks for batches of rounds or, if `books_last`, for one request after another.

    Raises `UnsupportedError` if they cannot be compiled to do exactly what they do.
    """
    if not __debug__:  # Only an assert in Numba keeps a list from being read as another kind.
        raise UnsupportedError("Run Python without -O.")
    if is_built_in(rule) and all(type(v) in (int, float) for v in vars(rule).values()):
        kind: Any = type(rule)
        known = _built_in(kind, books_last, **vars(rule))
        if known.program.is_current():
            return known
    return _build(rule, books_last)


@lru_cache(maxsize=64, typed=True)
def _built_in(kind: Any, books_last: bool, /, **attributes: float) -> Compiled:
    """Translating takes as long as a tenth of a run, and these rules are used again and again."""
    rule = kind()
    vars(rule).update(attributes)
    return _build(rule, books_last)


def _build(rule: Rule, books_last: bool) -> Compiled:
    widened: dict[str, set[str]] = defaultdict(set)
    while True:
        changing = len(widened[""])
        try:
            program, lines, record = _translate(rule, widened, _REQUEST if books_last else _ROUNDS)
        except UnsupportedError:
            raise
        except Exception as error:  # The book needs no translation, so no run is lost to this.
            raise UnsupportedError(f"Its code could not be translated: {error!r}.") from error
        if len(program.changing) > changing:
            continue
        built = _compile(
            "\n".join(line.text for line in lines) + "\n", record.dtype["head"], books_last
        )
        if not isinstance(built, _Failure):
            return Compiled(program, built, record)
        _, place, stores = lines[built.line - 1]
        wider = built.advice.removeprefix("widen: ")
        if stores is None or wider == built.advice or wider in widened[stores]:
            raise UnsupportedError(built.advice if wider == built.advice else _MIXED, place)
        widened[stores].add(wider)


def _translate(
    rule: Rule, widened: dict[str, set[str]], driver: str
) -> tuple[Program, list[Line], Records]:
    for name in _SPECIAL.split():
        if isinstance(getattr(type(rule), f"__{name}__", None), FunctionType):
            raise UnsupportedError(f"Take __{name}__ out: compiled code copies plain attributes.")
    program, hooks = Program(rule, widened), {}
    for name, call in _HOOKS.items():
        hook = program.attribute(rule, name)
        if not isinstance(hook, FunctionType) or name in vars(rule):
            raise UnsupportedError(f"Define {name} as a plain method, with no decorator.")
        parameters = inspect.signature(hook, follow_wrapped=False).parameters
        if len(parameters) != call.count(",") + 1 or hook.__code__.co_argcount != len(parameters):
            raise UnsupportedError(f"Define {call.format(name)} as it is, with no decorator.")
        rule_names = frozenset([*parameters][:1])
        idle = hook is vars(Rule)[name]
        hooks[name] = "pass" if idle else call.format(translate_function(program, hook, rule_names))
    if program.reorders and program.reversed_at:
        raise UnsupportedError(
            "Write items[::-1] in place of reversed(items).", program.reversed_at
        )
    for path in program.aliased & program.replaced.keys():
        advice = f"Change self.{path} in place, or give no other name to it but to a copy."
        raise UnsupportedError(advice, program.replaced[path])
    check_members(program)
    record = first_record(program.fields)
    head = _HEAD.format(record=record.dtype["head"])
    before, after = (
        [Line(each, None) for each in text.split("\n")] for text in (head, driver.format_map(hooks))
    )
    return program, [*before, *program.lines, *after], record


@cache
def _compile(
    text: str, record: np.dtype[Any], books_last: bool
) -> Callable[..., None] | _Failure | None:
    import numba

    if numba.config.DISABLE_JIT:
        return None
    name = f"citybook_rule_{hashlib.sha256(_toolchain() + text.encode()).hexdigest()[:32]}"
    file = _cache_folder() / f"{name}.py"
    with suppress(OSError, ValueError, TypeError):
        return _Failure(*json.loads(file.with_suffix(".json").read_bytes()))
    _keep(file, text)
    module = sys.modules[name] = ModuleType(name)  # Numba finds cached code's globals by name.
    number, numbers = numba.int64, numba.int64[::1]
    rules = numba.from_dtype(record)[:]
    books = number, number, *[numbers] * 3, rules
    signature = numba.void(*books, numbers, numba.int64[:, ::1], number, number)
    if books_last:
        signature = numba.void(number, rules.dtype, number)
    try:
        with warnings.catch_warnings(action="ignore"):
            exec(compile(text, str(file), "exec", dont_inherit=True), vars(module))
            return machine_code(module.entry, signature)
    except Exception as error:
        said = str(error)
        advice = re.search(r"<<([A-Zw][^<>\n{]*(?: > 0\.)?)>>", said)
        line = re.search(
            rf"{name}\.py(?:\", line | \()(\d+)", said[advice.end() if advice else 0 :]
        )
        at = int(line[1]) if line else 1
        if not advice and (mixed := re.search(r"Cannot unify .* for '(v_\w+)", said)):
            at = _last_assignment(text, at, mixed[1])
        failure = _Failure(at, advice[1] if advice else _MIXED)
        if isinstance(error, numba.core.errors.TypingError):
            _keep(file.with_suffix(".json"), json.dumps(failure))
        return failure


def _last_assignment(text: str, number: int, variable: str) -> int:
    """In the function of line `number`. Numba names the line where two paths meet."""
    found = number
    for at, line in enumerate(text.split("\n"), 1):
        if line.startswith("def "):
            if at > number:
                break
            found = number
        elif re.search(rf"\b{variable} :?= ", line):
            found = at
    return found


@cache
def _toolchain() -> bytes:
    import numba

    folder = Path(__file__).parent
    ours = [folder / "layout.py", folder / "state.py", *sorted((folder / "runtime").glob("*.py"))]
    return b"".join([f"{sys.version} {numba.__version__}".encode(), *map(Path.read_bytes, ours)])


def _cache_folder() -> Path:
    home = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return Path(home or os.path.expanduser("~/.cache"), "citybook").absolute()  # noqa: PTH111


def _keep(file: Path, text: str) -> None:
    """Write a file of the cache whole, if it can be written. Without it, there is only a wait."""
    draft = file.with_suffix(f".{uuid4().hex}")
    with suppress(OSError):
        if file.is_file() and file.read_bytes() == text.encode():
            return
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(text.encode())
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)
