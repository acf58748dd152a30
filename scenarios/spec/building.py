"""Where the homes go that a change builds."""

from typing import Any

import numpy as np

from city.buyers import apportion
from city.places import Places
from market.numerics.arrays import Ints
from scenarios.common.input_error import InputError, suggestion
from scenarios.spec import limits
from scenarios.spec.validation import validated_build


def new_dwellings(given: Any, places: Places) -> Ints:
    """By place: the homes of a change's `build`, shared out in proportion to the places' size."""
    build = validated_build(given)
    total = int(places.dwellings.sum()) + build.dwellings
    limits.at_most(total, limits.DWELLINGS, "the number of dwellings after build")
    size = places.dwellings if build.radius is None else places.dwellings_within(build.radius)
    if build.places is not None:
        for unknown in sorted(set(build.places) - set(places.names)):
            raise InputError(
                f"build.places: there is no place {unknown!r}{suggestion(unknown, places.names)}"
            )
        size = size * np.isin(places.names, build.places)
    if not size.any():
        where = "in build.places" if build.places else f"within build.radius ({build.radius:g})"
        raise InputError(f"new homes go where there are some already, and no dwelling lies {where}")
    return apportion(build.dwellings, size)
