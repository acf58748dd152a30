"""The places of a scenario: a grid, or the rows of a table."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from city.places import Centre, Places, grid, log_intrinsic_attractiveness, nearest_distance
from market.numerics.arrays import Ints
from scenarios.common.input_error import InputError
from scenarios.spec import limits, schema
from scenarios.spec.validation import refuse_if_set

if TYPE_CHECKING:
    from scenarios.readers.place_table import PlacesTable

FAILED_FIT = "A FAILED fit"


def read_table(scenario: schema.Scenario) -> "PlacesTable | None":
    """The scenario's table of places, if it has one."""
    city = scenario.city
    if city.table is None:
        return None
    from scenarios.readers.place_table import read_places

    return read_places(city.table, positions=city.positions, need_price=city.initial_price is None)


def fit_warnings(scenario: schema.Scenario) -> tuple[str, ...]:
    """What to say of a city whose fit failed. Earlier releases marked only its description."""
    failure = scenario.city.fit_failure
    if not failure and scenario.description.startswith(FAILED_FIT):
        failure = "its fit.json says why"
    if not failure:
        return ()
    return (f"this city comes from a fit that failed, and is not the real one: {failure}",)


def build_places(scenario: schema.Scenario, table: "PlacesTable | None", classes: int) -> Places:
    """The places, with their sizes, distances and intrinsic attractiveness."""
    city, run = scenario.city, scenario.run
    key = "run.max_steps" if run.burn_in == schema.AUTO else "run.steps"
    check_size = partial(limits.check_size, classes=classes, steps=run.most_steps, key=key)
    if table is None or table.x is None or table.y is None:
        check_size(city.size**2, city.size**2 * city.dwellings, grid=True)
        names, x, y = grid(city.size, city.spacing)
        dwellings, middle = np.full(len(names), city.dwellings), (0.0, 0.0)
    else:
        names, x, y, dwellings = list(table.names), table.x, table.y, _dwellings(scenario, table)
        check_size(len(names), int(dwellings.sum()), grid=False)
        middle = float(np.average(x, weights=dwellings)), float(np.average(y, weights=dwellings))
    centres = [
        _centre(centre, number, city.radius, table)
        for number, centre in enumerate(city.centres or (), 1)
    ] or [Centre(*middle, 1.0, city.radius)]
    if table is None or table.attractiveness is None:
        log_intrinsic = log_intrinsic_attractiveness(x, y, centres)
    else:
        refuse_if_set(scenario, "where city.table gives the attractiveness", "city.radius")
        with np.errstate(divide="ignore"):
            log_intrinsic = np.log(table.attractiveness)
    return Places(names, x, y, nearest_distance(x, y, centres), dwellings, log_intrinsic)


def _dwellings(scenario: schema.Scenario, table: "PlacesTable") -> Ints:
    if table.dwellings is None:
        return np.full(len(table.names), scenario.city.dwellings)
    refuse_if_set(scenario, "where city.table gives the dwellings", "city.dwellings")
    if not table.dwellings.any():
        raise InputError(f"{scenario.city.table}: every place is empty")
    return table.dwellings


def _centre(
    given: schema.Centre, number: int, radius: float, table: "PlacesTable | None"
) -> Centre:
    in_degrees = table is not None and table.origin is not None
    match given.x, given.y, given.lon, given.lat:
        case float(x), float(y), None, None if not in_degrees:
            return Centre(x, y, given.weight, given.radius or radius)
        case None, None, float(lon), float(lat) if table is not None and in_degrees:
            east, north = table.project([lon], [lat])
            return Centre(east.item(), north.item(), given.weight, given.radius or radius)
    position = "lon and lat, as city.table is" if in_degrees else "x and y"
    raise InputError(f"city.centres (entry {number}) must be placed by {position}")
