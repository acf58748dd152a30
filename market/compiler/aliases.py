"""When `self.items = items` may copy. In Python both are then one list, and the old one lives on.

A copy does the same as long as neither list has another name by which the difference could show.
"""

import ast
from functools import lru_cache
from typing import Any

from market.compiler.library import FUNCTIONS
from market.compiler.scope import Scope

# These keep nothing of what they are given.
_READERS = (min, max, sum, sorted, list, any, all, zip, enumerate, reversed, set, bool)
_TESTS = ast.If | ast.While | ast.IfExp | ast.Assert
_USES = ast.Attribute | ast.Compare | ast.BinOp | ast.UnaryOp | ast.For | ast.comprehension
_VIEWS = ("asarray", "flip")


@lru_cache(maxsize=64)
def _parents(definition: ast.AST) -> dict[tuple[object, ...], ast.AST]:
    return {
        _key(child): node for node in ast.walk(definition) for child in ast.iter_child_nodes(node)
    }


def _key(node: ast.AST) -> tuple[object, ...]:
    """By its place in the text, since a statement may have been copied."""
    return type(node), *(
        getattr(node, name, id(node))
        for name in ("lineno", "end_lineno", "col_offset", "end_col_offset")
    )


def gets_a_name(scope: Scope, node: ast.expr, *, is_array: bool) -> bool:
    """Whether what this mention stands for could be held under another name afterwards."""
    parent = _parents(scope.source.definition).get(_key(node))
    if isinstance(parent, _TESTS) and _key(parent.test) == _key(node):
        return False
    if isinstance(parent, ast.BoolOp):
        return gets_a_name(scope, parent, is_array=is_array)
    if isinstance(parent, ast.Subscript):  # A slice of an array is a view of it.
        is_view = is_array and isinstance(parent.slice, ast.Slice)
        return is_view and gets_a_name(scope, parent, is_array=True)
    if is_array and (isinstance(parent, ast.For) or _is_lazy(scope, parent)):
        return isinstance(parent, ast.For) or gets_a_name(scope, parent, is_array=True)  # type: ignore[arg-type]
    if isinstance(parent, ast.Call):
        return not _only_reads(scope, parent)
    return not isinstance(parent, _USES | ast.AugAssign | ast.Starred)


def _is_lazy(scope: Scope, node: ast.AST | None) -> bool:
    return isinstance(node, ast.Call) and any(scope.known(node.func) is f for f in (zip, enumerate))


def _only_reads(scope: Scope, call: ast.Call) -> bool:
    called = scope.known(call.func)
    is_ours = any(called is each for each in (*_READERS, *FUNCTIONS))
    return is_ours and called.__name__ not in _VIEWS


def is_new(scope: Scope, node: ast.expr, store: ast.AST, *, is_array: bool) -> bool:
    """Whether nothing can change this value after the statement `store`, which keeps it."""
    match node:
        case ast.IfExp(_, one, other):
            return all(is_new(scope, each, store, is_array=is_array) for each in (one, other))
        case ast.Call(ast.Attribute(_, "copy" | "tolist" | "astype")):
            return True
        case ast.Call():
            return _only_reads(scope, node) and scope.known(node.func) not in (min, max)
        case ast.Subscript(items, ast.Slice()):
            return not is_array and type(scope.known(items)) is not tuple
        case ast.Name(name) if name not in scope.parameters:
            return _is_last_use(scope, node, store, is_array)
    return isinstance(node, ast.List | ast.ListComp | ast.Dict | ast.DictComp | ast.BinOp)


def _is_last_use(scope: Scope, name: ast.Name, store: ast.AST, is_array: bool) -> bool:
    definition, parents = scope.source.definition, _parents(scope.source.definition)
    above: Any = store
    while (above := parents.get(_key(above))) is not definition:
        if not isinstance(above, ast.If):  # In a loop, earlier lines come again.
            return False
    for each in ast.walk(definition):
        if not isinstance(each, ast.Name) or each.id != name.id or _key(each) == _key(name):
            continue
        parent = parents[_key(each)]
        if each.lineno >= name.lineno or scope.inner_functions:
            return False
        if isinstance(each.ctx, ast.Load) and gets_a_name(scope, each, is_array=is_array):
            return False
        if isinstance(each.ctx, ast.Store) and not isinstance(parent, ast.AugAssign):
            given = (
                parent.value if isinstance(parent, ast.Assign) and not parent.targets[1:] else each
            )
            if isinstance(given, ast.Name) or not is_new(scope, given, store, is_array=is_array):
                return False
    return name.id in scope.variables
