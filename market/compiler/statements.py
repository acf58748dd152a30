"""Translating a function, statement by statement."""

import ast
import inspect
from collections.abc import Iterable
from types import FunctionType

import numpy as np

from market.compiler import aliases, expressions, iteration, records
from market.compiler.program import Line, Program
from market.compiler.scope import UNKNOWN, Scope, names_in, own_names
from market.compiler.sources import UnsupportedError, source_of
from market.compiler.state import SHARED, is_text

# Compiled code does not hear Ctrl-C, so a call that turns its loops more often goes to the book.
_MOST_TURNS = 30_000_000
_ADVICE = {
    (ast.Global, ast.Nonlocal): SHARED,
    (ast.Import, ast.ImportFrom): "Move the import to the top of the file.",
    (ast.FunctionDef, ast.ClassDef): "Make it a method of the rule, or move it to the top level.",
    (ast.Try,): "Test for the case with an if.",
    (ast.Match,): "Write it with if and elif.",
    (ast.Delete,): "Delete one item, or a slice with no step, of a list or a dict.",
}


def translate_function(program: Program, function: FunctionType, rule_names: frozenset[str]) -> str:
    """Add a function, and all that it calls, to the program. Gives its name there."""
    key = function, rule_names
    if key in program.names:
        if (name := program.names[key]) is None:
            raise UnsupportedError("Write a loop in place of a function that calls itself.")
        program.effects += name in program.with_effects
        return name
    program.names[key], effects = None, program.effects
    # A notebook's reload edits a function in place.
    program.assume(lambda: (function.__code__, function.__defaults__, function.__kwdefaults__))
    source = source_of(function)
    body = source.definition.body
    body = body if isinstance(body, list) else [ast.Return(body)]
    parameters = inspect.signature(function, follow_wrapped=False).parameters
    scope = _Function(program, function, source, rule_names)
    scope.variables = {*function.__code__.co_varnames, *function.__code__.co_cellvars} - rule_names
    name = program.names[key] = scope.define(
        [each for each in parameters if each not in rule_names], body
    )
    if program.effects > effects:
        program.with_effects.add(name)
    return name


def _captured_by(inner: ast.FunctionDef) -> set[str]:
    return set(names_in(inner.body)) - own_names(inner)


def _has_star(parts: list[ast.expr]) -> bool:
    return any(isinstance(each, ast.Starred) for each in parts)


class _Function(Scope):
    def value(self, node: ast.expr) -> str:
        return expressions.expression(self, node)

    def test(self, node: ast.expr) -> str:
        text, if_true, if_false = expressions.condition(self, node)
        self.bound = if_true & if_false
        return text

    def helper(self, function: FunctionType, rule_names: frozenset[str]) -> str:
        return translate_function(self.program, function, rule_names)

    def lift(self, body: list[ast.stmt], given: dict[str, str], own: set[str]) -> str:
        inner = _Function(self.program, self.function, self.source, self.rule_names - own)
        inner.place, inner.variables = self.place, self.variables | own | given.keys()
        inner.inner_functions = {
            name: each for name, each in self.inner_functions.items() if name not in own
        }
        captured = {
            name
            for called in inner.inner_functions.keys() & set(names_in(body))
            for name in _captured_by(inner.inner_functions[called])
        }
        if hidden := captured & own:
            raise UnsupportedError(f"Give the inner variable another name than {hidden.pop()}.")
        mentioned = {*names_in(body), *captured} - inner.inner_functions.keys()
        seen = mentioned & self.variables - own - given.keys()
        # The variables of a comprehension further in are not ours, though they may share a name.
        nested = set(names_in(body, ast.Store)) - own
        arguments = given | {name: self.read(name) for name in sorted(seen - (nested - self.bound))}
        return f"{inner.define([*arguments], body)}({', '.join(['self', *arguments.values()])})"

    def define(self, parameters: list[str], body: list[ast.stmt]) -> str:
        place, flagged, inherited = self.place, None, self.inner_functions
        while flagged != self.maybe_unbound:  # Again, once it is known which variables need flags.
            flagged, self.bound, self._temporaries = set(self.maybe_unbound), set(parameters), 0
            self._lines: list[Line] = []
            self._depth, self.inner_functions = 1, dict(inherited)
            self._emit(f"turns = {_MOST_TURNS}")
            for name in sorted(flagged):
                self._emit(f"b_{name} = False")
            self._statements(body)
        header = ", ".join(["self", *(f"v_{name}" for name in parameters)])
        return self.program.define(f"({header}):", self._lines, place)

    def _emit(self, text: str, stores: str | None = None) -> None:
        self._lines.append(Line("    " * self._depth + text, self.place, stores))

    def _statements(self, body: list[ast.stmt]) -> None:
        mentions = names_in([self.source.definition])
        for statement in iteration.with_iterators_in_place(body, mentions):
            if hasattr(statement, "lineno"):
                self.place = self.source.place(statement)
            try:
                self._statement(statement)
            except UnsupportedError as error:
                error.place = error.place or self.place
                raise

    def _block(self, header: str, body: list[ast.stmt], target: ast.expr | None = None) -> None:
        self._emit(header)
        self._depth += 1
        if header.startswith(("for", "while")):
            self._emit("turns -= 1")
            self._emit("if turns < 0: raise TimeoutError")
        if target is not None:
            self._assign(target, "boxed(item)")
        self._emit("pass")
        self._statements(body)
        self._depth -= 1

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Pass() | ast.Expr(ast.Constant()) | ast.AnnAssign(value=None):
                pass
            case ast.Expr(value):
                self._emit(self.value(value))
            case ast.Assign([ast.Tuple(parts)], ast.Call(called, [ast.Starred(rows)])) if (
                self.known(called) is zip and not _has_star(parts)
            ):
                self._unzip(parts, rows)
            case ast.Assign([target], given) | ast.AnnAssign(target, _, given) if (
                given and self._is_container(target)
            ):
                self._replace(target, given, node)
            case ast.Assign([ast.Tuple() as target], ast.GeneratorExp() as items):
                self._assign(target, iteration.as_list(self, items))
            case ast.Delete([ast.Subscript(items, index)]) if not getattr(
                index, "step", None
            ) and not self.is_constant(items):
                self.program.reorders, self.program.effects = True, self.program.effects + 1
                how = "delete" if isinstance(index, ast.Slice) else "taken"
                self._emit(f"{how}({self.value(items)}, {expressions.key_of(self, index)})")
            case ast.Assign([ast.Tuple(parts)], ast.Tuple(values)) if len(parts) == len(
                values
            ) and not _has_star([*parts, *values]):
                self._assign_at_once(zip(parts, map(self.value, values), strict=True))
            case ast.Assign([target], given) | ast.AnnAssign(target, _, given) if given:
                self._assign(target, self.value(given))
            case ast.Assign(targets, value):
                self._emit(f"{(name := self.temporary())} = {self.value(value)}")
                for target in targets:
                    self._assign(target, name)
            case ast.AugAssign(target, operator, value):
                self._update(target, operator, value)
            case ast.If(test, body, otherwise):
                text, self.bound, if_false = expressions.condition(self, test)
                self._block(f"if {text}:", body)
                after_body, self.bound = self.bound, if_false
                self._block("else:", otherwise)
                self.bound = self.bound & after_body
            case ast.While(test, body, otherwise):
                text, if_true, if_false = expressions.condition(self, test)
                self.bound = set(if_true)
                self._block(f"while {text}:", body)
                self._after_loop(otherwise, if_true & if_false)
            case ast.For(target, items, body, otherwise):
                header = f"for item in {iteration.iterable(self, items)}:"
                before = set(self.bound)
                self._block(header, body, target)
                self._after_loop(otherwise, before)
            case ast.Assert(test):
                self._emit(f"if not {self.test(test)}: raise AssertionError")
            case ast.Return(value):
                self._leave(f"return {self.value(value) if value else None}")
            case ast.Break() | ast.Continue():
                self._leave(type(node).__name__.lower())
            case ast.FunctionDef(name) if self._depth == 1 and self._is_plain(node):
                self.inner_functions[name] = node
            case ast.Raise():
                self._leave("raise ValueError")  # The book will raise the real one.
            case _:
                advice = (text for kinds, text in _ADVICE.items() if isinstance(node, kinds))
                raise UnsupportedError(next(advice, "Write this with assignments, if and loops."))

    def _is_plain(self, inner: ast.FunctionDef) -> bool:
        """Whether its name stands for it alone, and each of its names is its own or the hook's."""
        outer = self.source.definition
        defined = [each.name for each in ast.walk(outer) if isinstance(each, ast.FunctionDef)]
        others = {*names_in([outer], ast.Store), *self.parameters}
        loops = [each.target for each in ast.walk(inner) if isinstance(each, ast.comprehension)]
        return (
            ast.dump(inner.args)
            == ast.dump(ast.arguments([], inner.args.args, None, [], [], None, []))
            and not inner.decorator_list
            and defined.count(inner.name) == 1
            and inner.name not in others
            and not set(defined) & set(names_in(inner.body))
            and not set(names_in(loops)) & (self.variables | self.rule_names)
        )

    def _leave(self, text: str) -> None:
        self._emit(text)
        self.bound = set(self.variables)  # No path goes on from here.

    def _after_loop(self, otherwise: list[ast.stmt], certain: set[str]) -> None:
        self.bound = set(certain)
        if otherwise:
            self._block("else:", otherwise)
        self.bound = certain

    def _update(self, target: ast.expr, operator: ast.operator, value: ast.expr) -> None:
        items = key = ""
        if isinstance(target, ast.Subscript) and not self.is_constant(target.value):
            items, key = self.temporary(), self.temporary()
            self._emit(f"{items} = {self.value(target.value)}")
            self._emit(f"{key} = {expressions.key_of(self, target.slice)}")
            how = "sliced" if isinstance(target.slice, ast.Slice) else "item_of"
            old = f"{how}({items}, {key})"
            self.program.reorders = True
        else:
            old = self.value(target)
        self.program.effects += 1  # It may be a list or an array.
        self._emit(f"{(name := self.temporary())} = {old}")
        if isinstance(operator, ast.Add):
            new = f"increased({name}, {self.value(value)})"
        else:
            new = f"updated({name}, {expressions.arithmetic(operator, name, self.value(value))})"
        if items:
            self._emit(f"put({new}, {items}, {key})")
        elif self._is_container(target):  # It has changed in place.
            self._emit(new)
        else:
            self._assign(target, new)

    def _is_container(self, target: ast.expr) -> bool:
        field = self.field(target)
        return field is not None and bool(field.parts)

    def _replace(self, target: ast.expr, given: ast.expr, statement: ast.stmt) -> None:
        """`self.items = ...`, for a list, a dict or an array."""
        field = self.field(target)
        if field is None or field.fixed:
            raise UnsupportedError(SHARED)
        if not aliases.is_new(self, given, statement, is_array=type(field.value) is np.ndarray):
            raise UnsupportedError("Keep a copy of it, as in self.prices = prices.copy().")
        self.program.replaced[str(self.path(target))] = self.place
        self.program.reorders, self.program.effects = True, self.program.effects + 1
        is_empty = isinstance(given, ast.List) and not given.elts
        value = "no_numbers()" if is_empty else self.value(given)
        self._emit(f"refill({expressions.container(self, field)}, {value})")

    def _unzip(self, parts: list[ast.expr], rows: ast.expr) -> None:
        """`bids, asks = zip(*pairs)`, with lists for its tuples."""
        name, row = self.temporary(), f"sized(row, {len(parts)}, {len(parts)})"
        self._emit(f"{name} = sized({iteration.as_list(self, rows)}, 1, 1 << 62)")
        for index, part in enumerate(parts):
            self._assign(part, f"[{row}[{index}] for row in {name}]")

    def _spread(self, parts: list[ast.expr], value: str) -> None:
        """`first, *others = value`."""
        name, star = self.temporary(), [type(each) for each in parts].index(ast.Starred)
        after = star + 1 - len(parts)
        self._emit(f"{name} = sized({value}, {len(parts) - 1}, 1 << 62)")
        values = [f"boxed({name}[{at}])" for at in (*range(star), *range(after, 0))]
        values.insert(star, f"listed({name}[{star}:{after or ''}])")
        targets = [each.value if isinstance(each, ast.Starred) else each for each in parts]
        read = names_in([self.source.definition], ast.Load)
        self._assign_at_once(
            (target, value)
            for target, value in zip(targets, values, strict=True)
            # One that is never read, as in `first, *_ = row`, may be of mixed kinds.
            if not isinstance(target, ast.Name) or target.id in read
        )

    def _assign_at_once(self, pairs: Iterable[tuple[ast.expr, str]]) -> None:
        """Work out every value, and then assign each. No tuple, so an empty list can grow."""
        held = []
        for target, value in pairs:
            self._emit(f"{(name := self.temporary())} = {value}")
            held.append((target, name))
        for target, name in held:
            self._assign(target, name)

    def _assign(self, target: ast.expr, value: str) -> None:
        match target:
            case ast.Name(name) if name in self.variables:
                self._emit(f"v_{name} = {value}")
                self.bound.add(name)
                if name in self.maybe_unbound:
                    self._emit(f"b_{name} = True")
            case ast.Tuple(parts) | ast.List(parts) if _has_star(parts):
                self._spread(parts, value)
            case ast.Tuple(parts) | ast.List(parts):
                names = [self.temporary() for _ in parts]
                self._emit(f"{', '.join(names)}, = walked({value})")
                for part, name in zip(parts, names, strict=True):
                    self._assign(part, f"boxed({name})")
            case ast.Attribute() if path := self.path(target):
                self._store(path, target, value)
            case ast.Attribute(owner, name) if (
                self.known(owner) is UNKNOWN
                and records.can_change(self.program, name)
                and not self.has_call(owner)
            ):
                self.program.changing.add(name)
                self.program.members.setdefault(name, self.place)
                self.program.effects += 1
                self._emit(f"put({value}, {self.value(owner)}.a_{name}, boxed(0))")
            case ast.Attribute(owner) if self.known(owner) is UNKNOWN:
                raise UnsupportedError(
                    "A rule may not change an order, the book or a tuple: use a variable."
                )
            case ast.Subscript(items, index) if not self.is_constant(items):
                self.program.reorders = True
                self.program.effects += 1
                self._emit(f"put({value}, {self.value(items)}, {expressions.key_of(self, index)})")
            case _:
                raise UnsupportedError(SHARED)

    def _store(self, path: str, target: ast.expr, value: str) -> None:
        field = self.field(target)
        if field is None or field.parts or is_text(field.value):
            raise UnsupportedError(
                f"Keep numbers in {path}. Assign a list or a dict on a line of its own."
            )
        self.program.state.add(path)
        self.program.effects += 1
        self._emit(f"store({value}, self.{field.label}, {field.optional or None})", stores=path)
