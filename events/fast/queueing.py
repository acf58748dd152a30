"""The order in which a step's bids and asks reach their books."""

from typing import Any

import numpy as np

from city.buyers import Arrivals
from city.homes import Homes
from city.state import StepCounts
from market import Rounds
from market.engines.queue import Queue
from market.numerics.arrays import Flags, Floats, Ints, Words
from market.numerics.compiling import compiled, unsigned
from market.numerics.streams import Chance, random_words


class Shuffler:
    """Makes each step's `Queue`. The next step writes over its arrays."""

    def __init__(self, rng: np.random.Generator, places: int) -> None:
        self._chance = Chance(rng)
        self._starts = np.zeros(places + 1, np.int64)
        self._in_front = np.zeros(places, np.int64)
        self._make_room(0)

    def line_up(
        self, homes: Homes, kept: Ints, selling: Ints, buyers: Arrivals, counts: StepCounts
    ) -> Queue:
        """The `kept` dwellings stay in front, and all others are shuffled behind them.

        Both lists of dwellings come place after place. Each place's orders go into `counts`.
        """
        orders = len(kept) + len(selling) + len(buyers.place)
        if orders > len(self._trader):
            self._make_room(2 * orders)
        self._state_before = self._chance.state.copy()
        rounds = Rounds(self._starts, self._is_bid[:orders], self._limit[:orders])
        queue = Queue(rounds, self._in_front, self._trader[:orders])
        _shuffle(
            kept,
            selling,
            homes.place,
            homes.ask,
            buyers.place,
            buyers.bid,
            self._chance.state,
            counts.asks,
            counts.bids,
            rounds.starts,
            queue.kept,
            rounds.is_bid,
            rounds.limit,
            queue.trader,
        )
        return queue

    def take_back(self) -> None:
        """Put the generator back to where it was before the last queue."""
        self._chance.state[:] = self._state_before

    def _make_room(self, orders: int) -> None:
        self._is_bid = np.empty(orders, bool)
        self._limit = np.empty(orders)
        self._trader = np.empty(orders, np.int32)


@compiled
def _shuffle(
    kept: Ints,
    selling: Ints,
    place_of: Ints,
    ask: Floats,
    buyer_place: Ints,
    bid: Floats,
    chance: Words,
    asks: Ints,
    bids: Ints,
    starts: Ints,
    in_front: Ints,
    is_bid: Flags,
    limit: Floats,
    trader: Ints,
) -> None:
    """Fisher and Yates's shuffle as the orders join, at 32 random bits an order.

    It fills in the arrays after `chance`. Until the end, a buyer stands in line as `~row`.
    """
    first_new = np.empty(len(bids), np.int64)
    back = np.empty(len(bids), np.int64)
    bids[:] = 0
    for place in buyer_place:
        bids[unsigned(place)] += 1
    draws = random_words(chance, len(trader) // 2 + 1).view(np.uint32)
    next_kept = next_selling = 0
    for place in range(len(bids)):
        slot = starts[place]
        while next_kept < len(kept) and place_of[unsigned(kept[unsigned(next_kept)])] == place:
            trader[unsigned(slot)] = kept[unsigned(next_kept)]
            limit[unsigned(slot)] = ask[unsigned(kept[unsigned(next_kept)])]
            slot += 1
            next_kept += 1
        first = slot
        while (
            next_selling < len(selling)
            and place_of[unsigned(selling[unsigned(next_selling)])] == place
        ):
            dwelling = selling[unsigned(next_selling)]
            _join(trader, limit, draws, first, slot, dwelling, ask[unsigned(dwelling)])
            slot += 1
            next_selling += 1
        first_new[place] = first
        back[place] = slot
        in_front[place] = first - starts[place]
        asks[place] = slot - starts[place]
        starts[place + 1] = slot + bids[place]
    for row in range(len(buyer_place)):
        here = unsigned(buyer_place[row])
        _join(trader, limit, draws, first_new[here], back[here], ~row, bid[row])
        back[here] += 1
    for slot in range(len(trader)):
        is_bid[slot] = trader[slot] < 0
        trader[slot] = max(trader[slot], ~trader[slot])


def _join(
    trader: Ints, limit: Floats, draws: Any, first: int, last: int, who: int, price: float
) -> None:
    """Take any slot from `first` to the empty one, `last`. Whoever stood there goes last."""
    slot = unsigned(first + (np.int64(draws[unsigned(last)]) * (last - first + 1) >> 32))
    trader[unsigned(last)] = trader[slot]
    limit[unsigned(last)] = limit[slot]
    trader[slot] = who
    limit[slot] = price
