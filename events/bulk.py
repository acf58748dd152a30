"""The stepped clock's bookkeeping for many dwellings or orders at once."""

import numpy as np

from market.numerics.arrays import Flags, Floats, Ints
from market.numerics.compiling import at, compiled

_LISTED, _DUE = 1, 2


@compiled
def take_due(
    due_at: Floats, listed: Flags, now: float, waits: tuple[float, float], ids: Ints, first_id: int
) -> tuple[Ints, Ints, Ints]:
    """The dwellings due to be revised, those due to be listed, and all that will be on sale.

    Sets their next times by the two `waits`, and gives the new asks the ids from `first_id` on.
    """
    state, on_sale, count = np.empty(len(due_at), np.uint8), np.empty(len(due_at) + 1, np.int64), 0
    for dwelling in range(len(due_at)):
        state[dwelling] = _DUE * (due_at[dwelling] <= now) + _LISTED * listed[dwelling]
    for dwelling in range(len(due_at)):
        on_sale[at(count)] = dwelling  # Kept only if counted: a branch would be slower.
        count += int(state[dwelling] > 0)
    revising, listing, old, new = np.empty(count + 1, np.int64), np.empty(count + 1, np.int64), 0, 0
    for turn in range(count):
        dwelling = on_sale[turn]
        kind, revising[at(old)], listing[at(new)] = state[at(dwelling)], dwelling, dwelling
        old, new = old + int(kind == _DUE + _LISTED), new + int(kind == _DUE)
    for turn in range(old):
        due_at[at(revising[turn])] = now + waits[0]
    for turn in range(new):
        due_at[at(listing[turn])], ids[at(listing[turn])] = now + waits[1], first_id + turn
    return revising[:old], listing[:new], on_sale[:count]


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
) -> tuple[Ints, Ints, Ints]:
    """The dwelling, the place and the buyer's class of each trade. Sets when it is next listed."""
    sold, place, bought_by = np.empty_like(ask), np.empty_like(ask), np.empty_like(ask)
    for trade in range(len(ask)):
        sold[trade], buyer = trader[at(ask[trade])], at(-1 - trader[at(bid[trade])])
        place[trade], bought_by[trade] = buyer_place[buyer], buyer_class[buyer]
        due_at[at(sold[trade])] = now + waits[trade]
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
