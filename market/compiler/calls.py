"""Translating a call: of a helper, of the book, of its generator, or of Python's own functions."""

import ast
import inspect
import math
import statistics
import sys
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Container
from functools import cache
from string import Formatter
from types import FunctionType
from typing import Any

import numpy as np

from market.compiler import iteration, records
from market.compiler.library import DRAWS, FUNCTIONS, METHODS, Form
from market.compiler.program import Line
from market.compiler.scope import UNKNOWN, Getter, Method, Scope, named, names_in, own_names
from market.compiler.sources import UnsupportedError
from market.compiler.state import CONTAINERS, NUMPY, TAGS

_DRAWS = (*DRAWS, "dirichlet", "multinomial", "choice", "permutation", "shuffle")
_REORDERS = (
    "insert",
    "pop",
    "popleft",
    "appendleft",
    "remove",
    "reverse",
    "clear",
    "sort",
    "shuffle",
)
_CHANGES = (*_REORDERS, "append", "extend", "setdefault")
# Parameters whose argument must be known beforehand, and what each value becomes.
_OPTIONS: dict[str, dict[object, object]] = {
    "dtype": {None: -1} | {kind: tag & ~NUMPY for kind, tag in TAGS.items()},
    "side": {"left": "left", "right": "right"},
    "kind": {"stable": 0, "mergesort": 0},
}
_SIMD = "NumPy's last digit here depends on the processor: write it with math, item by item."
_ADVICE: dict[object, str] = {
    print: "Take the print out, or keep it and let the rule run on the book.",
    # It would tell 0 from the -0.0 that stands for it.
    math.atan2: "Write math.atan(y / x) where x > 0, and the other cases with math.pi.",
    isinstance: "Take the test of a type out: compiled code knows its types.",
    getattr: "Write the attribute's name out, and give it a first value in the class.",
    hasattr: "Give the attribute a first value in the class, such as None.",
    dict: "Write {} or a dict comprehension.",
    **dict.fromkeys((np.exp, np.log, np.power, np.tanh, np.log1p), _SIMD),
    np.dot: "Write (a * b).sum(): the last digit of np.dot depends on the processor.",
    set: "Use a list; a set compiles only in sorted(...) and len(...).",
    **dict.fromkeys((zip, enumerate, reversed, range), "Loop over it here, or write list(...)."),
    **dict.fromkeys((map, filter), "Write a list comprehension."),
}


def call(scope: Scope, node: ast.Call) -> str:
    """The source of a call."""
    if not all(each.arg for each in node.keywords):
        raise UnsupportedError("Write the arguments out, with no **.")
    if any(isinstance(each, ast.Starred) for each in node.args):
        return call(scope, _without_stars(scope, node))
    if isinstance(node.func, ast.Name) and node.func.id in scope.inner_functions:
        return _inner(scope, scope.inner_functions[node.func.id], node)
    called = scope.known(node.func)
    if called is UNKNOWN and isinstance(node.func, ast.Attribute):
        return _method(scope, node, node.func)
    if isinstance(called, Method):
        return helper(scope, called.function, node, takes_self=True)
    if called is UNKNOWN or not callable(called):
        raise UnsupportedError("Call a method of the rule, or a function defined at the top level.")
    effects = scope.program.effects
    if found := _built_in(scope, called, node):
        if scope.program.effects > effects and _is_out_of_turn(called, node):
            raise UnsupportedError(
                "Make a list first, and work out default, start or reverse on a line of its own."
            )
        return found
    for function, form in FUNCTIONS.items():
        if function is called:
            return _fill(scope, form, node.args, node)
    if records.is_record(called):
        given = _arguments(scope, called, node.args, node)
        cells = {name: f"[{given[name]}]" for name in given.keys() & scope.program.changing}
        values = "".join(f"{(given | cells)[name]}, " for name in records.fields_of(called))
        return f"record({records.spelling(scope.program, called)!r}, ({values}))"
    if isinstance(called, FunctionType) and not _is_of_library(called):
        return helper(scope, called, node)
    general = f"{ast.unparse(node.func)} cannot be compiled: write it with numbers, lists and math."
    raise UnsupportedError(next((text for f, text in _ADVICE.items() if f is called), general))


def _without_stars(scope: Scope, node: ast.Call) -> ast.Call:
    """`f(*pair, x)` as `f(pair[0], pair[1], x)`. The star fills what has no default."""
    called = scope.known(node.func)
    if called is min or called is max:
        return ast.Call(node.func, [ast.List(node.args)], node.keywords)
    function = called.function if isinstance(called, Method) else called
    if is_trade := called is UNKNOWN and getattr(node.func, "attr", "") == "trade":
        function = _signature(METHODS["trade"][0])
    stars = [at for at, each in enumerate(node.args) if isinstance(each, ast.Starred)]
    if stars[1:] or not (isinstance(function, FunctionType) or records.is_record(function)):
        raise UnsupportedError("Write the arguments out, with no *.")
    named_ones = [each.arg for each in node.keywords]
    parameters = [*inspect.signature(function).parameters.values()][function is not called :]
    needed = [
        each for each in parameters if each.default is each.empty and each.name not in named_ones
    ]
    count = len(needed) - len(node.args) + 1
    if is_trade and stars[0] == 0 and node.args[1:]:  # A bid and an ask, with one price or two.
        count = max(count, 2)
    if count < 1:
        raise UnsupportedError("Write the arguments out, with no *.")
    star = node.args[stars[0]].value  # type: ignore[attr-defined]
    whole, again = scope.held(iteration.Spread(star, count))
    items = [ast.Subscript(again if at else whole, ast.Constant(at)) for at in range(count)]
    return ast.Call(
        node.func, [*node.args[: stars[0]], *items, *node.args[stars[0] + 1 :]], node.keywords
    )


def of_record(scope: Scope, function: FunctionType, label: str, node: ast.Call) -> str:
    """A call of a method or property of a user's named tuple or dataclass."""
    attribute: Any = node.func
    owner, *others = _arguments(scope, function, [attribute.value, *node.args], node).values()
    name, ours = scope.temporary(), scope.helper(function, frozenset())
    # As for an order's price.
    plain = Line(f"    return boxed(it.a_{attribute.attr})", scope.place)
    others_own = scope.program.define("(self, it):", [plain], scope.place)
    chosen = f"by_class({named(name, owner)}, {label!r}, {ours}, {others_own})"
    return f"{chosen}({', '.join(['self', name, *others])})"


def _is_out_of_turn(called: object, node: ast.Call) -> bool:
    """Whether the translation works out the parts of a call in another order than Python.

    Python starts with the options, and `min` and `max` take turns between a generator and the key.
    """
    options = [each.value for each in node.keywords if each.arg != "key"]
    if called is sum:
        options += node.args[1:]
    may_change = ast.Call | ast.Attribute | ast.Subscript
    return any(isinstance(each, may_change) for option in options for each in ast.walk(option)) or (
        (called is min or called is max)
        and isinstance(node.args[0], ast.GeneratorExp)
        and any(each.arg == "key" for each in node.keywords)
    )


def helper(scope: Scope, function: FunctionType, node: ast.Call, takes_self: bool = False) -> str:
    """The source of a call of one of the user's functions, which is translated too."""
    rule = ast.Name("self", ast.Load())
    given = _bind(scope, function, [rule] * takes_self + node.args, node)
    rule_names = frozenset(
        name for name, each in given.items() if each is rule or (each and scope.is_self(each))
    )
    defaults = inspect.signature(function, follow_wrapped=False).parameters
    arguments = [
        scope.value(each) if each else scope.program.constant(defaults[name].default)
        for name, each in given.items()
        if name not in rule_names
    ]
    return f"{scope.helper(function, rule_names)}({', '.join(['self', *arguments])})"


def _inner(scope: Scope, definition: ast.FunctionDef, node: ast.Call) -> str:
    """A function defined in the hook sees the hook's variables as they are when it is called."""
    parameters = [each.arg for each in definition.args.args]
    if node.keywords or len(node.args) != len(parameters):
        raise UnsupportedError(f"Give {definition.name} each of its arguments, without names.")
    given = dict(zip(parameters, map(scope.value, node.args), strict=True))
    return scope.lift(definition.body, given, own_names(definition))


def _is_of_library(function: FunctionType) -> bool:
    """Its lines would mean nothing to the rule's author, so the call itself is named."""
    home = (function.__module__ or "").partition(".")[0]
    return home in sys.stdlib_module_names - {"__main__"} or home in ("numpy", "scipy", "pandas")


def _bind(
    scope: Scope, function: Callable[..., Any], positional: list[ast.expr], node: ast.Call
) -> dict[str, ast.expr | None]:
    """Each parameter's argument, in the order of the parameters. None leaves it to its default."""
    signature = inspect.signature(function, follow_wrapped=False)
    by_name = {str(each.arg): each.value for each in node.keywords}
    if any(p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in signature.parameters.values()):
        raise UnsupportedError(f"Give {function.__name__} plain parameters, and no decorator.")
    try:
        given = signature.bind(*positional, **by_name).arguments
    except TypeError:
        names = ", ".join(signature.parameters)
        raise UnsupportedError(f"Here this compiles with the arguments ({names}).") from None
    shuffled = [name for name in given if name in by_name] != [*by_name]
    worked_out = [each for each in by_name.values() if not isinstance(each, ast.Constant)]
    assigned = names_in(worked_out, ast.Store)
    unsettled = [each for each in worked_out if type(each) is not ast.Name or each.id in assigned]
    if shuffled and scope.has_call(*worked_out) and len(unsettled) > 1:
        raise UnsupportedError("Give the named arguments in the order of the parameters.")
    return {name: given.get(name) for name in signature.parameters}


def _arguments(
    scope: Scope,
    function: Any,
    positional: list[ast.expr],
    node: ast.Call,
    options: Container[str] = (),
) -> dict[str, str]:
    """The source of each argument. Those among `options` are looked up in `_OPTIONS`."""
    found, parameters = {}, inspect.signature(function).parameters
    for name, each in _bind(scope, function, positional, node).items():
        value = parameters[name].default
        if name in options:
            if each:
                value = each.value if isinstance(each, ast.Constant) else scope.known(each)
            if value not in [*_OPTIONS[name]]:
                raise UnsupportedError(f"Here {name} compiles as one of {[*_OPTIONS[name]]}.")
            found[name] = str(_OPTIONS[name][value])
        else:
            found[name] = scope.value(each) if each else scope.program.constant(value)
    return found


@cache
def _signature(parameters: str) -> Any:
    return eval(f"lambda {parameters}: None")  # They are ours, from `library`.


def _fill(scope: Scope, form: Form, positional: list[ast.expr], node: ast.Call) -> str:
    """The call of one of `library`'s forms."""
    parameters, template = form
    if "kind" in parameters and not node.keywords and scope.program.draws:
        parameters, template = "a", template.replace("argsort", "argsort_without_ties")
    elif "kind" in parameters and not node.keywords:
        raise UnsupportedError(
            'Add kind="stable": otherwise the order of ties depends on the processor.'
        )
    options = () if form is METHODS["depth"] else _OPTIONS  # Its `side` is not NumPy's.
    given = _arguments(scope, _signature(parameters), positional, node, options)
    for name in options:
        template = template.replace(f"{{{name}}}", given.pop(name, ""))
    return _applied(scope, template, given)


def _applied(scope: Scope, template: str, given: dict[str, str], before: str = "") -> str:
    """The template with its arguments, each of which is worked out once, and in its turn."""
    used = [name for _, name, _, _ in Formatter().parse(template) if name]
    if not before and used == [name for name in given if name in used]:
        return template.format_map(given)
    inner = {name: f"v_{name}" for name in given}
    lines = [*before.format_map(inner).splitlines(), f"return {template.format_map(inner)}"]
    body = [Line(f"    {line}", scope.place) for line in lines]
    function = scope.program.define(f"({', '.join(inner.values())}):", body, scope.place)
    return f"{function}({', '.join(given.values())})"


def _built_in(scope: Scope, called: object, node: ast.Call) -> str | None:
    """Those with several forms, or with an iterable."""
    options = {each.arg: each.value for each in node.keywords}
    match node.args:
        case [first, *others] if (called is min or called is max) and others and not options:
            found = scope.value(first)
            for each in others:
                found = f"{'lesser' if called is min else 'greater'}({found}, {scope.value(each)})"
            return found
        case [*items] if (called is min or called is max) and options.keys() <= {"key", "default"}:
            return _extreme(scope, items, called is max, options)
        case [items] if called is sorted:
            members = None if "key" in options else iteration.as_set(scope, items)
            key, reverse = _sorting(scope, node)
            keyed = iteration.with_keys(scope, members or iteration.as_list(scope, items), key)
            return f"sorted_by({keyed}, {scope.test(reverse)})"
        case [items, *start] if called is sum and options.keys() <= {"start"}:
            terms, start = iteration.as_list(scope, items), [*start, *options.values()]
            return f"total({terms}, {scope.value(start[0] if start else ast.Constant(0))})"
        case _ if options:
            return None
        case [items] if called is len and (members := iteration.as_set(scope, items)):
            return f"len({members})"
        case [items] if called is statistics.median:
            keyed = iteration.with_keys(scope, iteration.as_list(scope, items), None)
            return f"middle(sorted_by({keyed}, False))"
        case [] if called is list or called is deque:
            return "[]"
        case [] if called is dict:
            return scope.value(ast.Dict([], []))
        case [items] if called is dict:
            return f"dict_of({iteration.as_list(scope, items)})"
        case [] if called is Counter:
            return "counted(no_numbers())"
        case [ast.GeneratorExp() as items] if called is Counter:
            return f"counted({iteration.as_list(scope, items)})"
        case [items] if called is Counter:  # Of a dict it would be a copy, which has no slice.
            return f"counted(listed(sliced_at({scope.value(items)}, 'None,None')))"
        case [kind] if called is defaultdict and scope.known(kind) in (int, float):
            return f"table(no_numbers(), no_numbers(), boxed({scope.known(kind)()}), True)"
        case [kind] if called is defaultdict and scope.known(kind) is list:
            none = f"[{'order_at(0)' if _groups_orders(scope) else 'boxed(0)'}][:0]"
            return f"table(no_numbers(), [{none}][:0], {none}, True)"
        case [ast.List(parts) | ast.Tuple(parts)] if called is np.concatenate:
            return f"concatenate([{', '.join(f'as_array({scope.value(each)})' for each in parts)}])"
        case [_, *_] if called is np.arange and not node.args[3:]:
            given = [ast.Constant(0)] * (not node.args[1:]) + [*node.args, ast.Constant(1)]
            return f"arange({', '.join(map(scope.value, given[:3]))})"
        case [tests] if called is np.where:
            return f"(nonzero({scope.value(tests)}),)"
        case [items] if called is list or called is deque:
            return iteration.as_list(scope, items)
        case [items] if called is any or called is all:
            return iteration.search(scope, items, called is any)
        case [items, *default] if called is next:
            return iteration.first(scope, items, default[0] if default else None)
        case [value] if called is bool:
            return scope.test(value)
        case [ast.Constant("inf" | "-inf" | "+inf" as text)] if called is float:
            return scope.program.constant(float(text))
        case [value] if called is round:
            return f"to_int(np.rint(to_float({scope.value(value)})))"
        case [value, digits] if called is round:
            return f"rounded({scope.value(value)}, {scope.value(digits)})"
        case [value, base] if called is math.log:
            top, bottom = (FUNCTIONS[math.log][1].format(x=scope.value(x)) for x in (value, base))
            return f"exact({top} / {bottom})"
    return None


def _groups_orders(scope: Scope) -> bool:
    """A guess at what a `defaultdict(list)` will hold. If it is wrong, nothing compiles."""
    for node in ast.walk(scope.source.definition):
        match node:
            case ast.Call(ast.Attribute(ast.Subscript(_, key), "append"), [ast.Name(name)]):
                return name in names_in([key])  # As in groups[bid.group].append(bid).
    return False


def _extreme(scope: Scope, given: list[ast.expr], greatest: bool, options: dict[Any, Any]) -> str:
    items = given[0] if len(given) == 1 else ast.List(given, ast.Load())
    keyed = iteration.with_keys(scope, iteration.as_list(scope, items), options.get("key"))
    if "default" in options:
        return f"extreme_or({keyed}, {greatest}, {scope.value(options['default'])})"
    return f"extreme({keyed}, {greatest})"


def _sorting(scope: Scope, node: ast.Call) -> tuple[ast.expr | None, ast.expr]:
    key, reverse = _bind(scope, lambda *, key=None, reverse=False: None, [], node).values()
    return key, reverse or ast.Constant(False)


def _sort(scope: Scope, items: str, node: ast.Call) -> str:
    """As in Python, the list is empty while its keys are worked out."""
    name, (key, reverse) = scope.temporary(), _sorting(scope, node)
    first = f"{named(name, items)}, {scope.test(reverse)}"
    return f"sort_by({first}, {iteration.with_keys(scope, f'emptied({name})', key)})"


def _method(scope: Scope, node: ast.Call, method: ast.Attribute) -> str:
    name, program, owner = method.attr, scope.program, scope.known(method.value)
    if not hasattr(owner, name) and type(owner) in CONTAINERS:
        raise UnsupportedError(f"A {type(owner).__name__} has no {name}.")
    if scope.is_constant(method.value) and not isinstance(owner, Getter):
        if type(owner) is dict and name == "get" and not node.keywords and 0 < len(node.args) < 3:
            return iteration.look_up(scope, owner, *[*node.args, ast.Constant(None)][:2])
        if name in _CHANGES:
            raise UnsupportedError(
                "Keep state on self, set in __init__: numbers, or a list, deque or dict of them."
            )
    if found := records.member(scope, method, FunctionType):
        return of_record(scope, *found, node)
    program.draws |= name in _DRAWS
    program.reorders |= name in _REORDERS
    if not iteration.is_result(method.value):
        program.effects += name in (*_DRAWS, *_CHANGES, "trade")
    if name == "sort" and not node.args:
        return _sort(scope, scope.value(method.value), node)
    if name in DRAWS:
        return _draw(scope, name, [method.value, *node.args], node)
    form = METHODS.get(name)
    if name == "pop" and node.args[1:]:
        form = "it, key, default, /", "popped_or({it}, {key}, {default})"
    elif name == "extend" and len(node.args) == 1:
        return f"extend({scope.value(method.value)}, {iteration.as_list(scope, node.args[0])})"
    if form is None:
        raise UnsupportedError(
            f"{name} cannot be compiled here. A book has trade and depth, and book.rng, lists, "
            "dicts and arrays have their usual methods."
        )
    return _fill(scope, form, [method.value, *node.args], node)


def _draw(scope: Scope, name: str, positional: list[ast.expr], node: ast.Call) -> str:
    """One number, or an array of `size` of them."""
    parameters, one = DRAWS[name]
    last = "size=None, *, endpoint=False" if name == "integers" else "size=None"
    signature = _signature(", ".join(filter(None, ["it", parameters, last])))
    given = _arguments(scope, signature, positional, node)
    if given["size"] == scope.program.constant(None):
        return _applied(scope, one, given)
    dtype = TAGS[int if name in ("integers", "poisson", "geometric", "binomial") else float]
    loop = f"found = new_array(whole({{size}}), {dtype})\nfor at in range(len(found)):\n"
    return _applied(scope, "found", given, f"{loop}    found[at] = of_numpy(boxed({one}))")
