"""The versions of citybook, and of what else a run's last digits depend on."""

from functools import cache
from importlib.metadata import version
from platform import python_version

import numpy as np

VERSIONS = {"python_version": python_version(), "numpy_version": np.__version__}


@cache
def citybook_version() -> str:
    """As the installed package gives it."""
    return version("citybook")
