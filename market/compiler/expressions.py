"""Translating an expression, so that it means to Numba just what it means to Python."""

import ast
from collections import Counter, defaultdict, deque
from types import FunctionType

import numpy as np

from market.compiler import aliases, calls, iteration, records
from market.compiler.scope import UNKNOWN, Getter, Scope, named
from market.compiler.sources import UnsupportedError
from market.compiler.state import DICTS, NONE, Field, is_text

_ARITHMETIC = {
    ast.Add: "added({}, {})",
    ast.Sub: "minus({}, {})",
    ast.Mult: "times({}, {})",
    ast.Pow: "raised({}, {})",
    ast.Div: "divided({}, {})",
    ast.FloorDiv: "quotient({}, {})",
    ast.Mod: "remainder({}, {})",
    ast.LShift: "times(both({}, boxed(-1)), two_to_the({}))",
    ast.RShift: "quotient(both({}, boxed(-1)), two_to_the({}))",
    ast.BitAnd: "both({}, {})",
    ast.BitOr: "either({}, {})",
    ast.BitXor: "just_one({}, {})",
}
_SIGNS = {ast.USub: "negative", ast.UAdd: "positive", ast.Invert: "inverted"}
_AS_VALUES = {
    ast.Lt: "lt",
    ast.LtE: "le",
    ast.Gt: "gt",
    ast.GtE: "ge",
    ast.Eq: "eq",
    ast.NotEq: "ne",
}
_COMPARISONS = {
    ast.Lt: "({} < {})",
    ast.LtE: "({} <= {})",
    ast.Gt: "({} > {})",
    ast.GtE: "({} >= {})",
    ast.Eq: "equal({}, {})",
    ast.NotEq: "(not equal({}, {}))",
    ast.Is: "same({}, {})",
    ast.IsNot: "(not same({}, {}))",
    ast.In: "contains({}, {})",
    ast.NotIn: "(not contains({}, {}))",
}
_LABELS = ("id", "sequence", "time", "group")
_ADVICE = {
    (ast.Set, ast.SetComp): "Use a list; a set compiles only in sorted(...) and len(...).",
    (ast.GeneratorExp,): "Write a list comprehension, in square brackets.",
    (ast.Lambda,): "Write a def: a lambda compiles only as a key=.",
    (ast.Starred,): "Make a list, in square brackets.",
}

Test = tuple[str, set[str], set[str]]
"""A truth value's source, and the variables that have values if it is true, and if false."""


def expression(scope: Scope, node: ast.expr) -> str:
    """The source of an expression. A refusal gains its line."""
    try:
        return _expression(scope, node)
    except UnsupportedError as error:
        if hasattr(node, "lineno"):  # A statement may have many lines.
            error.place = error.place or scope.source.place(node)
        raise


def _expression(scope: Scope, node: ast.expr) -> str:
    if (known := scope.known(node)) is not UNKNOWN:
        return _known(scope, node, known)
    value = scope.value
    match node:
        case ast.Constant(constant):
            return scope.program.constant(constant)
        case ast.Name() if scope.is_self(node):
            raise UnsupportedError("Use self for its attributes, or as a helper's argument.")
        case ast.Name(name) if name in scope.inner_functions:
            raise UnsupportedError(f"Call {name}, or give it as a key=.")
        case ast.Name(name):
            return scope.read(name)
        case ast.NamedExpr(ast.Name(name), given) if name not in scope.rule_names:
            found = named(f"v_{name}", value(given))
            scope.bound.add(name)
            return f"({found}, b_{name} := True)[0]" if name in scope.maybe_unbound else found
        case ast.Attribute(owner, name):
            scope.program.reads_labels |= name in _LABELS
            if getter := records.member(scope, node, property):
                return calls.of_record(scope, *getter, ast.Call(node, [], []))
            place = scope.source.place(node) if hasattr(node, "lineno") else scope.place
            scope.program.members.setdefault(name, place)
            found = f"{value(owner)}.a_{name}"
            changes = name in scope.program.changing
            return f"boxed(contents({found}))" if changes else f"boxed({found})"
        case ast.BinOp(ast.List() as items, ast.Mult(), count):
            return f"({value(items)} * whole({value(count)}))"
        case ast.BinOp(base, ast.Pow(), ast.Constant(2 as two)) if type(two) is int:
            return f"squared({value(base)})"
        case ast.BinOp(left, operator, right):
            return arithmetic(operator, value(left), value(right))
        case ast.UnaryOp(sign, operand) if type(sign) in _SIGNS:
            if isinstance(operand, ast.Constant) and not isinstance(sign, ast.Invert):
                return scope.program.constant(ast.literal_eval(node))
            return f"{_SIGNS[type(sign)]}({value(operand)})"
        case ast.Compare(left, [comparison], [right]) if type(comparison) in _AS_VALUES:
            return f"is_{_AS_VALUES[type(comparison)]}({value(left)}, {value(right)})"
        case ast.Compare(_, [_, _, *_]):
            return value(_unchained(scope, node))
        case ast.UnaryOp(ast.Not()) | ast.Compare():
            return f"boxed({scope.test(node)})"
        case ast.BoolOp(operator, [first, *others]):
            return _first_that_decides(scope, operator, first, others)
        case ast.IfExp(test, if_true, if_false):
            text, scope.bound, otherwise = condition(scope, test)
            yes = value(if_true)
            after_yes, scope.bound = scope.bound, otherwise
            no = value(if_false)
            scope.bound &= after_yes
            return f"({yes} if {text} else {no})"
        case ast.List(items) if any(isinstance(each, ast.Starred) for each in items):
            parts = [
                iteration.as_list(scope, each.value)
                if isinstance(each, ast.Starred)
                else f"[{value(each)}]"
                for each in items
            ]
            return f"({' + '.join(parts)})"
        case ast.Dict([], []):
            return "table(no_numbers(), no_numbers(), None, False)"
        case ast.Dict(keys, values) if all(keys):
            pairs = [ast.Tuple([key, each]) for key, each in zip(keys, values, strict=True)]  # type: ignore[list-item]
            return f"dict_of({value(ast.List([*pairs]))})"
        case ast.DictComp(key, each, loops):
            return f"dict_of({value(ast.ListComp(ast.Tuple([key, each]), loops))})"
        case ast.Tuple(items):
            return f"({''.join(f'{value(each)}, ' for each in items)})"
        case ast.List(items):
            return f"[{', '.join(map(value, items))}]"
        case ast.ListComp():
            return iteration.comprehension(scope, node)
        case ast.Subscript(items, index):
            return _item(scope, items, index)
        case iteration.Spread(value=items, count=count):
            return f"spread_over({value(items)}, {count})"
        case ast.Call():
            return f"boxed({calls.call(scope, node)})"
    advice = (text for kinds, text in _ADVICE.items() if isinstance(node, kinds))
    raise UnsupportedError(next(advice, "Write this with numbers, orders, lists and tuples."))


def arithmetic(operator: ast.operator, left: str, right: str) -> str:
    """The source of an operator between two translated values."""
    if type(operator) not in _ARITHMETIC:
        raise UnsupportedError("Write this with + - * / // % and **.")
    return _ARITHMETIC[type(operator)].format(left, right)


def condition(scope: Scope, node: ast.expr) -> Test:
    """The source of a truth value, and which variables have values on each branch."""
    match node:
        case ast.UnaryOp(ast.Not(), operand):
            text, if_true, if_false = condition(scope, operand)
            return f"(not {text})", if_false, if_true
        case ast.BoolOp(operator, operands):
            texts, decided, both = [], [], isinstance(operator, ast.And)
            for each in operands:
                text, if_true, if_false = condition(scope, each)
                texts.append(text)
                decided.append(if_false if both else if_true)
                scope.bound = set(if_true if both else if_false)
            text = f"({(' and ' if both else ' or ').join(texts)})"
            early = set.intersection(*decided)
            return (text, scope.bound, early) if both else (text, early, scope.bound)
        case ast.Compare(left, [comparison], [right]):
            text = _compare(scope, left, comparison, right)
        case ast.Compare():
            return condition(scope, _unchained(scope, node))
        case ast.Constant(bool(constant)):
            text = repr(constant)
        case _:
            text = f"truth({scope.value(node)})"
    return text, set(scope.bound), set(scope.bound)


def _unchained(scope: Scope, chain: ast.Compare) -> ast.expr:
    """a < b < c as a < b and b < c, with b worked out once."""
    pairs: list[ast.expr] = []
    left = chain.left
    for comparison, right in zip(chain.ops, chain.comparators, strict=True):
        again = right
        if right is not chain.comparators[-1] and scope.has_call(right):
            right, again = scope.held(right)
        pairs.append(ast.Compare(left, [comparison], [right]))
        left = again
    return ast.BoolOp(ast.And(), pairs)


def _compare(scope: Scope, left: ast.expr, comparison: ast.cmpop, right: ast.expr) -> str:
    first = scope.value(left)
    if isinstance(comparison, ast.In | ast.NotIn):
        if type(known := scope.known(right)) in (set, frozenset, dict) and scope.is_constant(right):
            second = scope.program.constant(sorted(known, key=repr))
        elif isinstance(right, ast.Set):
            second = scope.value(ast.List(right.elts, ast.Load()))
        else:
            second = iteration.iterable(scope, right)
    elif (second := scope.value(right)) == "(None)" and isinstance(comparison, ast.Is | ast.IsNot):
        return f"({first} is {'not ' * isinstance(comparison, ast.IsNot)}None)"
    return _COMPARISONS[type(comparison)].format(first, second)


def _first_that_decides(
    scope: Scope, operator: ast.boolop, first: ast.expr, others: list[ast.expr]
) -> str:
    """`and` and `or` as values."""
    name, found = scope.temporary(), scope.value(first)
    certain = set(scope.bound)
    rest = scope.value(ast.BoolOp(operator, others) if others[1:] else others[0])
    scope.bound = certain
    if isinstance(operator, ast.And):
        return f"({rest} if truth({named(name, found)}) else untrue({name}))"
    return f"(present({name}) if truth({named(name, found)}) else {rest})"


def _item(scope: Scope, items: ast.expr, index: ast.expr) -> str:
    if type(table := scope.known(items)) is dict and scope.is_constant(items):
        return iteration.look_up(scope, table, index)
    owner = scope.value(items)
    scope.program.effects += type(table) is defaultdict  # Reading it may add a key.
    if isinstance(index, ast.Slice):
        bounds = [index.lower, index.upper, *filter(None, [index.step])]
        if all(each is None or _is_literal(each) for each in bounds):
            spelt = ",".join(ast.unparse(each) if each else "None" for each in bounds)
            return f"boxed(sliced_at({owner}, '{spelt}'))"
        return f"boxed(sliced({owner}, {key_of(scope, index)}))"
    if _is_literal(index):  # It stays one, as a tuple of mixed kinds needs.
        return f"boxed(item_at({owner}, {ast.unparse(index)}))"
    return f"boxed(item_of({owner}, {scope.value(index)}))"


def _is_literal(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant | ast.UnaryOp) and ast.unparse(node).lstrip("-").isdigit()


def key_of(scope: Scope, index: ast.expr) -> str:
    """What stands in square brackets."""
    if not isinstance(index, ast.Slice):
        return scope.value(index)
    bounds = [index.lower, index.upper, *filter(None, [index.step])]
    spelt = [f"whole({scope.value(each)})" if each else "None" for each in bounds]
    return f"slice({', '.join(spelt)})"


def _known(scope: Scope, node: ast.expr, known: object) -> str:
    if isinstance(known, Getter) and isinstance(known.function, FunctionType):
        return calls.helper(scope, known.function, ast.Call(node, [], []), takes_self=True)
    if (field := scope.field(node)) is None:
        return scope.program.constant(known)
    if field.parts:
        if aliases.gets_a_name(scope, node, is_array=type(known) is np.ndarray):
            scope.program.aliased.add(str(scope.path(node)))
        return container(scope, field)
    here = f"self.{field.label}"
    if is_text(field.value):
        return f"word({here}.tag)"
    number = f"tagged({here}.value, {here}.tag)"
    return f"({number} if {here}.tag != {NONE} else None)" if field.optional else number


def container(scope: Scope, field: Field) -> str:
    """A list, deque, array or dict on `self`."""
    kind = "fixed" if field.fixed else "deque" if type(field.value) is deque else "list"
    items = f"memory(self.{field.label}, '{kind}')"
    if type(field.value) not in DICTS:
        return f"view({items})" if type(field.value) is np.ndarray else items
    kind_of_keys = "texts" if any(map(is_text, field.value)) else kind
    keys = f"memory(self.{field.label}_keys, '{kind_of_keys}')"
    keeps = type(field.value) is defaultdict
    of_others = 0 if type(field.value) is Counter else None
    missing = field.value.default_factory() if keeps else of_others
    return f"table({keys}, {items}, {scope.program.constant(missing)}, {keeps})"
