"""The order in which a step's bids and asks reach their books."""

from typing import Any, NamedTuple

import numpy as np

from city.state import City
from market import Rounds
from market.numerics.arrays import Flags, Floats, Ints, Words
from market.numerics.compiling import at, compiled
from market.numerics.streams import random_words


class Queue(NamedTuple):
    """A step's orders, place after place. The first three fields are those of `market.Rounds`."""

    starts: Ints
    is_bid: Flags
    limit: Floats
    trader: Ints
    """By order: an ask's dwelling, or for the bid of the step's buyer b, -1 - b."""
    kept: Ints
    """By place: the asks at its front, which are in its book already."""
    asks: Ints
    bids: Ints

    @property
    def rounds(self) -> Rounds:
        return Rounds(self.starts, self.is_bid, self.limit)

    @property
    def place(self) -> Ints:
        return np.arange(len(self.asks)).repeat(self.asks + self.bids)


def line_up(
    city: City,
    kept: Ints,
    selling: Ints,
    buyer_place: Ints,
    buyer_class: Ints,
    chance: Words,
) -> Queue:
    """The `kept` dwellings stay in front, and all others are shuffled behind them.

    Both lists of dwellings come place after place.
    """
    sellers = kept, selling, city.places.dwellings, city.ask
    return Queue(*_shuffled(*sellers, buyer_place, buyer_class, city.buyers.bids, chance))


@compiled
def _shuffled(
    kept: Ints,
    selling: Ints,
    dwellings: Ints,
    ask: Floats,
    buyer_place: Ints,
    buyer_class: Ints,
    bid: Floats,
    chance: Words,
) -> tuple[Ints, Flags, Floats, Ints, Ints, Ints, Ints]:
    """Fisher and Yates's shuffle as the orders join, at 32 random bits an order."""
    places, orders = len(dwellings), len(kept) + len(selling) + len(buyer_place)
    starts, bids = np.zeros(places + 1, np.int64), np.zeros(places, np.int64)
    front, end = np.empty(places, np.int64), np.empty(places, np.int64)
    trader, limit, is_bid = np.empty(orders, np.int64), np.empty(orders), np.empty(orders, np.bool_)
    for place in buyer_place:
        bids[at(place)] += 1
    draws, old, new, beyond = random_words(chance, orders // 2 + 1).view(np.uint32), 0, 0, 0
    for place in range(places):
        slot, beyond = starts[place], beyond + dwellings[place]
        while old < len(kept) and kept[at(old)] < beyond:
            trader[at(slot)], limit[at(slot)] = kept[at(old)], ask[at(kept[at(old)])]
            slot, old = slot + 1, old + 1
        first = slot
        while new < len(selling) and selling[at(new)] < beyond:
            dwelling = selling[at(new)]
            _join(trader, limit, draws, first, slot, dwelling, ask[at(dwelling)])
            slot, new = slot + 1, new + 1
        front[place], end[place], starts[place + 1] = first, slot, slot + bids[place]
    asks = end - starts[:places]
    for buyer, place in enumerate(buyer_place):
        slot, price = end[at(place)], bid[at(buyer_class[buyer])]
        end[at(place)] = slot + 1
        _join(trader, limit, draws, front[at(place)], slot, -1 - buyer, price)
    for slot in range(orders):
        is_bid[at(slot)] = trader[at(slot)] < 0
    return starts, is_bid, limit, trader, front - starts[:places], asks, bids


def _join(
    trader: Ints, limit: Floats, draws: Any, first: int, last: int, who: int, price: float
) -> None:
    """Take any slot from `first` to the empty one, `last`. Whoever stood there goes last."""
    slot = at(first + (np.int64(draws[at(last)]) * (last - first + 1) >> 32))
    trader[at(last)], limit[at(last)] = trader[slot], limit[slot]
    trader[slot], limit[slot] = who, price
