"""The stepped clock's bookkeeping for many dwellings or orders at once."""

import numpy as np

from market.numerics.arrays import Flags, Floats, Ints
from market.numerics.compiling import at, compiled


@compiled
def take_due(
    due_at: Floats,
    listed: Flags,
    next_cut: float,
    first_cut: float,
    ids: Ints,
    first_id: int,
    now: float,
) -> tuple[Ints, Ints]:
    """The dwellings whose time has come, to be revised and to be listed. Sets their next time.

    Those to be listed are given the ids from `first_id` on.
    """
    due, count = np.empty(len(due_at) + 1, np.uint32), 0
    for dwelling in range(len(due_at)):
        due[at(count)] = dwelling  # Kept only if counted: a branch would be slower.
        count += int(due_at[dwelling] <= now)
    revising, listing, old, new = np.empty(count + 1, np.int64), np.empty(count + 1, np.int64), 0, 0
    for dwelling in due[:count]:
        revising[at(old)] = listing[at(new)] = dwelling
        old, new = old + int(listed[dwelling]), new + 1 - int(listed[dwelling])
    for turn in range(old):
        due_at[at(revising[turn])] = next_cut
    for turn in range(new):
        due_at[at(listing[turn])], ids[at(listing[turn])] = first_cut, first_id + turn
    return revising[:old], listing[:new]


@compiled
def parties(
    trader: Ints, bid: Ints, ask: Ints, buyer_place: Ints, buyer_class: Ints
) -> tuple[Ints, Ints, Ints]:
    """The dwelling, the place and the buyer's class of each trade."""
    sold, place, bought_by = np.empty_like(ask), np.empty_like(ask), np.empty_like(ask)
    for trade in range(len(ask)):
        sold[trade], buyer = trader[at(ask[trade])], at(-1 - trader[at(bid[trade])])
        place[trade], bought_by[trade] = buyer_place[buyer], buyer_class[buyer]
    return sold, place, bought_by


@compiled
def label(
    trader: Ints, first_bid_id: int, buyer_class: Ints, ask_id: Ints, occupant: Ints
) -> tuple[Ints, Ints]:
    """The id and the group of each order."""
    ids, groups = np.empty_like(trader), np.empty_like(trader)
    for order, who in enumerate(trader):
        if who < 0:
            ids[order], groups[order] = first_bid_id - 1 - who, buyer_class[at(-1 - who)] + 1
        else:
            ids[order], groups[order] = ask_id[at(who)], occupant[at(who)] + 1
    return ids, groups


@compiled
def set_timers(due_at: Floats, dwellings: Ints, now: float, waits: Floats) -> None:
    for turn, dwelling in enumerate(dwellings):
        due_at[at(dwelling)] = now + waits[at(turn)]
