"""Translating what loops: iterators, comprehensions, and the keys of `sorted`, `min` and `max`."""

import ast
from copy import deepcopy
from itertools import pairwise
from operator import attrgetter, itemgetter
from typing import Any

from market.compiler.scope import Scope, named, names_in
from market.compiler.sources import UnsupportedError

# No Python name starts with a digit, so these are never a user's.
_ITEMS, _FOUND, _ITEM, _DEFAULT = "0items", "0found", "0item", "0default"
_GETTERS = attrgetter, itemgetter
_LAZY = ("zip", "enumerate", "reversed", "range")
Comprehension = ast.ListComp | ast.GeneratorExp


class Spread(ast.expr):
    """A value that must have `count` items, since a star spreads it over so many arguments."""

    _fields = ("value", "count")
    value: ast.expr
    count: int

    def __init__(self, value: ast.expr, count: int) -> None:
        self.value, self.count = value, count


def iterable(scope: Scope, node: ast.expr) -> str:
    """What a loop runs over. Iterators compile only here, where each is used up exactly once."""
    match node:
        case ast.Call(ast.Attribute(owner, "keys" | "values" | "items" as part), [], []):
            if type(table := scope.known(owner)) is dict and scope.is_constant(owner):
                return scope.program.constant([*getattr(table, part)()])
            name = scope.temporary()
            keys, values = f"walked({named(name, scope.value(owner))})", f"walked({name}.values)"
            pairs = f"zip({keys}, {values})"
            return {"keys": keys, "values": f"({keys}, {values})[1]", "items": pairs}[part]
        case ast.Call(_, arguments) if not any(isinstance(each, ast.Starred) for each in arguments):
            return _of_call(scope, node)
    return f"walked({scope.value(node)})"


def _of_call(scope: Scope, node: ast.Call) -> str:
    called, options = scope.known(node.func), {each.arg: each.value for each in node.keywords}
    match node.args, options:
        case arguments, {} if called is range and not options:
            return f"range({', '.join(f'whole({scope.value(each)})' for each in arguments)})"
        case [items, *start], _ if called is enumerate and options.keys() <= {"start"}:
            first = [f"whole({scope.value(each)})" for each in (*start, *options.values())]
            return f"enumerate({', '.join([iterable(scope, items), *first])})"
        case [first, *others], {"strict": ast.Constant(True)} if called is zip:
            name = scope.temporary()
            rest = (f"of_one_length({name}, {scope.value(each)})" for each in others)
            return f"zip(walked({named(name, scope.value(first))}), {', '.join(rest)})"
        case (arguments, {"strict": ast.Constant(False)}) if called is zip:
            return f"zip({', '.join(iterable(scope, each) for each in arguments)})"
        case arguments, _ if called is zip and not options:
            return f"zip({', '.join(iterable(scope, each) for each in arguments)})"
        case [items], _ if called is reversed:
            is_new = isinstance(items, ast.Attribute | ast.ListComp) and not scope.path(items)
            if not is_new:
                scope.program.reversed_at = scope.place  # A copy differs if the list changes.
            return f"listed({iterable(scope, items)})[::-1]"
    return f"walked({scope.value(node)})"


def as_list(scope: Scope, node: ast.expr) -> str:
    """A new list of all the items, for a function that takes them all before it does anything."""
    if isinstance(node, Comprehension):
        return comprehension(scope, node)
    return f"listed({iterable(scope, node)})"


def as_set(scope: Scope, node: ast.expr) -> str | None:
    """If the node makes a set: its members as a sorted list."""
    match node:
        case ast.SetComp(element, loops):
            return f"distinct({comprehension(scope, ast.ListComp(element, loops))})"
        case ast.Call(called, [items], []) if scope.known(called) is set:
            return f"distinct({as_list(scope, items)})"
    return None


def comprehension(scope: Scope, node: Comprehension, items: str | None = None) -> str:
    """The source of a list comprehension, as a loop."""
    found = ast.Name(_FOUND, ast.Load())
    start = ast.Assign([ast.Name(_FOUND, ast.Store())], ast.List([], ast.Load()))
    append = ast.Expr(ast.Call(ast.Attribute(found, "append", ast.Load()), [node.elt], []))
    return _loop(
        scope, node, [start], ast.copy_location(append, node.elt), ast.Return(found), items
    )


def is_result(node: ast.expr) -> bool:
    """Whether this is the list that a comprehension is making."""
    return isinstance(node, ast.Name) and node.id == _FOUND


def search(scope: Scope, node: ast.expr, wanted: bool) -> str:
    """`any` or `all`. A generator stops at the first answer, as it does in Python."""
    items = None if isinstance(node, ast.GeneratorExp) else as_list(scope, node)
    each = node if isinstance(node, ast.GeneratorExp) else _for_each(_item())
    test = each.elt if wanted else ast.UnaryOp(ast.Not(), each.elt)
    stop = ast.If(test, [ast.Return(ast.Constant(wanted))], [])
    return _loop(scope, each, [], stop, ast.Return(ast.Constant(not wanted)), items)


def first(scope: Scope, node: ast.expr, default: ast.expr | None) -> str:
    """`next`."""
    if not isinstance(node, ast.GeneratorExp) or (default and scope.has_call(default)):
        raise UnsupportedError("Write next((... for ... in ...), None), or a loop with an index.")
    if default is None:
        return _loop(scope, node, [], ast.Return(node.elt), ast.Raise(None, None))
    end = ast.Return(ast.Name(_DEFAULT, ast.Load()))
    return _loop(scope, node, [], ast.Return(node.elt), end, default=default)


def with_keys(scope: Scope, items: str, key: ast.expr | None) -> str:
    """Two arguments: a list, and the key of each of its items."""
    name = scope.temporary()
    keys = name if key is None else comprehension(scope, _keys(scope, key), name)
    return f"{named(name, items)}, {keys}"


def _keys(scope: Scope, key: ast.expr) -> ast.GeneratorExp:
    match key:
        case ast.Lambda(ast.arguments([], [one], None, [], _, None, []), body):
            return _for_each(body, one.arg)
        case ast.Call(maker, [_, *_] as parts, []) if scope.known(maker) in _GETTERS:
            got: list[ast.expr] = [
                ast.Subscript(_item(), ast.Constant(ast.literal_eval(part)), ast.Load())
                if scope.known(maker) is itemgetter
                else ast.Attribute(_item(), ast.literal_eval(part), ast.Load())
                for part in parts
            ]
            return _for_each(ast.Tuple(got, ast.Load()) if got[1:] else got[0])
    return _for_each(ast.Call(key, [_item()], []))


def _item() -> ast.Name:
    return ast.Name(_ITEM, ast.Load())


def _for_each(element: ast.expr, name: str = _ITEM) -> ast.GeneratorExp:
    loop = ast.comprehension(ast.Name(name, ast.Store()), ast.Name(_ITEMS, ast.Load()), [], 0)
    return ast.GeneratorExp(element, [loop])


def _loop(
    scope: Scope,
    node: Comprehension,
    before: list[ast.stmt],
    inner: ast.stmt,
    after: ast.stmt,
    items: str | None = None,
    default: ast.expr | None = None,
) -> str:
    """As in Python, the loops are a function of their own, which is given the first iterable.

    A `default` is worked out before they begin, whether or not it will be needed.
    """
    outermost = node.generators[0]
    given = {_ITEMS: items or iterable(scope, outermost.iter)}
    if default is not None:
        given[_DEFAULT] = scope.value(default)
    for each in reversed(node.generators):
        for condition in reversed(each.ifs):
            inner = ast.copy_location(ast.If(condition, [inner], []), condition)
        over = ast.Name(_ITEMS, ast.Load()) if each is outermost else each.iter
        inner = ast.copy_location(ast.For(each.target, over, [inner], []), each.iter)
    own = set(names_in([each.target for each in node.generators], ast.Store))
    shared = {each.target.id for each in ast.walk(inner) if isinstance(each, ast.NamedExpr)}
    inside, everywhere = names_in([inner]), names_in([scope.source.definition])
    for name in shared:
        if everywhere.count(name) > inside.count(name) or name in scope.bound:
            raise UnsupportedError(f"Use {name} inside the comprehension alone, or write a loop.")
    return scope.lift([*before, inner, after], given, own | shared | {_FOUND})


def with_iterators_in_place(body: list[ast.stmt], mentions: list[str]) -> list[ast.stmt]:
    """`pairs = zip(...)`, which the next line starts by using up, is moved into that line."""
    for index, (statement, following) in enumerate(pairwise(body)):
        match statement:
            case ast.Assign([ast.Name(name)], ast.GeneratorExp() | ast.Call() as made):
                lazy = isinstance(made, ast.GeneratorExp) or ast.unparse(made.func) in _LAZY
                moved = deepcopy(following)
                if lazy and mentions.count(name) == 2 and _put_first(moved, name, made):
                    rest = [*body[:index], moved, *body[index + 2 :]]
                    return with_iterators_in_place(rest, mentions)
    return body


def _put_first(node: Any, name: str, value: ast.expr) -> bool:
    """Replace the name with the value, if it is the first thing that the node works out."""
    holder: Any
    key: str | int
    match node:
        case ast.For():
            holder, key = vars(node), "iter"
        case ast.Assign() | ast.Return() | ast.Expr():
            holder, key = vars(node), "value"
        case ast.ListComp() | ast.GeneratorExp():
            holder, key = vars(node.generators[0]), "iter"
        case ast.Call(ast.Name(), [_, *_]):
            holder, key = node.args, 0
        case _:
            return False
    if getattr(holder[key], "id", None) != name:
        return _put_first(holder[key], name, value)
    holder[key] = value
    return True


def look_up(
    scope: Scope, table: dict[Any, Any], key: ast.expr, default: ast.expr | None = None
) -> str:
    """A value from a constant dict. With no default, a missing key is an error."""
    given = {_ITEM: scope.value(key)} | ({_FOUND: scope.value(default)} if default else {})
    body: list[ast.stmt] = [
        ast.If(
            ast.Compare(_item(), [ast.Eq()], [ast.Constant(k)]), [ast.Return(ast.Constant(v))], []
        )
        for k, v in table.items()
    ]
    end = ast.Return(ast.Name(_FOUND, ast.Load())) if default else ast.Raise(None, None)
    return scope.lift([*body, end], given, set())
