"""The conditions that keep a search from lines of a user's code, and how nearly they were met."""

import ast
import linecache
from collections.abc import Iterator
from functools import cache
from math import isfinite, log1p
from numbers import Real
from types import CodeType, FrameType
from typing import Any, NamedTuple

from market.testing.rule_code import Line

Sides = tuple[float, float] | None
"""The two numbers of the comparison that stands in the way."""


class Guard(NamedTuple):
    """A test in a user's code, and the way that the search wants it to come out."""

    line: Line
    test: ast.expr
    wanted: bool

    def distance(self, frame: FrameType) -> tuple[float, Sides]:
        """0 if the test would come out as wanted. Each part that is still to meet adds up to 1."""
        try:
            return _distance(self.test, self.wanted, frame.f_globals | frame.f_locals)
        except Exception:
            return 100.0, None


def guards_of(unreached: set[Line]) -> Iterator[Guard]:
    """The tests that have run, but never led to the lines that they guard."""
    for file in sorted({file for file, _ in unreached}):
        for test, if_true, if_false in _branches(file):
            for wanted, first in ((True, if_true), (False, if_false)):
                leads_there = any((file, line) in unreached for line in first)
                if leads_there and (file, test.lineno) not in unreached:
                    yield Guard((file, test.lineno), test, wanted)


def assertions_in(lines: set[Line]) -> list[Guard]:
    """The `assert`s on some lines, as guards to be made false. `assert False` tests nothing."""
    return [
        Guard((file, node.lineno), node.test, wanted=False)
        for file, node in _asserts(lines)
        if not isinstance(node.test, ast.Constant)
    ]


def failure_lines(lines: set[Line]) -> set[Line]:
    """Those of the lines that run only when an `assert` fails: they word its message."""
    return {
        (file, line)
        for file, node in _asserts(lines)
        for line in range((node.test.end_lineno or 0) + 1, (node.end_lineno or 0) + 1)
    }


def _asserts(lines: set[Line]) -> Iterator[tuple[str, ast.Assert]]:
    for file in sorted({file for file, _ in lines}):
        for node in ast.walk(_tree(file)):
            if isinstance(node, ast.Assert) and (file, node.lineno) in lines:
                yield file, node


@cache
def _tree(file: str) -> ast.Module:
    try:
        return ast.parse("".join(linecache.getlines(file)))
    except (SyntaxError, ValueError):
        return ast.Module([], [])


@cache
def _branches(file: str) -> list[tuple[ast.expr, range, range]]:
    """Each test, with the lines that begin what follows if it holds, and if it does not."""
    found = []
    for parent in ast.walk(_tree(file)):
        if isinstance(parent, ast.IfExp):
            found.append((parent.test, _lines([parent.body]), _lines([parent.orelse])))
        for _, block in ast.iter_fields(parent):
            for at, node in enumerate(block) if isinstance(block, list) else ():
                if isinstance(node, ast.If | ast.While):
                    found.append(
                        (node.test, _lines(node.body), _lines(node.orelse or block[at + 1 :]))
                    )
                match node:
                    case ast.Expr(
                        ast.Call(ast.Name("assume") | ast.Attribute(attr="assume"), [test])
                    ):
                        found.append((test, _lines(block[at + 1 :]), range(0)))
    return sorted(found, key=lambda branch: branch[0].lineno)


def _lines(block: list[Any]) -> range:
    return range(block[0].lineno, block[0].lineno + 1) if block else range(0)


def _distance(test: ast.expr, wanted: bool, names: dict[str, Any]) -> tuple[float, Sides]:
    if isinstance(test, ast.UnaryOp) and isinstance(test.op, ast.Not):
        return _distance(test.operand, not wanted, names)
    if isinstance(test, ast.BoolOp):
        return _of_parts(test.values, isinstance(test.op, ast.And), wanted, names)
    if isinstance(test, ast.Compare) and len(test.ops) > 1:
        return _of_parts(_links(test), True, wanted, names)
    if bool(eval(_compiled(test), names)) is wanted:
        return 0.0, None
    if isinstance(test, ast.Compare):
        left, right = (eval(_compiled(each), names) for each in (test.left, *test.comparators))
        if isinstance(right, range | tuple | list | set | frozenset) and isinstance(left, Real):
            right = min(
                right[:1000] if isinstance(right, range) else right,
                key=lambda each: abs(each - left),
            )
        if isinstance(left, Real) and isinstance(right, Real):
            sides = float(left), float(right)
            if isfinite(gap := abs(sides[0] - sides[1])):
                return 0.01 + 0.98 * log1p(gap) / (1 + log1p(gap)), sides
    return 1.0, None


def _of_parts(
    parts: list[ast.expr], conjunction: bool, wanted: bool, names: dict[str, Any]
) -> tuple[float, Sides]:
    """A part is looked at only if Python would come to it."""
    nearest: list[tuple[float, Sides]] = []
    for at, part in enumerate(parts):
        distance, sides = _distance(part, wanted, names)
        if conjunction is wanted and distance:
            return distance + sum(map(_size, parts[at + 1 :])), sides
        if conjunction is not wanted and not distance:
            return 0.0, None
        nearest.append((distance, sides))
    return min(nearest, key=lambda each: each[0])


def _size(test: ast.expr) -> int:
    """No distance of the test is greater."""
    return sum(isinstance(node, ast.cmpop | ast.Name) for node in ast.walk(test)) + 1


@cache
def _links(chain: ast.Compare) -> list[ast.expr]:
    terms = [chain.left, *chain.comparators]
    links = zip(terms, chain.ops, terms[1:], strict=False)
    return [ast.copy_location(ast.Compare(a, [op], [b]), chain) for a, op, b in links]


@cache
def _compiled(expression: ast.expr) -> CodeType:
    return compile(ast.Expression(expression), "<guard>", "eval")
