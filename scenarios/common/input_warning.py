"""The warning for input that is used, but perhaps not as its author meant."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from scenarios.common.printing import printable

_OURS = ("scenarios.", "market.arguments", "contextlib", "copy")


class InputWarning(UserWarning):
    """Something that the user gave was left out, or looks wrong."""


def warn(text: str) -> None:
    """Warn, from the line of the user's program that called us."""
    level, frame = 1, sys._getframe()  # noqa: SLF001
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_OURS):
        level, frame = level + 1, frame.f_back
    warnings.warn(printable(text), InputWarning, stacklevel=level)


@contextmanager
def warnings_to(show: Callable[[str], None]) -> Iterator[None]:
    """Hand the text of each such warning to `show`, and leave other kinds as they are."""
    with warnings.catch_warnings(action="always", category=InputWarning):
        usual = warnings.showwarning

        def divert(message: Warning | str, category: type[Warning], *where: Any) -> None:
            if category is InputWarning:
                show(str(message))
            else:
                usual(message, category, *where)

        warnings.showwarning = divert  # type: ignore[assignment]
        yield
