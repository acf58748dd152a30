"""The syntax tree of a function, checked against the code that Python would really run."""

import ast
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from pathlib import PurePath
from types import CodeType, FunctionType
from typing import NamedTuple

# The text stays on the function, and so goes with it to a worker that lacks the file.
_KEPT = "_citybook_source"

Definition = ast.FunctionDef | ast.Lambda


class Place(NamedTuple):
    """A line of a user's code."""

    file: str
    line: int
    text: str

    def __str__(self) -> str:
        return f"{PurePath(self.file).name}, line {self.line}" + (self.text and f": {self.text}")


class UnsupportedError(Exception):
    """Code that cannot be compiled, or might then behave otherwise. It says what to write."""

    def __init__(self, advice: str, place: Place | None = None) -> None:
        super().__init__(advice)
        self.place = place


class Source(NamedTuple):
    definition: Definition
    file: str
    lines: list[str]

    def place(self, node: ast.AST) -> Place:
        """The file, the line and its text."""
        line = getattr(node, "lineno", self.definition.lineno)
        return Place(self.file, line, self.lines[line - 1].strip())


def source_of(function: FunctionType) -> Source:
    """A function's definition. Raises `UnsupportedError` if none matches its bytecode."""
    code = function.__code__
    file = function.__globals__.get("__file__") or code.co_filename
    for text in _texts(function):
        if (definition := _definition(text, code)) is not None:
            vars(function)[_KEPT] = text
            return Source(definition, file, text.split("\n"))
    raise UnsupportedError(
        f"The source of {function.__name__} is missing, or has changed since it was loaded: "
        "keep it in a file or a notebook's cell, and load it again.",
        Place(file, code.co_firstlineno, ""),
    )


def _texts(function: FunctionType) -> Iterator[str]:
    if _KEPT in vars(function):
        yield vars(function)[_KEPT]
    file = function.__code__.co_filename
    yield "".join(linecache.getlines(file))
    linecache.updatecache(file, function.__globals__)
    yield "".join(linecache.getlines(file))


@lru_cache(maxsize=1024)
def _definition(text: str, code: CodeType) -> Definition | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            module = _parsed(text)
            around = [
                each
                for each in module.body
                if _first_line(each) <= code.co_firstlineno <= (each.end_lineno or 0)
            ]
            # A notebook compiles statement by statement, which can give other instructions.
            units = ast.Module(around, []), module
            compiled = (compile(unit, "", "exec", dont_inherit=True) for unit in units)
            if not any(_same(each, code) for unit in compiled for each in code_within(unit)):
                return None
    except (SyntaxError, ValueError):
        return None
    found = [
        node
        for statement in around
        for node in ast.walk(statement)
        if isinstance(node, Definition)
        and _first_line(node) == code.co_firstlineno
        and getattr(node, "name", "<lambda>") == code.co_name
    ]
    return found[0] if len(found) == 1 else None


@lru_cache(maxsize=16)
def _parsed(text: str) -> ast.Module:
    return ast.parse(text)


def _first_line(node: ast.stmt | ast.expr) -> int:
    return min(each.lineno for each in [node, *getattr(node, "decorator_list", ())])


def code_within(code: CodeType) -> Iterator[CodeType]:
    """The code itself, and that of every function and comprehension inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from code_within(constant)


def _same(one: CodeType, other: CodeType) -> bool:
    return one.co_firstlineno == other.co_firstlineno and _meaning(one) == _meaning(other)


def _meaning(value: object) -> object:
    if not isinstance(value, CodeType):
        return value if isinstance(value, frozenset) else repr(value)  # 1 is not 1.0.
    names = value.co_name, value.co_names, value.co_varnames, value.co_freevars
    return value.co_code, names, [_meaning(each) for each in value.co_consts]
