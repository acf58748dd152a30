"""The stepped clock's bookkeeping for many dwellings or orders at once.

Each call of compiled code costs as much as a hundred orders, and twice that with a named tuple. So
a loop does all that it can, and is handed `Homes` and `Habit` as plain tuples.
"""

from typing import Any

import numpy as np

from city.homes import Homes, cut_ask, move_in, put_on_sale
from city.sellers import Habit
from market.numerics.arrays import Floats, Ints
from market.numerics.compiling import at, compiled, compiled_in_place
from market.numerics.nonzero import find_true


@compiled_in_place
def cut_and_list(
    columns: Any, terms: Any, price: Floats, now: float, first_id: int, room: Any
) -> tuple[int, int, int]:
    """Cut the asks that are due, and list the homes that are, with the ids from `first_id` on.

    Those two kinds, and all that are then on sale, go to the front of the three rows of `found`.
    Gives their numbers.
    """
    homes, habit, (found, is_due, chosen) = Homes(*columns), Habit(*terms), room
    due, listed = homes.due, homes.listed
    for home in range(len(due)):
        is_due[home] = due[home] <= now
    for home in range(len(due)):
        chosen[home] = is_due[home] & listed[home]
    old = find_true(chosen, found[0])
    for home in range(len(due)):
        chosen[home] = is_due[home] > listed[home]
    new = find_true(chosen, found[1])
    for turn in range(old):
        cut_ask(homes, at(found[0, turn]), now, habit)
    for turn in range(new):
        one = at(found[1, turn])
        put_on_sale(homes, one, now, first_id + turn, price[at(homes.place[one])], habit)
    return old, new, find_true(listed, found[2])


@compiled_in_place
def close_sales(
    columns: Any, trades: Any, buyer_class: Ints, now: float, waits: Floats, sales: Ints
) -> None:
    """Move each buyer in. Fills in the place of each sale, its buyer's class and its seller's."""
    homes, (bid, ask, trader) = Homes(*columns), trades
    for trade in range(len(ask)):
        home, buyer = at(trader[at(ask[trade])]), buyer_class[at(-1 - trader[at(bid[trade])])]
        sales[0, trade], sales[1, trade] = homes.place[home], buyer
        sales[2, trade] = move_in(homes, home, buyer, now + waits[trade])


@compiled
def paid_by(buyers: int, bid: Ints, trader: Ints, price: Floats) -> Floats:
    """What each of the step's buyers paid; NaN if it bought nothing."""
    paid = np.full(buyers, np.nan)
    for trade in range(len(bid)):
        paid[at(-1 - trader[at(bid[trade])])] = price[trade]
    return paid


@compiled
def label(
    trader: Ints, first_bid_id: int, buyer_class: Ints, ask_id: Ints, occupant: Ints
) -> tuple[Ints, Ints]:
    """The id and the group of each order."""
    ids, groups = np.empty(len(trader), np.int64), np.empty(len(trader), np.int64)
    for order, who in enumerate(trader):
        if who < 0:
            ids[order], groups[order] = first_bid_id - 1 - who, buyer_class[at(-1 - who)] + 1
        else:
            ids[order], groups[order] = ask_id[at(who)], occupant[at(who)] + 1
    return ids, groups
