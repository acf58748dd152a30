"""The order in which a step's bids and asks reach their books."""

from typing import Any

import numpy as np

from city.buyers import Arrivals
from city.state import City, Counts
from market import Rounds
from market.compiler.layout import (
    BUYING,
    CANCEL_BIDS,
    CLEAR,
    LIMIT,
    REQUEST,
    REST,
    SELLING,
    Records,
)
from market.numerics.arrays import Flags, Floats, Ints, Words
from market.numerics.compiling import at, compiled
from market.numerics.streams import Chance, random_words
from market.unit_rounds import Labels


class Queue:
    """A step's orders, place after place. The next step writes over its arrays."""

    rounds: Rounds
    trader: Ints
    """By order: an ask's dwelling, or for the bid of the step's buyer b, -1 - b."""

    def __init__(self, city: City, rng: np.random.Generator, counts: Counts) -> None:
        """The orders at each place are counted into `counts`."""
        self.city, self._chance, self._counts = city, Chance(rng), counts
        self.kept = np.zeros(len(city.places), np.int64)
        """By place: the asks at its front, which are in its book already."""
        self._starts, self._room = np.zeros(len(city.places) + 1, np.int64), _room_for(0)

    def line_up(self, kept: Ints, selling: Ints, buyers: Arrivals) -> None:
        """The `kept` dwellings stay in front, and all others are shuffled behind them.

        Both lists of dwellings come place after place.
        """
        homes, count = self.city.homes, len(kept) + len(selling) + len(buyers.place)
        if count > len(self._room[0]):
            self._room = _room_for(2 * count)
        is_bid, limit, trader = self._room
        self.rounds, self.trader = (
            Rounds(self._starts, is_bid[:count], limit[:count]),
            trader[:count],
        )
        sellers, bidders = (kept, selling, homes.place, homes.ask), (buyers.place, buyers.bid)
        by_place = self._starts, self.kept, self._counts.asks, self._counts.bids
        _shuffle(sellers, bidders, self._chance.state, by_place, self._room)

    @property
    def place(self) -> Ints:
        """By order."""
        return np.arange(len(self.kept)).repeat(np.diff(self.rounds.starts))

    def as_requests(self, labels: Labels, now: float) -> Records:
        """The step as requests to books that last. A kept ask is put to `REST` as it now stands.

        An ask's position is its dwelling, and a bid's is its place in the queue.
        """
        rows = np.empty(len(self.trader) + 2 * len(self.kept), REQUEST)
        kept = self.kept, self.trader, self.city.homes.listed_at
        _write_requests(self.rounds, labels, kept, now, rows)
        return rows


@compiled
def _write_requests(rounds: Rounds, labels: Labels, kept: Any, now: float, rows: Records) -> None:
    in_front, trader, listed_at = kept
    for place in range(len(in_front)):
        first, end = rounds.starts[place], rounds.starts[place + 1]
        for order in range(first, end + 2):
            row, stands = rows[order + 2 * place], order < first + in_front[place]
            row["book"], row["sequence"], row["expires"] = place, order - first + 1, 0.0
            row["time"] = listed_at[trader[order]] if stands else now
            if order >= end:
                row["action"], row["side"] = CLEAR if order == end else CANCEL_BIDS, 0
                continue
            is_bid, row["action"] = rounds.is_bid[order], REST if stands else LIMIT
            row["side"], row["position"] = (BUYING, order) if is_bid else (SELLING, trader[order])
            row["id"], row["group"] = labels[0][order], labels[1][order]
            row["price"] = rounds.limit[order]


def _room_for(orders: int) -> tuple[Flags, Floats, Ints]:
    return np.empty(orders, bool), np.empty(orders), np.empty(orders, np.int32)


@compiled
def _shuffle(
    sellers: tuple[Ints, Ints, Ints, Floats],
    buyers: tuple[Ints, Floats],
    chance: Words,
    by_place: tuple[Ints, Ints, Ints, Ints],
    by_order: tuple[Flags, Floats, Ints],
) -> None:
    """Fisher and Yates's shuffle as the orders join, at 32 random bits an order.

    It fills in `by_place` and `by_order`.
    """
    (kept, selling, place_of, ask), (buyer_place, bid) = sellers, buyers
    (starts, in_front, asks, bids), (is_bid, limit, trader) = by_place, by_order
    places, orders = len(bids), len(kept) + len(selling) + len(buyer_place)
    front, end, bids[:] = np.empty(places, np.int64), np.empty(places, np.int64), 0
    for buyer in range(len(buyer_place)):
        bids[at(buyer_place[buyer])] += 1
    draws, old, new = random_words(chance, orders // 2 + 1).view(np.uint32), 0, 0
    for place in range(places):
        slot = starts[place]
        while old < len(kept) and place_of[at(kept[at(old)])] == place:
            trader[at(slot)], limit[at(slot)] = kept[at(old)], ask[at(kept[at(old)])]
            slot, old = slot + 1, old + 1
        first = slot
        while new < len(selling) and place_of[at(selling[at(new)])] == place:
            dwelling = selling[at(new)]
            _join(trader, limit, draws, first, slot, dwelling, ask[at(dwelling)])
            slot, new = slot + 1, new + 1
        front[place], end[place], starts[place + 1] = first, slot, slot + bids[place]
        in_front[place], asks[place] = first - starts[place], slot - starts[place]
    for buyer in range(len(buyer_place)):
        here = at(buyer_place[buyer])
        _join(trader, limit, draws, front[here], end[here], -1 - buyer, bid[buyer])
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
