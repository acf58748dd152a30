"""The stepped clock's bookkeeping for many dwellings or orders at once."""

import numpy as np

from city.loops import move_in
from market.numerics.arrays import Flags, Floats, Ints
from market.numerics.compiling import at, compiled
from market.numerics.nonzero import find_true


@compiled
def take_due(
    due_at: Floats,
    listed: Flags,
    now: float,
    patience: float,
    first_cut: float,
    ids: Ints,
    first_id: int,
    revising: Ints,
    listing: Ints,
    selling: Ints,
) -> tuple[int, int, int]:
    """Find the dwellings due to be revised, those due to be listed, and all that will be on sale.

    They go to the front of the last three arrays, each with room for every dwelling, and their
    numbers are returned. Sets the next times, and gives the new asks the ids from `first_id` on.
    """
    is_due, chosen = np.empty_like(listed), np.empty_like(listed)
    for dwelling in range(len(due_at)):
        is_due[dwelling] = due_at[dwelling] <= now
    for dwelling in range(len(due_at)):
        chosen[dwelling] = is_due[dwelling] & listed[dwelling]
    old = find_true(chosen, revising)
    for dwelling in range(len(due_at)):
        chosen[dwelling] = is_due[dwelling] > listed[dwelling]
    new = find_true(chosen, listing)
    for dwelling in range(len(due_at)):
        chosen[dwelling] = is_due[dwelling] | listed[dwelling]
    for turn in range(old):
        due_at[at(revising[turn])] = now + patience
    for turn in range(new):
        due_at[at(listing[turn])], ids[at(listing[turn])] = now + first_cut, first_id + turn
    return old, new, find_true(chosen, selling)


@compiled
def close_sales(
    trader: Ints,
    bid: Ints,
    ask: Ints,
    buyer_place: Ints,
    buyer_class: Ints,
    due_at: Floats,
    now: float,
    waits: Floats,
    occupant: Ints,
    listed: Flags,
) -> Ints:
    """Move the buyers in, and set when they will list.

    Gives three rows: the place of each sale, its buyer's class and its seller's.
    """
    sales = np.empty((3, len(ask)), np.int64)
    for trade in range(len(ask)):
        sold, buyer = at(trader[at(ask[trade])]), at(-1 - trader[at(bid[trade])])
        sales[0, trade], sales[1, trade] = buyer_place[buyer], buyer_class[buyer]
        sales[2, trade] = move_in(sold, buyer_class[buyer], occupant, listed)
        due_at[sold] = now + waits[trade]
    return sales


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
