"""An argument of the wrong type is bad input, like any other."""

from collections.abc import Callable

from market import arguments
from market.arguments import P, R
from scenarios.common.input_error import InputError


class ArgumentError(InputError, TypeError):
    """An argument has the wrong type."""


def names_wrong_types(function: Callable[P, R]) -> Callable[P, R]:
    """As `market.arguments.names_wrong_types`, with an `InputError`."""
    return arguments.names_wrong_types(function, ArgumentError)
