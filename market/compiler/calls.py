"""Translating a call: of a helper, of the book, of its generator, or of Python's own functions."""

import ast
import inspect
import math
import sys
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from types import FunctionType
from typing import Any

from market.compiler import iteration
from market.compiler.scope import UNKNOWN, Method, Scope, named, names_in, own_names
from market.compiler.sources import UnsupportedError

# By function: its parameters with their defaults, and what to call. Some parameters have no name.
_PLAIN: dict[Any, tuple[Callable[..., None], str]] = {
    len: (lambda x, /: None, "len({x})"),
    abs: (lambda x, /: None, "abs(number({x}))"),
    int: (lambda x, /: None, "to_int({x})"),
    float: (lambda x, /: None, "to_float({x})"),
    pow: (lambda base, exp: None, "raised({base}, {exp})"),
    divmod: (lambda x, y, /: None, "divmod(number({x}), number({y}))"),
    math.sqrt: (lambda x, /: None, "exact(np.sqrt(to_float({x})))"),
    math.floor: (lambda x, /: None, "to_int(np.floor(to_float({x})))"),
    math.ceil: (lambda x, /: None, "to_int(np.ceil(to_float({x})))"),
    math.trunc: (lambda x, /: None, "to_int({x})"),
    math.fabs: (lambda x, /: None, "abs(to_float({x}))"),
    math.gcd: (lambda x, y, /: None, "np.gcd(whole({x}), whole({y}))"),
    math.isinf: (lambda x, /: None, "np.isinf(to_float({x}))"),
    math.isnan: (lambda x, /: None, "np.isnan(to_float({x}))"),
    math.isfinite: (lambda x, /: None, "np.isfinite(to_float({x}))"),
    math.isclose: (
        lambda a, b, *, rel_tol=1e-9, abs_tol=0.0: None,
        "is_close(to_float({a}), to_float({b}), {rel_tol}, {abs_tol})",
    ),
    bisect_left: (lambda a, x: None, "bisected({a}, {x}, False)"),
    bisect_right: (lambda a, x: None, "bisected({a}, {x}, True)"),
}
_OF_LIBM = "exp exp2 expm1 log log2 log10 log1p cbrt sin cos tan asin acos atan sinh cosh tanh erf"
_PLAIN |= {
    getattr(math, name): (lambda x, /: None, f"from_libm('{name}', (to_float({{x}}),))")
    for name in [*_OF_LIBM.split(), "erfc", "asinh", "acosh", "atanh"]
} | {
    getattr(math, name): (
        lambda x, y, /: None,
        f"from_libm('{name}', (to_float({{x}}), to_float({{y}})))",
    )
    for name in ("pow", "fmod", "nextafter")
}
_METHODS: dict[str, tuple[Callable[..., None], str]] = {
    "trade": (
        lambda bid, ask, price, seller_price=None, quantity=None: None,
        "trade({it}, present({bid}), present({ask}), {price}, {seller_price}, {quantity})",
    ),
    "depth": (lambda side, levels=None: None, "depth({it}, {side}, {levels})"),
    "uniform": (lambda low=0.0, high=1.0: None, "uniform({it}, {low}, {high})"),
    "permutation": (lambda x: None, "permutation({it}, {x})"),
    "choice": (lambda a: None, "choice({it}, {a})"),
    "shuffle": (lambda x: None, "shuffle({it}, {x})"),
    "append": (lambda x, /: None, "{it}.append({x})"),
    "extend": (lambda x, /: None, "extend({it}, {x})"),
    "insert": (lambda index, x, /: None, "insert({it}, {index}, {x})"),
    "pop": (lambda index=-1, /: None, "popped({it}, whole({index}))"),
    "remove": (lambda x, /: None, "remove({it}, {x})"),
    "index": (lambda x, /: None, "index_of({it}, {x})"),
    "reverse": (lambda: None, "{it}.reverse()"),
    "clear": (lambda: None, "cleared({it})"),
    "copy": (lambda: None, "copied({it})"),
    "tolist": (lambda: None, "listed({it})"),
}
_DRAWS = ("random", "integers", "uniform", "choice", "permutation", "shuffle")
_REORDERS = ("insert", "pop", "remove", "reverse", "clear", "sort", "shuffle")
_EFFECTS = (*_DRAWS, *_REORDERS, "trade", "append", "extend")
_ADVICE: dict[object, str] = {
    print: "Take the print out, or keep it and let the rule run on the book.",
    # It would tell 0 from the -0.0 that stands for it.
    math.atan2: "Write math.atan(y / x) where x > 0, and the other cases with math.pi.",
    isinstance: "Take the test of a type out: compiled code knows its types.",
    getattr: "Write the attribute's name out, and give it a first value in the class.",
    hasattr: "Give the attribute a first value in the class, such as None.",
    dict: "Use a list, or two lists side by side.",
    set: "Use a list; a set compiles only in sorted(...) and len(...).",
    **dict.fromkeys((zip, enumerate, reversed, range), "Loop over it here, or write list(...)."),
    **dict.fromkeys((map, filter), "Write a list comprehension."),
}


def call(scope: Scope, node: ast.Call) -> str:
    if any(isinstance(each, ast.Starred) for each in node.args) or not all(
        each.arg for each in node.keywords
    ):
        raise UnsupportedError("Write the arguments out, with no * or **.")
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
    for function, (parameters, template) in _PLAIN.items():
        if function is called:
            return template.format_map(_arguments(scope, parameters, node))
    if isinstance(called, FunctionType) and not _is_of_library(called):
        return helper(scope, called, node)
    general = f"{ast.unparse(node.func)} cannot be compiled: write it with numbers, lists and math."
    raise UnsupportedError(next((text for f, text in _ADVICE.items() if f is called), general))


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
    rule = ast.Name("self", ast.Load())
    given = _bind(scope, function, [rule] * takes_self + node.args, node)
    selves = frozenset(
        name for name, each in given.items() if each is rule or (each and scope.is_self(each))
    )
    defaults = inspect.signature(function, follow_wrapped=False).parameters
    arguments = [
        scope.value(each) if each else scope.program.constant(defaults[name].default)
        for name, each in given.items()
        if name not in selves
    ]
    return f"{scope.helper(function, selves)}({', '.join(['self', *arguments])})"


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


def _arguments(scope: Scope, parameters: Callable[..., None], node: ast.Call) -> dict[str, str]:
    defaults = inspect.signature(parameters).parameters
    return {
        name: scope.value(each) if each else repr(defaults[name].default)
        for name, each in _bind(scope, parameters, node.args, node).items()
    }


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
            return _extreme(scope, items, called is max, options.get("key"), options.get("default"))
        case [items] if called is sorted:
            members = None if "key" in options else iteration.as_set(scope, items)
            key, reverse = _sorting(scope, node)
            keyed = iteration.with_keys(scope, members or iteration.as_list(scope, items), key)
            return f"sorted_by({keyed}, {scope.test(reverse)})"
        case [items, *start] if called is sum and options.keys() <= {"start"}:
            terms, start = iteration.as_list(scope, items), [*start, *options.values()]
            return f"total({terms}, {scope.value(start[0]) if start else 0}, MAYBE_NUMPY)"
        case _ if options:
            return None
        case [items] if called is len and (members := iteration.as_set(scope, items)):
            return f"len({members})"
        case [items] if called is list:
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
            if isinstance(value, ast.Call) and scope.known(value.func) is float:
                return f"rounded({scope.value(value)}, {scope.value(digits)}, False)"
            scope.program.rounded_at = scope.place
            return f"rounded({scope.value(value)}, {scope.value(digits)}, MAYBE_NUMPY)"
        case [value, base] if called is math.log:
            top, bottom = (_PLAIN[math.log][1].format(x=scope.value(x)) for x in (value, base))
            return f"exact({top} / {bottom})"
    return None


def _extreme(
    scope: Scope,
    given: list[ast.expr],
    greatest: bool,
    key: ast.expr | None,
    default: ast.expr | None,
) -> str:
    items = given[0] if len(given) == 1 else ast.List(given, ast.Load())
    arguments = f"{iteration.with_keys(scope, iteration.as_list(scope, items), key)}, {greatest}"
    if default is None:
        return f"extreme({arguments})"
    return f"extreme_or({arguments}, {scope.value(default)})"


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
    if type(owner) is dict and name == "get" and not node.keywords and 0 < len(node.args) < 3:
        return iteration.look_up(scope, owner, *[*node.args, ast.Constant(None)][:2])
    if owner is not UNKNOWN and name not in ("index", "copy"):
        raise UnsupportedError("What lasts from call to call must be single numbers on self.")
    program.draws |= name in _DRAWS
    program.reorders |= name in _REORDERS
    program.effects += name in _EFFECTS and not iteration.is_result(method.value)
    program.maybe_numpy |= name in ("integers", "choice", "permutation")
    it = scope.value(method.value)
    if name == "sort" and not node.args:
        return _sort(scope, it, node)
    if name == "random":
        (size,) = _bind(scope, lambda size=None: None, node.args, node).values()
        program.maybe_numpy |= size is not None
        return f"randoms({it}, {scope.value(size)})" if size else f"random({it})"
    if name == "integers":
        parameters = _bind(
            scope, lambda low, high=None, size=None, *, endpoint=False: None, node.args, node
        )
        low, high, count, endpoint = (each and scope.value(each) for each in parameters.values())
        limits = f"{low}, {high}" if high else f"0, {low}"
        closed = f"truth({endpoint or False})"
        return (
            f"integers({it}, {limits}, {count}, {closed})"
            if count
            else (f"integer({it}, {limits}, {closed})")
        )
    if name not in _METHODS:
        raise UnsupportedError(
            f"{name} cannot be compiled. A book has trade and depth; book.rng has "
            f"{', '.join(_DRAWS)}; lists have their usual methods."
        )
    parameters_of, template = _METHODS[name]
    return template.format(it=it, **_arguments(scope, parameters_of, node))
