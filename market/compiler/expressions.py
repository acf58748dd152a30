"""Translating an expression, so that it means to Numba just what it means to Python."""

import ast
from types import FunctionType

from market.compiler import calls, iteration
from market.compiler.scope import UNKNOWN, Getter, Scope, named
from market.compiler.sources import UnsupportedError

_ARITHMETIC = {
    ast.Add: "plus({}, {})",
    ast.Sub: "minus({}, {})",
    ast.Mult: "times({}, {})",
    ast.Pow: "raised({}, {})",
    ast.Div: "exact(number({}) / number({}))",
    ast.FloorDiv: "exact(number({}) // number({}))",
    ast.Mod: "exact(number({}) % number({}))",
    ast.LShift: "times(whole({}), power(2, whole({})))",
    ast.RShift: "(whole({}) // power(2, whole({})))",
    ast.BitAnd: "(bits({}) & bits({}))",
    ast.BitOr: "(bits({}) | bits({}))",
    ast.BitXor: "(bits({}) ^ bits({}))",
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
_ATTRIBUTES = {
    **{name: f"fields({{}}).{name}" for name in ("price", "id", "sequence", "time")},
    **{name: f"np.int64(fields({{}}).{name})" for name in ("quantity", "group")},
    "expires": "expiry({})",
    # Always None, since no side is 0, but of a type that can be compared.
    "condition": "(None if fields({}).side else word(0))",
    **{name: f"{name}({{}})" for name in ("best_bid", "best_ask", "spread", "bids", "asks")},
    "side": "word(np.int64(fields({}).side))",
    "value": "plain_word({})",
    "now": "header({}).now",
    "rng": "generator({})",
}
_ADVICE = {
    (ast.Dict, ast.DictComp): "Use a list, or two lists side by side.",
    (ast.Set, ast.SetComp): "Use a list; a set compiles only in sorted(...) and len(...).",
    (ast.GeneratorExp,): "Write a list comprehension, in square brackets.",
    (ast.Lambda,): "Write a def: a lambda compiles only as a key=.",
    (ast.Starred,): "Use an index or a slice in place of *.",
}

Test = tuple[str, set[str], set[str]]
"""A truth value's source, and the variables that have values if it is true, and if false."""


def expression(scope: Scope, node: ast.expr) -> str:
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
        case ast.NamedExpr(ast.Name(name), given) if name not in scope.selves:
            found = named(f"v_{name}", value(given))
            scope.bound.add(name)
            return f"({found}, b_{name} := True)[0]" if name in scope.doubtful else found
        case ast.Attribute(owner, name) if name in _ATTRIBUTES:
            scope.program.reads_labels |= name in _LABELS
            return _ATTRIBUTES[name].format(value(owner))
        case ast.Attribute(_, name):
            raise UnsupportedError(f"Neither a book nor an order has {name} in compiled code.")
        case ast.BinOp(ast.List() as items, ast.Mult(), count):
            return f"({value(items)} * whole({value(count)}))"
        case ast.BinOp(base, ast.Pow(), ast.UnaryOp(ast.USub(), ast.Constant(int(n))) as power) if (
            n
        ):
            return f"power(to_float({value(base)}), {value(power)})"
        case ast.BinOp(left, operator, right):
            return arithmetic(operator, value(left), value(right))
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            if isinstance(operand, ast.Constant) and type(operand.value) in (int, float):
                return scope.program.constant(ast.literal_eval(node))
            return f"({'-' if isinstance(sign, ast.USub) else ''}number({value(operand)}))"
        case ast.UnaryOp(ast.Not()) | ast.Compare():
            return scope.test(node)
        case ast.BoolOp(operator, [first, *others]):
            return _first_that_decides(scope, operator, first, others)
        case ast.IfExp(test, if_true, if_false):
            text, scope.bound, otherwise = condition(scope, test)
            yes = value(if_true)
            after_yes, scope.bound = scope.bound, otherwise
            no = value(if_false)
            scope.bound &= after_yes
            return f"({yes} if {text} else {no})"
        case ast.Tuple(items):
            return f"({''.join(f'{value(each)}, ' for each in items)})"
        case ast.List(items):
            return f"[{', '.join(map(value, items))}]"
        case ast.ListComp():
            return iteration.comprehension(scope, node)
        case ast.Subscript(items, index):
            return _item(scope, items, index)
        case ast.Call():
            return calls.call(scope, node)
    advice = (text for kinds, text in _ADVICE.items() if isinstance(node, kinds))
    raise UnsupportedError(next(advice, "Write this with numbers, orders, lists and tuples."))


def arithmetic(operator: ast.operator, left: str, right: str) -> str:
    if type(operator) not in _ARITHMETIC:
        raise UnsupportedError("Write this with + - * / // % and **.")
    return _ARITHMETIC[type(operator)].format(left, right)


def condition(scope: Scope, node: ast.expr) -> Test:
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
        case ast.Compare(left, comparisons, others):
            return condition(scope, _unchained(scope, left, comparisons, others))
        case ast.Constant(bool(constant)):
            text = repr(constant)
        case _:
            text = f"truth({scope.value(node)})"
    return text, set(scope.bound), set(scope.bound)


def _unchained(
    scope: Scope, left: ast.expr, comparisons: list[ast.cmpop], others: list[ast.expr]
) -> ast.expr:
    """a < b < c as a < b and b < c, with b worked out once."""
    pairs: list[ast.expr] = []
    for comparison, right in zip(comparisons, others, strict=True):
        again = right
        if right is not others[-1] and scope.has_call(right):
            name = f"0{scope.temporary()}"
            scope.variables.add(name)
            right, again = (
                ast.NamedExpr(ast.Name(name, ast.Store()), right),
                ast.Name(name, ast.Load()),
            )
        pairs.append(ast.Compare(left, [comparison], [right]))
        left = again
    return ast.BoolOp(ast.And(), pairs)


def _compare(scope: Scope, left: ast.expr, comparison: ast.cmpop, right: ast.expr) -> str:
    first = scope.value(left)
    if isinstance(comparison, ast.In | ast.NotIn):
        if type(known := scope.known(right)) in (set, frozenset, dict):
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
    if type(table := scope.known(items)) is dict:
        return iteration.look_up(scope, table, index)

    def position(node: ast.expr | None) -> str:
        if node is None:
            return ""
        text = scope.value(node)  # A literal stays one, as a tuple of mixed kinds needs.
        return text if text.strip("()").lstrip("-").isdigit() else f"whole({text})"

    owner = scope.value(items)
    if isinstance(index, ast.Slice):
        return f"{owner}[{':'.join(map(position, (index.lower, index.upper, index.step)))}]"
    return f"taken_out({owner}[{position(index)}])"


def _known(scope: Scope, node: ast.expr, known: object) -> str:
    if isinstance(known, Getter) and isinstance(known.function, FunctionType):
        return calls.helper(scope, known.function, ast.Call(node, [], []), takes_self=True)
    name = node.attr if isinstance(node, ast.Attribute) and scope.is_self(node.value) else None
    if name is None or (field := scope.program.field(name, known)) is None:
        return scope.program.constant(known)
    if field.optional:
        return f"(self.f_{name} if self.has_{name} else None)"
    return f"word(self.f_{name})" if field.is_text else f"self.f_{name}"
