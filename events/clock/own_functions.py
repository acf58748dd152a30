"""A copied run's own copies of a user's functions, which may remember things between calls."""

import pickle
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from types import FunctionType
from typing import Any

from city.state import Behaviour
from market.pickling import pickled

Copies = dict[object, Any]
"""By the function as the scenario gives it."""


def copies_of(behaviours: Iterable[Behaviour], in_use: Copies) -> Copies:
    """`deepcopy` leaves a function as it is, with its closure and its globals. This does not.

    A function of an importable module stays shared, and so does one that cannot be pickled.
    """
    given = (
        function
        for each in behaviours
        for function in (each.buyers.choice, each.buyers.bidding, each.sellers.pricing)
    )
    functions: Copies = {f: in_use.get(f, f) for f in given if isinstance(f, FunctionType)}
    with suppress(Exception):  # At once, so that those which shared their state still do.
        return dict(zip(functions, pickle.loads(pickled([*functions.values()])), strict=True))
    return functions


def with_copies(behaviour: Behaviour, copies: Copies) -> Behaviour:
    """The same behaviour, by the copies of its functions."""
    if not copies:
        return behaviour

    def own(function: Any) -> Any:
        return copies.get(function, function) if isinstance(function, FunctionType) else function

    buyers = behaviour.buyers
    sellers = behaviour.sellers
    return behaviour._replace(
        buyers=replace(buyers, choice=own(buyers.choice), bidding=own(buyers.bidding)),
        sellers=replace(sellers, pricing=own(sellers.pricing)),
    )
