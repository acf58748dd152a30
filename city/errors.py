"""The guard on users' own behaviour functions."""

from collections.abc import Callable
from typing import Any

import numpy as np

from market.numerics.arrays import Floats


class BehaviourError(ValueError):
    """A user's choice, bidding or pricing function gave values that the model cannot use."""


def checked(
    function: Callable[[Any], object], view: object, shape: tuple[int, ...], most: Any = np.inf
) -> Floats:
    """What `function` gives for `view`, as finite floats of the given shape, from 0 to `most`."""
    given = function(view)
    name = getattr(function, "__name__", repr(function))
    try:
        values = np.broadcast_to(np.asarray(given, float), shape)
    except (TypeError, ValueError):
        got = f"shape {given.shape}" if isinstance(given, np.ndarray) else repr(given)
        raise BehaviourError(f"{name} must return numbers of shape {shape}, not {got}") from None
    usable = (values >= 0) & (values < np.inf)
    if not usable.all():
        got = repr(given if given is None else float(values[~usable][0]))
        raise BehaviourError(f"{name} must return finite numbers, 0 or more, not {got}")
    if (above := values > most).any():
        bid = float(values[above][0])
        limit = float(most[above][0])
        raise BehaviourError(f"{name} bid {bid!r} for a buyer whose reservation price is {limit!r}")
    return values
