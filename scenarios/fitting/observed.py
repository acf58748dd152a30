"""The real city: the places of a table that can be fitted, and what is known of them."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from market.numerics.arrays import Flags, Floats
from scenarios.common.arguments import ArgumentError
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn
from scenarios.common.printing import some
from scenarios.readers.place_columns import Counts
from scenarios.readers.place_table import read_places
from scenarios.readers.prices import Prices, read_prices
from scenarios.storage.folders import fingerprint

File = str | PathLike[str]

FEWEST_PLACES, FEWEST_BRACKETS = 10, 3
# A bound far from all known prices could be held only by changing the budgets of the whole city. So
# it is taken at no less than the cheapest of them, and at no more than so many times the dearest.
_ABOVE_THE_DEAREST = 1.5


@dataclass(frozen=True, eq=False)
class Margins:
    """All that a prediction may see of a city. It holds no place's own mix."""

    places: pd.DataFrame
    """The columns name, lon and lat or x and y, dwellings and price."""
    brackets: tuple[str, ...]
    totals: Floats
    """The city's households by bracket."""

    @property
    def price(self) -> Floats:
        """By place."""
        return self.places["price"].to_numpy(float)

    @property
    def sizes(self) -> Floats:
        """Households by place."""
        return self.places["dwellings"].to_numpy(float)


@dataclass(frozen=True, eq=False)
class Observed:
    """A city's margins, and the mix that a fit is judged by."""

    source: str
    margins: Margins
    mix: Floats
    stated_price: Floats
    """By place, as the table has it. For a bound, `margins` may have another."""
    is_bound: Flags
    """By place: whether its price is only a bound."""
    left_out: dict[str, str]
    """By a place's name, what it lacks."""

    @property
    def digest(self) -> str:
        """The same for the same counts, in whatever order or file."""
        return fingerprint(sorted(self.mix.tolist()))


def observe(table: File | pd.DataFrame, places: File | None, prices: File | None) -> Observed:
    """Read the city, leave out what cannot be fitted, and say so."""
    source, content = "the DataFrame", None
    if isinstance(table, pd.DataFrame):
        content = table.to_csv(index=any(table.index.names)).encode()
    elif isinstance(table, str | PathLike):
        source = str(table)
    else:
        raise ArgumentError(f"table must be a path or a DataFrame, not {table!r}")
    found: list[Prices] = []

    def read_price(counts: Counts) -> Floats:
        found.append(read_prices(counts, None if prices is None else Path(prices)))
        return found[0].price

    read = read_places(
        source,
        positions=None if places is None else Path(places),
        need_price=prices is None,
        read_price=read_price,
        content=content,
    )
    if read.households is None:
        raise InputError(
            f"{source} has no households by income: name their columns households_<bracket>, "
            "or give the US Census Bureau's table B19001"
        )
    stated, is_bound = found[0]
    names, sizes = np.array(read.names), read.households.sum(axis=1)
    lacks = np.select([sizes == 0, np.isnan(stated)], ["no households", "no price"], "")
    for lack in sorted(set(lacks) - {""}):
        share = sizes[lacks == lack].sum() / max(sizes.sum(), 1)
        held = f", and {share:.1%} of the households" if share else ""
        warn(f"{source}: left out {_listed(names[lacks == lack], f'with {lack}{held}')}")
    kept = lacks == ""
    mix, known = read.households[kept], stated[kept & ~is_bound]
    _check_enough(source, mix, known)
    price = stated.clip(known.min(), _ABOVE_THE_DEAREST * known.max())
    if (is_bound := is_bound & kept).any():
        which = _listed(names[is_bound], "whose price is top- or bottom-coded")
        taken = some([f"{each:,.10g}" for each in np.unique(price[is_bound])])
        warn(f"{source}: took a price of {taken}, and does not judge the fit by it, for {which}")
    axes, position = ("lon", "lat") if read.degrees else "xy", read.degrees or (read.x, read.y)
    columns = {"name": names, **dict(zip(axes, position, strict=True))}
    frame = pd.DataFrame(columns | {"dwellings": sizes.astype(int), "price": price})
    margins = Margins(frame[kept].reset_index(drop=True), read.brackets, mix.sum(axis=0))
    left_out = dict(zip(names[~kept].tolist(), lacks[~kept].tolist(), strict=True))
    return Observed(source, margins, mix, stated[kept], is_bound[kept], left_out)


def _listed(names: np.typing.NDArray[np.str_], which: str) -> str:
    return f"{len(names):,} place{'s' * (len(names) > 1)} {which}: {some(names.tolist())}"


def _check_enough(source: str, mix: Floats, price: Floats) -> None:
    for count, fewest, what in (
        (len(price), FEWEST_PLACES, "places with both households and an exact price"),
        (int(mix.any(axis=0).sum()), FEWEST_BRACKETS, "income brackets with households in them"),
    ):
        if count < fewest:
            raise InputError(f"a fit needs at least {fewest} {what}, and {source} has {count}")
    if price.min() == price.max():
        raise InputError(f"a fit needs prices that differ, and all in {source} are {price[0]:,g}")
