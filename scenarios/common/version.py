"""The version of citybook that is installed."""

from functools import cache
from importlib.metadata import version


@cache
def citybook_version() -> str:
    """As the installed package gives it."""
    return version("citybook")
