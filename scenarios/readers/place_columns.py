"""The columns of a table of places, in each of its forms, and the values that they may hold."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from market.numerics.arrays import Floats
from scenarios.readers.brackets import COUNTS
from scenarios.readers.census_areas import AREA
from scenarios.readers.census_forms import INCOMES, census_forms, with_areas
from scenarios.readers.columns import Kind, Layout
from scenarios.readers.table import Table

IDS: tuple[str, ...] = ("geoid", "geo_id", "ucgid", "geoid20", "geoid10", "fips", "id", "code")
IDS += ("geo.id", "geo.id2", "tl_geo_id", "gisjoin", "geoidfq", "affgeoid", "ctidfp00")
"""Columns that tell places apart. Of several, the first serves."""
POSITIONS = dict.fromkeys(("x", "y"), Kind.NUMBER) | dict.fromkeys(
    ("lon", "lat", "intptlong", "intptlat"), Kind.DEGREES
)
FACTS = {"dwellings": Kind.WHOLE, "attractiveness": Kind.NUMBER, "price": Kind.NUMBER}
# Far above any real count, and low enough for sums of counts to stay exact.
MOST = 1e12
# Low enough for asks and weights to stay finite.
DEAREST = 1e60
BOUND = re.compile(r"\$?(\d{1,3}(?:[,.'\s]\d{3})+|\d+)\s*[+-]")
"""An amount that is known only to lie beyond a bound: 2,000,000+ or 10,000-."""

_ALIASES = {"longitude": "lon", "long": "lon", "lng": "lon", "latitude": "lat"}
# TIGER ends a name with its census year.
_ALIASES |= {f"intptlon{year}": "intptlong" for year in ("", "00", "10", "20", "30")}
_ALIASES |= {f"intptlat{year}": "intptlat" for year in ("00", "10", "20", "30")}


class Counts(NamedTuple):
    """The places that a table holds, whatever its form."""

    table: Table
    """With one row for each place."""
    names: tuple[str, ...]
    brackets: tuple[str, ...]
    households: Floats | None
    used: Sequence[str]
    """The columns that these came from."""


def layout_for(wanted: Sequence[str], counts: Kind | None) -> Layout:
    """Columns that are not `wanted` can hold anything, and only help to show the decimal mark."""
    numbers = POSITIONS | FACTS
    kinds = dict.fromkeys(("name", *IDS), Kind.TEXT) | {name: numbers[name] for name in wanted}
    spare = {name: kind for name, kind in numbers.items() if name not in wanted}
    kinds |= {COUNTS: counts} if counts else {}
    own = Layout(kinds, ("name",), _ALIASES, spare, loose=(*IDS, "intptlong", "intptlat"))
    keys = IDS
    if not counts:
        own, keys = with_areas(own), (*IDS, AREA)
    forms = [replace(own, required=(name,), loose=(*own.loose, "name")) for name in keys]
    forms += census_forms(own, INCOMES, counts) if counts else []
    return replace(own, other_forms=tuple(forms))


def id_column(table: Table) -> str | None:
    """The column that names the places, if there is one."""
    return next((name for name in IDS if name in table.names), None)


def column(table: Table, name: str, low: float, high: float, *, whole: bool = False) -> Floats:
    """A number from `low` to `high` in every row."""
    values = table.whole_numbers(name) if whole else table.numbers(name)
    for index, value in enumerate(values):
        if value is None:
            raise table.error(index, name, "it is blank, and needs a number")
        if not low <= value <= high:
            allowed = "0 or more" if value < low == 0 else f"from {low:g} to {high:g}"
            raise table.error(index, name, f"it must be {allowed}, not {value:.15g}")
    return np.array(values, dtype=float)


def without_bound(text: str) -> str:
    """2000000 for 2,000,000+, and any other text as it is."""
    return re.sub(r"\D", "", text) if BOUND.fullmatch(text.strip()) else text


def distinct(table: Table, source: str, names: Sequence[str]) -> tuple[str, ...]:
    """The names, which came from the column `source`, if none is blank or repeated."""
    rows: dict[str, int] = {}
    for index, name in enumerate(names):
        if not name:
            raise table.error(index, source, "it is blank")
        if name in rows:
            cause = f"{name!r} is in row {rows[name]} already"
            if "e+" in name.lower():
                cause += "; a spreadsheet has rounded the codes, so use the file as it came"
            raise table.error(index, source, cause)
        rows[name] = table.rows[index]
    return tuple(rows)
