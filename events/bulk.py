"""The stepped clock's bookkeeping for many dwellings or orders at once."""

from typing import NamedTuple

import numpy as np

from city.homes import Homes, cut_ask, move_in, put_on_sale
from city.sellers import Habit
from market.numerics.arrays import Flags, Floats, Ints
from market.numerics.compiling import at, compiled, compiled_in_place
from market.numerics.nonzero import find_true


class Matches(NamedTuple):
    """A step's trades: their orders' places in the queue, and whose each order there is."""

    bid: Ints
    ask: Ints
    trader: Ints


@compiled
def find_due(due: Floats, listed: Flags, now: float, found: Ints) -> tuple[int, int, int]:
    """Find the dwellings due to be revised, those due to be listed, and all that will be on sale.

    They go to the front of the three rows of `found`, and their numbers are returned.
    """
    is_due, chosen = np.empty_like(listed), np.empty_like(listed)
    for home in range(len(due)):
        is_due[home] = due[home] <= now
    for home in range(len(due)):
        chosen[home] = is_due[home] & listed[home]
    old = find_true(chosen, found[0])
    for home in range(len(due)):
        chosen[home] = is_due[home] > listed[home]
    new = find_true(chosen, found[1])
    for home in range(len(due)):
        chosen[home] = is_due[home] | listed[home]
    return old, new, find_true(chosen, found[2])


@compiled_in_place
def cut_asks(homes: Homes, due: Ints, now: float, habit: Habit) -> None:
    """`cut_ask` for each."""
    for turn in range(len(due)):
        cut_ask(homes, at(due[turn]), now, habit)


@compiled_in_place
def list_homes(
    homes: Homes, due: Ints, now: float, first_id: int, price: Floats, habit: Habit
) -> None:
    """`put_on_sale` for each, with the ids from `first_id` on."""
    for turn in range(len(due)):
        home = at(due[turn])
        put_on_sale(homes, home, now, first_id + turn, price[at(homes.place[home])], habit)


@compiled_in_place
def close_sales(
    homes: Homes, matches: Matches, buyer_class: Ints, next_listing: Floats, sales: Ints
) -> None:
    """`move_in` for each trade. Fills in its place, its buyer's class and its seller's."""
    for trade in range(len(matches.ask)):
        home = at(matches.trader[at(matches.ask[trade])])
        buyer = buyer_class[at(-1 - matches.trader[at(matches.bid[trade])])]
        sales[0, trade], sales[1, trade] = homes.place[home], buyer
        sales[2, trade] = move_in(homes, home, buyer, next_listing[trade])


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
