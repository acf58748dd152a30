"""One function under translation: what its names mean, and which of them have a value yet."""

import ast
import builtins
from abc import ABC, abstractmethod
from collections.abc import Sequence
from types import FunctionType, ModuleType, NoneType
from typing import Any, NamedTuple

from market.compiler.program import Program
from market.compiler.sources import Place, Source, UnsupportedError
from market.compiler.state import CONTAINERS, TAGS, Field, holder_of

UNKNOWN = object()
"""What `Scope.known` gives for a value that exists only as the hook runs."""
_GETTERS = ("__getattr__", "__getattribute__")


class Method(NamedTuple):
    """A function that takes the rule first."""

    function: Any


class Getter(NamedTuple):
    """A property of the rule."""

    function: Any


class Scope(ABC):
    """In the translation a variable x is v_x, an attribute x is self.f_x, and the rest is ours.

    The abstract methods let statements, expressions and calls, which contain each other, each
    have a file.
    """

    def __init__(
        self, program: Program, function: FunctionType, source: Source, rule_names: frozenset[str]
    ) -> None:
        self.program, self.function, self.source = program, function, source
        self.rule_names = rule_names
        """The parameters that are the rule itself."""
        self.parameters = function.__code__.co_varnames[: function.__code__.co_argcount]
        self.place: Place = source.place(source.definition)
        self.variables: set[str] = set()
        self.bound: set[str] = set()
        """The variables that have a value on every path to here."""
        self.maybe_unbound: set[str] = set()
        """Those read where they may have none. Each gets a flag, b_x."""
        self.inner_functions: dict[str, ast.FunctionDef] = {}
        """Those that have been defined on every path to here."""
        self._temporaries = 0

    @abstractmethod
    def value(self, node: ast.expr) -> str: ...

    @abstractmethod
    def test(self, node: ast.expr) -> str:
        """The expression as a truth value."""

    @abstractmethod
    def lift(self, body: list[ast.stmt], given: dict[str, str], own: set[str]) -> str:
        """A call of a new function with this body, which sees our variables, but for its `own`.

        `given` holds the source of further arguments, by name.
        """

    @abstractmethod
    def helper(self, function: FunctionType, rule_names: frozenset[str]) -> str:
        """The name of another function's translation."""

    def temporary(self) -> str:
        """A name that nothing else in the function has."""
        self._temporaries += 1
        return f"t_{self._temporaries}"

    def held(self, node: ast.expr) -> tuple[ast.expr, ast.expr]:
        """A node that works a value out and keeps it, and one that reads it again."""
        name = f"0{self.temporary()}"
        self.variables.add(name)
        return ast.NamedExpr(ast.Name(name, ast.Store()), node), ast.Name(name, ast.Load())

    def is_self(self, node: ast.AST) -> bool:
        """Whether a node stands for the rule itself."""
        return isinstance(node, ast.Name) and node.id in self.rule_names

    def has_call(self, *nodes: ast.AST) -> bool:
        """Whether working these out could have an effect, so that their order matters."""
        return any(
            isinstance(each, ast.Call | ast.NamedExpr) or self._is_property(each)
            for node in nodes
            for each in ast.walk(node)
        )

    def _is_property(self, node: ast.AST) -> bool:
        if isinstance(node, ast.Attribute) and self.is_self(node.value):
            return isinstance(self.known(node), Getter)
        return False

    def read(self, name: str) -> str:
        """The source that reads a variable, with a check if it may have no value yet."""
        if name in self.bound:
            return f"v_{name}"
        self.maybe_unbound.add(name)
        return f"assigned(v_{name}, b_{name})"

    def known(self, node: ast.expr) -> Any:
        """What a name, or a chain of attributes, stands for before the hook runs."""
        match node:
            case ast.Name(name) if name not in self.variables | self.rule_names:
                return self._outer(name)
            case ast.Attribute(owner, name) if name.startswith("__"):
                raise UnsupportedError(f"Give {name} a name that does not begin with __.")
            case ast.Attribute(owner, name) if self.is_self(owner):
                return self._of_rule(name)
            case ast.Attribute(ast.Call(called, arguments), name) if self.known(called) is super:
                if arguments or not self.rule_names:
                    raise UnsupportedError("Write super() with no arguments, in a method.")
                return self._of_rule(name, self._outer("__class__"))
            case ast.Attribute(owner, name) if (found := self.known(owner)) is not UNKNOWN:
                return self._of_object(found, name)
        return UNKNOWN

    def path(self, node: ast.expr) -> str | None:
        """From `self` to an attribute of the rule, or of a dataclass that it holds."""
        if not isinstance(node, ast.Attribute):
            return None
        if self.is_self(node.value):
            return node.attr
        before = self.path(node.value)
        is_owned = before and self.program.owns(self.known(node.value))
        return f"{before}.{node.attr}" if is_owned else None

    def field(self, node: ast.expr) -> Field | None:
        """The field of the rule's record that the node stands for, if any."""
        if (path := self.path(node)) is None:
            return None
        holder, name = holder_of(self.program.rule, path)
        return self.program.field(path, self.known(node), name in vars(holder))

    def is_constant(self, node: ast.expr) -> bool:
        """Whether a node's value is fixed when the rule is translated."""
        return self.known(node) is not UNKNOWN and self.field(node) is None

    def _outer(self, name: str) -> Any:
        function = self.function
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
        try:
            if name in cells:
                return self.program.assume(lambda: cells[name].cell_contents)
            names = function.__globals__
            return self.program.assume(lambda: (names if name in names else vars(builtins))[name])
        except (KeyError, ValueError):
            raise UnsupportedError(f"Define {name}, or import it.") from None

    def _of_rule(self, name: str, after: type | None = None) -> Any:
        rule = self.program.rule
        found = self.program.attribute(rule, name, after)
        if name in vars(rule) and not after:
            if hasattr(type(getattr(type(rule), name, None)), "__set__"):
                raise UnsupportedError(f"Make {name} a plain attribute, or a property alone.")
            return found
        if isinstance(found, FunctionType):
            return Method(found)
        if isinstance(found, property):
            return Getter(found.fget)
        return found.__func__ if isinstance(found, staticmethod) else found

    def _of_object(self, owner: Any, name: str) -> Any:
        if isinstance(owner, ModuleType):
            if name not in vars(owner):
                raise UnsupportedError(f"{owner.__name__}.{name} cannot be compiled.")
            return self.program.assume(lambda: vars(owner)[name])
        if isinstance(owner, type) and name in getattr(owner, "__members__", ()):
            return owner.__members__[name]  # type: ignore[attr-defined]
        if isinstance(owner, tuple) and name in getattr(owner, "_fields", ()):
            return getattr(owner, name)
        if type(owner) in (*CONTAINERS, *TAGS, set, NoneType) or isinstance(owner, str | Getter):
            return UNKNOWN
        if any(isinstance(getattr(type(owner), each, None), FunctionType) for each in _GETTERS):
            raise UnsupportedError(f"Keep {name} as a plain number on self.")
        found = self.program.attribute(owner, name)
        if isinstance(found, FunctionType) and not (
            isinstance(owner, type) or name in getattr(owner, "__dict__", ())
        ):
            raise UnsupportedError(f"Make {name} a method of the rule, or a plain function.")
        return found.__func__ if isinstance(found, staticmethod) else found


def named(target: str, value: str) -> str:
    """`target := value`. Numba loses a value that comes straight from a call, so it branches."""
    return f"({target} := ({value} if ALWAYS else None))"


def names_in(nodes: Sequence[ast.AST], context: type = ast.expr_context) -> list[str]:
    """Every mention of a name, in the order of a walk."""
    found = (each for node in nodes for each in ast.walk(node))
    return [
        each.id for each in found if isinstance(each, ast.Name) and isinstance(each.ctx, context)
    ]


def own_names(definition: ast.FunctionDef) -> set[str]:
    """A function's parameters, and the variables that it assigns."""
    return {each.arg for each in definition.args.args} | set(names_in(definition.body, ast.Store))
