"""Tables of neighbourhoods: a row for each place."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from market.numerics.arrays import Floats, Ints
from scenarios.common.input_error import InputError
from scenarios.readers.brackets import COUNTS, are_words_moved, in_order
from scenarios.readers.census import is_census, read_incomes
from scenarios.readers.columns import Kind
from scenarios.readers.double_counts import check_sums
from scenarios.readers.place_columns import (
    DEAREST,
    FACTS,
    MOST,
    POSITIONS,
    Counts,
    column,
    distinct,
    id_column,
    layout_for,
)
from scenarios.readers.positions import look_up, positions_in
from scenarios.readers.table import Table, read_table, table_of


@dataclass(frozen=True, eq=False)
class PlacesTable:
    """What a table says of each place. A column that it lacks, or that was not needed, is None."""

    names: tuple[str, ...]
    x: Floats | None
    y: Floats | None
    """East and north, in km."""
    origin: tuple[float, float] | None
    """The longitude and latitude at x = y = 0, if the positions were given in degrees."""
    dwellings: Ints | None
    attractiveness: Floats | None
    price: Floats | None
    households: Floats | None
    """Places by brackets, poorest first."""
    brackets: tuple[str, ...]
    words_moved: bool
    """Whether brackets in words were reordered. Version 0.1.0 took them as the file has them."""
    degrees: tuple[Floats, Floats] | None = None
    """Each place's longitude and latitude, if they were given."""


def read_places(
    path: str | Path,
    need_positions: bool = True,
    *,
    positions: str | Path | None = None,
    need_price: bool = True,
    read_price: Callable[[Counts], Floats] | None = None,
    content: bytes | None = None,
) -> PlacesTable:
    """Read a table of places: a city to simulate or, without `need_positions`, counts to measure.

    A city's counts must be whole and add up to its dwellings. Counts to measure may be fractions.
    `positions` is a file that says where the places lie, in place of the table's own columns.
    `read_price` takes the place of a strict reading of the column, and `content` that of the file.
    """
    is_city = need_positions
    facts = [name for name in FACTS if is_city and (need_price or name != "price")]
    wanted = [*facts, *POSITIONS] if is_city and positions is None else facts
    layout = layout_for(wanted, Kind.WHOLE if is_city else Kind.NUMBER)
    table = read_table(path, layout) if content is None else table_of(content, str(path), layout)
    if not table:
        raise InputError(f"{table.source} has a header but no places")
    is_own = not is_census(table) or any(name.startswith(COUNTS) for name in table.names)
    counts = _own_counts(table, whole=is_city) if is_own else read_incomes(table, whole=is_city)
    if counts.households is not None:
        # The Bureau's brackets are known, and need no such check.
        check_sums(counts.table, counts.names, counts.brackets if is_own else (), counts.households)
    used, place = [*counts.used, *facts], None
    if positions is not None:
        counts, place = look_up(counts, positions)
    elif is_city:
        key = "--places" if read_price else "city.positions"
        place = positions_in(counts.table, f"; or give them in a file of their own, as {key}")
        used += place.used
    table, names, brackets, households, _ = counts
    x, y, origin = place[:3] if place else (None, None, None)
    dwellings = _dwellings(table, households) if is_city else None
    attractiveness = None
    if "attractiveness" in table.names:
        attractiveness = column(table, "attractiveness", 0, DEAREST)
    price = read_price(counts) if read_price else _price(table) if "price" in table.names else None
    table.warn_of_the_rest(used)
    moved, degrees = are_words_moved(brackets, table.names), place.degrees if place else None
    return PlacesTable(
        names, x, y, origin, dwellings, attractiveness, price, households, brackets, moved, degrees
    )


def _own_counts(table: Table, *, whole: bool) -> Counts:
    (names, sources), brackets = _names(table), in_order(table.names, table.source)
    columns = [COUNTS + bracket for bracket in brackets]
    counts = [column(table, name, 0, MOST, whole=whole) for name in columns]
    households = np.column_stack(counts) if counts else None
    return Counts(table, names, brackets, households, [*sources, *columns])


def _names(table: Table) -> tuple[tuple[str, ...], list[str]]:
    """The names, and the columns that they come from. A code tells namesakes apart."""
    key = id_column(table)
    if "name" not in table.names:
        if key is None:
            raise InputError(f"{table.source}: there is no column name")
        return distinct(table, key, table.texts(key)), [key]
    names = table.texts("name")
    times = Counter(names)
    if key is None or (len(times) == len(names) and all(names)):
        return distinct(table, "name", names), ["name"]
    names = [
        f"{name} ({code})" if name and code and times[name] > 1 else name or code
        for name, code in zip(names, table.texts(key), strict=True)
    ]
    return distinct(table, "name", names), ["name", key]


def _price(table: Table) -> Floats:
    try:
        return column(table, "price", 0, DEAREST)
    except InputError as error:
        raise InputError(f"{error}; or set city.initial_price, to do without the column") from None


def _dwellings(table: Table, households: Floats | None) -> Ints | None:
    housed = None if households is None else households.sum(axis=1).astype(np.int64)
    if "dwellings" not in table.names:
        return housed
    stated = column(table, "dwellings", 0, MOST, whole=True).astype(np.int64)
    if housed is not None and (stated != housed).any():
        index = int(np.argmax(stated != housed))
        cause = f"it is {stated[index]}, but the households add up to {housed[index]}"
        raise table.error(index, "dwellings", f"{cause}; correct it, or remove the column")
    return stated
