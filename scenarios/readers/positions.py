"""Where places lie: by their own table's columns, or by another file's, such as a gazetteer."""

from collections import Counter
from collections.abc import Sequence
from itertools import product
from math import inf
from pathlib import Path
from typing import NamedTuple

import numpy as np

from market.numerics.arrays import Floats
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn
from scenarios.common.printing import some
from scenarios.readers import projection
from scenarios.readers.census_areas import geoids_from_parts, short_id
from scenarios.readers.place_columns import (
    IDS,
    POSITIONS,
    Counts,
    column,
    layout_for,
)
from scenarios.readers.table import Table, read_table

_PLANAR, _DEGREES, _INTERIOR = ("x", "y"), ("lon", "lat"), ("intptlong", "intptlat")
# A plain id may only number the rows, so a name is the better guide.
_KEYS = sorted((*IDS, "name"), key=("id", "code").__contains__)
_SOUTHERNMOST_TOWN = -60


class Positions(NamedTuple):
    x: Floats
    y: Floats
    origin: tuple[float, float] | None
    used: tuple[str, str]
    """The columns that they came from."""
    degrees: tuple[Floats, Floats] | None = None


def positions_in(table: Table, remedy: str = "") -> Positions:
    """Where each row lies. `remedy` ends the error for a table that does not say."""
    pairs = [pair for pair in (_PLANAR, _DEGREES, _INTERIOR) if {*pair} <= {*table.names}]
    if not pairs:
        raise InputError(
            f"{table.source} needs the columns x and y (in km), or lon and lat{remedy}"
        )
    if _PLANAR in pairs and _DEGREES in pairs:
        raise InputError(f"{table.source} has both x, y and lon, lat; remove or rename one pair")
    east, north = pair = pairs[0]
    if pair == _PLANAR:
        return Positions(
            column(table, east, -inf, inf), column(table, north, -inf, inf), None, pair
        )
    lon, lat = column(table, east, -180, 180), column(table, north, -90, 90)
    if (lat < _SOUTHERNMOST_TOWN).all():
        warn(f"{table.source}: these places are in Antarctica; are {east} and {north} swapped?")
    at_zero = (lon == 0) & (lat == 0)
    if at_zero.any() and np.median(np.hypot(lon, lat)) > 5:
        row = table.rows[int(at_zero.argmax())]
        warn(
            f"{table.source}, row {row}: 0, 0 is at sea, far from the rest; is it a missing value?"
        )
    origin = projection.middle(lon, lat)
    return Positions(*projection.project(lon, lat, origin), origin, pair, (lon, lat))


def look_up(counts: Counts, path: str | Path) -> tuple[Counts, Positions]:
    """The places that the file has, and their positions. Only an empty place may be missing."""
    file = read_table(path, layout_for(list(POSITIONS), None)).without_repeats()
    found, columns = rows_of(counts, file)
    kept = [index for index, row in enumerate(found) if row is not None]
    if len(kept) < len(found):
        counts = _without_missing(counts, kept, file.source)
    positions = positions_in(file.only([row for row in found if row is not None]))
    file.warn_of_the_rest([*columns, *positions.used])
    return counts, positions


def rows_of(counts: Counts, file: Table) -> tuple[list[int | None], list[str]]:
    """Each place's row in another file, if it has one, and the columns that matched them."""
    ours = [comparable(counts.names), *(codes for _, codes in _keys(counts.table))]
    if not (theirs := _keys(file)):
        raise InputError(f"{file.source}: there is no column name or GEOID")
    codes, (columns, listed) = max(
        product(ours, theirs), key=lambda pair: len({*pair[0]} & {*pair[1][1]} - {""})
    )
    rows = {code: index for index, code in enumerate(listed) if code}
    times = Counter(listed)
    for code in (code for code in codes if code in rows and times[code] > 1):
        cause = f"the same place is in row {file.rows[listed.index(code)]} already"
        raise file.error(rows[code], columns[-1], cause)
    return [rows.get(code) for code in codes], columns


def _keys(table: Table) -> list[tuple[list[str], list[str]]]:
    """Each way to tell the rows apart: the columns, and the codes that they give."""
    keys = [([key], comparable(table.texts(key))) for key in _KEYS if key in table.names]
    parts = geoids_from_parts(table)
    return [*keys, (parts.columns, comparable(parts.codes))] if parts else keys


def comparable(texts: Sequence[str]) -> list[str]:
    """As they compare. 06037 may have become 6037, 6037.0 or, on the site, 0500000US06037."""
    codes = (short_id(text).removesuffix(".0") for text in texts)
    return [(code.lstrip("0") or "0") if code.isdigit() else code.casefold() for code in codes]


def _without_missing(counts: Counts, kept: list[int], source: str) -> Counts:
    missing = sorted(set(range(len(counts.names))) - set(kept))
    names = some([counts.names[index] for index in missing])
    if not kept or counts.households is None or counts.households[missing].any():
        raise InputError(
            f"{source} has no position for {len(missing):,} of the {len(counts.names):,} places in "
            f"{counts.table.source}: {names}. Both files must be of one kind of area and of one "
            "year, since boundaries change"
        )
    warn(f"{source}: left out {names}, with no position here and no households")
    return counts._replace(
        table=counts.table.only(kept),
        names=tuple(counts.names[index] for index in kept),
        households=counts.households[kept],
    )
