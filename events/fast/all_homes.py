"""The stepped clock's work on many homes at once.

A call of compiled code costs as much as a hundred orders, and twice that with a named tuple. So
each loop does all that it can, and is handed plain tuples, which it names again at once.
"""

from typing import Any, NamedTuple

import numpy as np

from city.homes import Homes, cut_ask, deadline, list_price, put_on_sale, settle, take_off_sale
from city.sellers import SellingTerms
from market import Fills
from market.numerics.arrays import Flags, Floats, Ints, Records
from market.numerics.compiling import compiled_in_place, unsigned
from market.numerics.nonzero import find_true


class Room(NamedTuple):
    """Arrays with a slot for each home, which every step uses again."""

    just_cut: Ints
    just_listed: Ints
    on_sale: Ints
    is_due: Flags
    is_wanted: Flags

    @classmethod
    def for_homes(cls, count: int) -> "Room":
        """For a city of so many."""
        return cls(
            just_cut=np.empty(count, np.int32),
            just_listed=np.empty(count, np.int32),
            on_sale=np.empty(count, np.int32),
            is_due=np.empty(count, bool),
            is_wanted=np.empty(count, bool),
        )


@compiled_in_place
def cut_and_list(
    homes_fields: Any,
    terms_fields: Any,
    room_fields: Any,
    now: float,
    first_id: int,
    reserve_shares: Floats,
    list_price_draws: Floats,
) -> tuple[int, int, int]:
    """Cut the asks that are due, and list the homes that are, with the ids from `first_id` on.

    Gives how many it has put in the room's `just_cut`, `just_listed` and `on_sale`.
    """
    homes = Homes(*homes_fields)
    terms = SellingTerms(*terms_fields)
    room = Room(*room_fields)
    for home in range(len(homes.due)):
        room.is_due[home] = homes.due[home] <= now
    for home in range(len(homes.due)):
        room.is_wanted[home] = room.is_due[home] & homes.listed[home]
    cut = find_true(room.is_wanted, room.just_cut)
    for home in range(len(homes.due)):
        room.is_wanted[home] = room.is_due[home] > homes.listed[home]
    new = find_true(room.is_wanted, room.just_listed)
    for turn in range(cut):
        cut_ask(homes, unsigned(room.just_cut[turn]), now, terms)
    for turn in range(new):
        one = unsigned(room.just_listed[turn])
        price = list_price(homes, one, terms, list_price_draws[turn])
        put_on_sale(homes, one, now, first_id + turn, terms, reserve_shares[turn], price)
    return cut, new, find_true(homes.listed, room.on_sale)


@compiled_in_place
def settle_all(
    homes_fields: Any,
    fills_fields: Any,
    trader: Ints,
    buyer_class: Ints,
    now: float,
    waits: Floats,
    sales: Records,
) -> None:
    """Record each trade in `sales`, and move its buyer in."""
    homes = Homes(*homes_fields)
    fills = Fills(*fills_fields)
    for trade in range(len(sales)):
        sale = sales[trade]
        row = trader[unsigned(fills.bid[trade])]
        sale["time"] = now
        sale["dwelling"] = trader[unsigned(fills.ask[trade])]
        sale["buyer"] = row
        sale["buyer_class"] = buyer_class[unsigned(row)]
        sale["price"] = fills.price[trade]
        sale["seller_price"] = fills.seller_price[trade]
        settle(homes, sale, now + waits[trade])


@compiled_in_place
def withdraw_unsold(
    homes_fields: Any,
    terms_fields: Any,
    were_on_sale: Ints,
    now: float,
    waits: Floats,
    withdrawals: Records,
) -> int:
    """Take the homes off the market that have had their last auction. Gives how many.

    It writes over `were_on_sale`.
    """
    homes = Homes(*homes_fields)
    terms = SellingTerms(*terms_fields)
    count = 0
    for home in were_on_sale:
        is_over = deadline(homes, unsigned(home), terms) <= now + 1
        were_on_sale[unsigned(count)] = home  # It stays there only if it is counted: no branch.
        count += is_over & homes.listed[unsigned(home)]
    for turn in range(count):
        withdrawals[turn]["time"] = now
        withdrawals[turn]["dwelling"] = were_on_sale[turn]
        take_off_sale(homes, withdrawals[turn], now + waits[turn])
    return count
