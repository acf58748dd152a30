"""The order in which a step's bids and asks reach their books."""

from typing import Any

import numpy as np

from city.state import City
from market import Rounds
from market.numerics.arrays import Flags, Floats, Ints, Words
from market.numerics.compiling import at, compiled
from market.numerics.streams import random_words, state_of


class Queue:
    """A step's orders, place after place. The next step writes over its arrays."""

    rounds: Rounds
    trader: Ints
    """By order: an ask's dwelling, or for the bid of the step's buyer b, -1 - b."""

    def __init__(self, city: City, rng: np.random.Generator, asks: Ints, bids: Ints) -> None:
        """The orders at each place are counted into `asks` and `bids`."""
        self._city, self._chance = city, state_of(rng)
        self.kept = np.zeros(len(city.places), np.int64)
        """By place: the asks at its front, which are in its book already."""
        self._by_place = np.zeros(len(city.places) + 1, np.int64), self.kept, asks, bids
        self._room = _room_for(0)

    def line_up(self, kept: Ints, selling: Ints, buyer_place: Ints, buyer_class: Ints) -> None:
        """The `kept` dwellings stay in front, and all others are shuffled behind them.

        Both lists of dwellings come place after place.
        """
        city, count = self._city, len(kept) + len(selling) + len(buyer_place)
        if count > len(self._room[0]):
            self._room = _room_for(2 * count)
        is_bid, limit, trader = self._room
        self.rounds = Rounds(self._by_place[0], is_bid[:count], limit[:count])
        self.trader = trader[:count]
        sellers = kept, selling, city.places.dwellings, city.ask
        buyers = buyer_place, buyer_class, city.buyers.bids
        _shuffle(*sellers, *buyers, self._chance, *self._by_place, *self._room)

    @property
    def place(self) -> Ints:
        return np.arange(len(self.kept)).repeat(np.diff(self.rounds.starts))


def _room_for(orders: int) -> tuple[Flags, Floats, Ints]:
    return np.empty(orders, bool), np.empty(orders), np.empty(orders, np.int32)


@compiled
def _shuffle(
    kept: Ints,
    selling: Ints,
    dwellings: Ints,
    ask: Floats,
    buyer_place: Ints,
    buyer_class: Ints,
    bid: Floats,
    chance: Words,
    starts: Ints,
    in_front: Ints,
    asks: Ints,
    bids: Ints,
    is_bid: Flags,
    limit: Floats,
    trader: Ints,
) -> None:
    """Fisher and Yates's shuffle as the orders join, at 32 random bits an order.

    It fills in the arrays from `starts` on.
    """
    places, orders = len(dwellings), len(kept) + len(selling) + len(buyer_place)
    front, end, bids[:] = np.empty(places, np.int64), np.empty(places, np.int64), 0
    for buyer in range(len(buyer_place)):
        bids[at(buyer_place[buyer])] += 1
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
        in_front[place], asks[place] = first - starts[place], slot - starts[place]
    for buyer in range(len(buyer_place)):
        here, price = at(buyer_place[buyer]), bid[at(buyer_class[buyer])]
        _join(trader, limit, draws, front[here], end[here], -1 - buyer, price)
        end[here] += 1
    for slot in range(orders):
        is_bid[slot] = trader[slot] < 0


def _join(
    trader: Ints, limit: Floats, draws: Any, first: int, last: int, who: int, price: float
) -> None:
    """Take any slot from `first` to the empty one, `last`. Whoever stood there goes last."""
    slot = at(first + (np.int64(draws[at(last)]) * (last - first + 1) >> 32))
    trader[at(last)], limit[at(last)] = trader[slot], limit[slot]
    trader[slot], limit[slot] = who, price
