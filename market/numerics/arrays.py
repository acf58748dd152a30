"""Names for the NumPy array types that annotations use, and tables made of such arrays."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]
Words = NDArray[np.uint64]
Records = NDArray[np.void]
"""Rows with named fields."""
Columns = TypeVar("Columns", bound=tuple[Any, ...])


def in_one_piece(records: Records) -> Records:
    """A view without the fields. NumPy copies that many times as fast."""
    return records.view(f"V{records.itemsize}")


def joined(*tables: Columns) -> Columns:
    """Named tuples of columns as one, with their rows in turn."""
    return type(tables[0])(*map(np.concatenate, zip(*tables, strict=True)))
