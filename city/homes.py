"""The dwellings, and what happens to one: it is listed, cut in price, and sold or withdrawn.

The processes call these functions as Python, and the fast path compiles them into its loops.
"""

from typing import Any, NamedTuple

import numpy as np

from city.learning import NO_CHOICE, pick
from city.sellers import SellingTerms, opening_ask, revised_ask
from market.numerics.arrays import Flags, Floats, Ints

Index = int | np.uint64
NOBODY = -1
"""The occupant of a new home. Users see classes counted from 1, and so see this as 0."""

ENDED_LISTING = np.dtype(
    [
        ("time", "f8"),
        ("dwelling", "u4"),
        ("place", "i4"),
        ("seller_class", "i4"),
        ("cuts", "i4"),
        ("ask_id", "i8"),
        ("ask", "f8"),
        ("listed_at", "f8"),
        ("reserve", "f8"),
        ("first_ask", "f8"),
        ("market_price", "f8"),
        ("chance", "f8"),
        ("list_choice", "i2"),
        # Only a sale has the rest.
        ("aggressor", "i2"),  # As `market.unit_rounds.AGGRESSOR` codes it.
        ("buyer", "i4"),  # Its row in the table of buyers.
        ("buyer_class", "i4"),
        ("price", "f8"),
        ("seller_price", "f8"),
    ],
    align=True,
)
"""The record of a sale, or of a withdrawal. Most of its fields are those of `Homes`."""
_SIDE_BY_SIDE = np.dtype(
    [
        ("ask_id", "i8"),
        ("listed_at", "f8"),
        ("first_ask", "f8"),
        ("occupant", "i4"),
        ("list_choice", "i2"),
    ],
    align=True,
)


class Homes(NamedTuple):
    """A value per dwelling in each field."""

    place: Ints
    occupant: Ints
    listed: Flags
    due: Floats
    """When it will next be listed or, if it is on sale, have its ask cut."""
    ask: Floats
    """This and the rest describe its latest listing."""
    ask_id: Ints
    listed_at: Floats
    reserve: Floats
    first_ask: Floats
    cuts: Ints
    list_choice: Ints
    """A learner's choice of list price, as `Learners` numbers it; otherwise `NO_CHOICE`."""
    chance: Floats
    """The chance with which a learner made that choice."""
    market_price: Floats
    """The place's price as a learner made it."""

    def laid_out(self) -> "Homes":
        """The same, with the fields that few but a listing and its end need side by side in memory.

        A sale then waits for one piece of memory, and not for five.
        """
        rows = np.empty(len(self.place), _SIDE_BY_SIDE)
        columns = {name: rows[name] for name in _SIDE_BY_SIDE.names or ()}
        for name, column in columns.items():
            column[:] = getattr(self, name)
        return self._replace(**columns)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is laid out likewise, for each layout would need its own compiled loops."""
        return _from_columns, tuple(self)


def _from_columns(*columns: Any) -> Homes:
    return Homes(*columns).laid_out()


def new_homes(dwellings: Ints, occupant: Ints) -> Homes:
    """So many at each place, not on sale."""
    count = len(occupant)
    # 32 bits hold any count or index here, and leave more of the city in the processor's cache.
    return Homes(
        place=np.arange(len(dwellings), dtype=np.int32).repeat(dwellings),
        occupant=occupant.astype(np.int32),
        listed=np.zeros(count, bool),
        due=np.zeros(count),
        ask=np.zeros(count),
        ask_id=np.zeros(count, np.int64),
        listed_at=np.zeros(count),
        reserve=np.zeros(count),
        first_ask=np.zeros(count),
        cuts=np.zeros(count, np.int32),
        list_choice=np.full(count, NO_CHOICE, np.int16),
        chance=np.zeros(count),
        market_price=np.zeros(count),
    ).laid_out()


def put_on_sale(
    homes: Homes,
    home: Index | Ints,
    now: float,
    ask_id: int | Ints,
    terms: SellingTerms,
    reserve_share: float | Floats,
    price: float | Floats,
) -> None:
    """List a home, or several, at its `list_price` or, if that is higher, at its reserve.

    The reserve is `reserve_share` of its place's starting price.
    """
    place = homes.place[home]
    homes.listed[home] = True
    homes.listed_at[home] = now
    homes.ask_id[home] = ask_id
    homes.reserve[home] = reserve_share * terms.starting_price[place]
    homes.ask[home] = np.maximum(price, homes.reserve[home])
    homes.due[home] = now + terms.first_cut
    if not terms.first_cut:  # A cut at age 0 comes before any buyer sees the ask.
        cut_ask(homes, home, now, terms)
    homes.first_ask[home] = homes.ask[home]
    homes.cuts[home] = 0


def list_price(homes: Homes, home: Index, terms: SellingTerms, draw: float) -> float:
    """The market price marked up or, for a learner, times the multiple that it picks."""
    place = homes.place[home]
    price: float = terms.price[place]
    if not len(terms.multiples) or not price:  # No multiple of nothing is better than another.
        homes.list_choice[home] = NO_CHOICE
        return opening_ask(price, terms.markup)
    market = int(terms.is_contested[place])
    option = pick(terms.chances[0, market], draw)
    homes.list_choice[home] = market * len(terms.multiples) + option
    homes.chance[home] = terms.chances[0, market, option]
    homes.market_price[home] = price
    return float(terms.multiples[option] * price)


def cut_ask(homes: Homes, home: Index | Ints, now: float, terms: SellingTerms) -> None:
    """Cut an ask, or several, but not below the reserve. Set the time of the next cut."""
    old_ask: Any = homes.ask[home]
    new_ask = np.maximum(revised_ask(old_ask, terms.discount), homes.reserve[home])
    homes.cuts[home] += new_ask < old_ask
    homes.ask[home] = new_ask
    homes.due[home] = now + terms.patience


def deadline(homes: Homes, home: Index | Ints, terms: SellingTerms) -> Any:
    """When a seller gives up. It is infinite if sellers never do."""
    return homes.listed_at[home] + terms.withdraw_after


def next_move(homes: Homes, home: Index, now: float, terms: SellingTerms) -> float:
    """In continuous time: when a household will next list, cut or withdraw."""
    due: float = homes.due[home]
    if terms.withdraw_after < np.inf and homes.listed[home]:
        # A change may have set the deadline back into the past.
        due = min(due, max(now, deadline(homes, home, terms)))
    return due


def take_off_sale(homes: Homes, ended: Any, next_listing: float | Floats) -> None:
    """End a listing, or several. The record `ended` has the time and dwelling. It gets the rest."""
    home = ended["dwelling"]
    ended["place"] = homes.place[home]
    ended["seller_class"] = homes.occupant[home]
    ended["cuts"] = homes.cuts[home]
    ended["ask_id"] = homes.ask_id[home]
    ended["ask"] = homes.ask[home]
    ended["listed_at"] = homes.listed_at[home]
    ended["reserve"] = homes.reserve[home]
    ended["first_ask"] = homes.first_ask[home]
    ended["list_choice"] = homes.list_choice[home]
    ended["market_price"] = homes.market_price[home]
    ended["chance"] = homes.chance[home]
    homes.listed[home] = False
    homes.due[home] = next_listing


def settle(homes: Homes, sale: Any, next_listing: float | Floats) -> None:
    """The seller leaves the city, and the buyer moves in until it lists at `next_listing`."""
    take_off_sale(homes, sale, next_listing)
    homes.occupant[sale["dwelling"]] = sale["buyer_class"]
