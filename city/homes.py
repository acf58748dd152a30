"""The dwellings, and the three things that happen to one: it is listed, cut in price and sold.

Both clocks call these functions, one dwelling at a time, from compiled loops and from Python.
"""

from typing import NamedTuple

import numpy as np

from city.sellers import Habit, opening_ask, revised_ask
from market.numerics.arrays import Flags, Floats, Ints

Index = int | np.uint64
NOBODY = -1
"""The occupant of a new home. Users see classes counted from 1, and so see this as 0."""


class Homes(NamedTuple):
    """A value per dwelling in each field."""

    place: Ints
    occupant: Ints
    listed: Flags
    ask: Floats
    ask_id: Ints
    listed_at: Floats
    due: Floats
    """When it will next be listed or, if it is on sale, have its ask cut."""


def new_homes(dwellings: Ints, occupant: Ints) -> Homes:
    """So many at each place, not on sale."""
    # 32 bits hold any count or index here, and leave more of the city in the processor's cache.
    place, count = np.arange(len(dwellings), dtype=np.int32).repeat(dwellings), len(occupant)
    asks = np.zeros(count, bool), np.zeros(count), np.zeros(count, np.int64)
    return Homes(place, occupant.astype(np.int32), *asks, np.zeros(count), np.zeros(count))


def put_on_sale(homes: Homes, home: Index, now: float, id: int, price: float, habit: Habit) -> None:
    """List a home at a place whose market price is `price`. A cut at age 0 comes at once."""
    homes.listed[home], homes.listed_at[home], homes.ask_id[home] = True, now, id
    homes.ask[home], homes.due[home] = opening_ask(price, habit.markup), now + habit.first_cut
    if not habit.first_cut:
        cut_ask(homes, home, now, habit)


def cut_ask(homes: Homes, home: Index, now: float, habit: Habit) -> None:
    """Cut an ask, and set the time of the next cut."""
    homes.ask[home] = revised_ask(homes.ask[home], habit.discount)
    homes.due[home] = now + habit.patience


def move_in(homes: Homes, home: Index, buyer_class: int, next_listing: float) -> int:
    """Sell a home. Gives the class of the seller, who leaves the city."""
    seller_class: int = homes.occupant[home]
    homes.occupant[home], homes.listed[home], homes.due[home] = buyer_class, False, next_listing
    return seller_class
