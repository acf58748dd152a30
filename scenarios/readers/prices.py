"""The prices of real places: a table's own column, or another file's, such as table B25077."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from market.numerics.arrays import Flags, Floats
from scenarios.common.input_error import InputError
from scenarios.common.printing import some
from scenarios.readers.census import is_census, is_withheld, read_download
from scenarios.readers.census_forms import HOME_VALUES, census_forms
from scenarios.readers.columns import Kind, Layout
from scenarios.readers.place_columns import (
    BOUND,
    DEAREST,
    Counts,
    column,
    layout_for,
    without_bound,
)
from scenarios.readers.positions import rows_of
from scenarios.readers.table import Table, read_table

# What the Bureau's API gives for 2,000,000+, for 1,000,000+ before 2015, and for 10,000-.
_CODES_FOR_BOUNDS = (2_000_001, 1_000_001, 9_999)


class Prices(NamedTuple):
    """A value for each place in each field."""

    price: Floats
    """NaN where there is none."""
    is_bound: Flags
    """Whether the true price is known only to lie beyond this one."""


def read_prices(counts: Counts, path: str | Path | None) -> Prices:
    """The price of each of these places, from their own table unless there is a `path`."""
    if path is None:
        if "price" not in counts.table.names:
            raise InputError(
                f"{counts.table.source} has no column price: add one, or give --prices, such as "
                f"the US Census Bureau's table {HOME_VALUES.code}"
            )
        return _prices(counts.table, "price")
    file, name = read_table(path, _layout()).without_repeats(), "price"
    if not file:
        raise InputError(f"{file.source} has a header but no places")
    if is_census(file, HOME_VALUES):
        download = read_download(file, HOME_VALUES, whole=False)
        file, name = download.table, download.first
    rows, _ = rows_of(counts, file)
    if not (found := [row for row in rows if row is not None]):
        raise InputError(
            f"{file.source} has a price for none of the places in {counts.table.source}: "
            f"{some(counts.names)}. Both files must be of one kind of area and of one year"
        )
    prices = Prices(np.full(len(rows), np.nan), np.zeros(len(rows), bool))
    is_found = [row is not None for row in rows]
    prices.price[is_found], prices.is_bound[is_found] = _prices(file.only(found), name)
    return prices


def _layout() -> Layout:
    """Any column that tells places apart and a price, or a form of the census's table."""
    plain = replace(layout_for(["price"], None), other_forms=(), required=("price",))
    plain = replace(plain, loose=(*plain.loose, "name"))
    census = census_forms(replace(plain, loose=(*plain.loose, "price")), HOME_VALUES, Kind.WHOLE)
    return replace(plain, other_forms=tuple(census), headless=f"it is not table {HOME_VALUES.code}")


def _prices(table: Table, name: str) -> Prices:
    texts, price = table.texts(name), np.full(len(table), np.nan)
    if given := [index for index, text in enumerate(texts) if not is_withheld(text)]:
        price[given] = column(table.edited(name, _amount).only(given), name, 0, DEAREST)
    is_marked = np.array([bool(BOUND.fullmatch(text)) for text in texts])
    is_coded = np.isin(price, _CODES_FOR_BOUNDS)
    price[is_coded] = price[is_coded].round(-1)
    return Prices(np.where(price > 0, price, np.nan), is_marked | is_coded)


def _amount(text: str) -> str:
    """Without a bound's mark, or the sign of a currency that a spreadsheet has added."""
    return without_bound(text).strip().strip("$€£").strip()
