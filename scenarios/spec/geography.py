"""The places of a scenario: a grid, or the rows of a table."""

from typing import TYPE_CHECKING

import numpy as np

from city.places import Centre, Places, grid, log_intrinsic_attractiveness, nearest_distance
from market.numerics.arrays import Ints
from scenarios.common.input_error import InputError
from scenarios.readers.projection import project
from scenarios.spec import limits, schema
from scenarios.spec.limits import at_most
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
    city = scenario.city
    if table is None or table.x is None or table.y is None:
        _check_size(scenario, city.size**2, city.size**2 * city.dwellings, classes)
        names, x, y = grid(city.size, city.spacing)
        dwellings, middle = np.full(len(names), city.dwellings), (0.0, 0.0)
    else:
        names, x, y, dwellings = list(table.names), table.x, table.y, _dwellings(scenario, table)
        _check_size(scenario, len(names), int(dwellings.sum()), classes)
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


def _check_size(scenario: schema.Scenario, places: int, dwellings: int, classes: int) -> None:
    where = "city.size²" if scenario.city.table is None else "the rows of city.table"
    steps = "run.max_steps" if scenario.run.burn_in == schema.AUTO else "run.steps"
    at_most(places, limits.PLACES, f"the number of places ({where})")
    at_most(dwellings, limits.DWELLINGS, f"the number of dwellings (city.dwellings over {where})")
    at_most(places * classes, limits.CHOICES, f"places ({where}) x classes")
    history = f"the history to record, {steps} x places ({where}) x (classes + 8),"
    at_most(scenario.run.most_steps * places * (classes + 8), limits.HISTORY, history)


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
    origin = None if table is None else table.origin
    match given.x, given.y, given.lon, given.lat:
        case float(x), float(y), None, None if origin is None:
            return Centre(x, y, given.weight, given.radius or radius)
        case None, None, float(lon), float(lat) if origin is not None:
            east, north = project([lon], [lat], origin)
            return Centre(east.item(), north.item(), given.weight, given.radius or radius)
    position = "lon and lat, as city.table is" if origin else "x and y"
    raise InputError(f"city.centres (entry {number}) must be placed by {position}")
