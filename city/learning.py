"""Buyers who learn what to bid from what earlier bids of their class earned, under any rule.

A way of bidding is a multiple of the place's price, up to the buyer's reservation price. Each class
keeps a score for each way, apart for slack and for contested places, and a buyer draws its way by
the logit of those scores.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from market.numerics.arrays import Flags, Floats, Ints
from market.numerics.compiling import at, compiled

MULTIPLES = (0.8, 0.9, 0.95, 1.0, 1.05, 1.1, 1.2, 1.35, 1.6, 2.0)
EXPLORATION = 0.001
MARKETS = ("slack", "contested")
"""A place is contested if it had more bids than asks in the last step."""

_RATE, _FADING = 0.3, 0.003
# Added to the number of buyers expected to try a way, so that one rare try cannot sway a class.
_CAUTION = 0.1


@dataclass(frozen=True)
class Learning:
    """The ways to choose from, and the share of buyers who pick one at random."""

    multiples: tuple[float, ...] = MULTIPLES
    exploration: float = EXPLORATION

    @cached_property
    def ways(self) -> Floats:
        """The multiples, and last infinity: the whole reservation price."""
        return np.array([*self.multiples, np.inf])


def capped_bid(reservation_price: Floats, price: Floats, multiple: Floats) -> Floats:
    """min(R, m·P). An infinite m gives R even where the price is 0."""
    bid: Floats = np.minimum(reservation_price, multiple * np.maximum(price, 5e-324))
    return bid


class Learners:
    """What each class has learnt. `scores` and `chances` are by class, market and way."""

    def __init__(self, learning: Learning, classes: int) -> None:
        self.scores = np.zeros((classes, len(MARKETS), len(learning.ways)))
        self.adopt(learning)

    def adopt(self, learning: Learning) -> None:
        """Go on under other terms, with the same ways."""
        self.learning, self.chances = learning, np.empty_like(self.scores)
        _logit(self.scores, learning.exploration, self.chances)

    def bid(
        self, buyers: tuple[Ints, Ints, Floats], price: Floats, contested: Flags, draws: Floats
    ) -> tuple[Floats, Ints]:
        """For buyers by class, place and reservation price: each one's bid, and its way.

        A way is a position in the flattened `scores`. `price` and `contested` are by place.
        """
        return _bid(self.chances, self.learning.ways, buyers, (price, contested), draws)

    def learn(self, way: Ints, earned: Floats, at_the_price: Floats) -> Ints:
        """Take in what some buyers earned, and what each would have at the published price.

        Gives how many of them had taken each way.
        """
        outcomes = way, earned, at_the_price
        return _reinforce(self.scores, self.chances, outcomes, self.learning.exploration)


@compiled
def _logit(scores: Floats, exploration: float, chances: Floats) -> None:
    ways = scores.shape[2]
    for k, market in np.ndindex(scores.shape[:2]):
        best, total = scores[k, market].max(), 0.0
        for way in range(ways):
            chances[k, market, way] = np.exp(scores[k, market, way] - best)
            total += chances[k, market, way]
        for way in range(ways):
            share = chances[k, market, way] / total
            chances[k, market, way] = (1 - exploration) * share + exploration / ways


@compiled
def _bid(
    chances: Floats, multiples: Floats, buyers: Any, places: Any, draws: Floats
) -> tuple[Floats, Ints]:
    (buyer_class, place, reservation), (price, contested) = buyers, places
    bid, picked, (_, markets, ways) = np.empty(len(place)), np.empty_like(place), chances.shape
    rising = chances.flatten()
    for each in range(len(rising)):
        rising[each] += rising[each - 1] if each % ways else 0.0
    for buyer in range(len(place)):
        here, way = at(place[buyer]), 0
        first = (buyer_class[buyer] * markets + contested[here]) * ways
        for each in range(first, first + ways - 1):
            way += int(rising[at(each)] <= draws[buyer])
        bid[buyer], picked[buyer] = (
            capped_bid(reservation[buyer], price[here], multiples[at(way)]),
            first + way,
        )
    return bid, picked


@compiled
def _reinforce(scores: Floats, chances: Floats, outcomes: Any, exploration: float) -> Ints:
    """A score gains what its buyers earned above the rest, over the number expected to take it."""
    way, earned, usual = outcomes
    taken, sums = np.zeros(scores.size, np.int64), np.zeros((2, scores.size))
    for buyer in range(len(way)):
        taken[at(way[buyer])] += 1
        sums[0, at(way[buyer])] += earned[buyer]
        sums[1, at(way[buyer])] += usual[buyer]
    counts = taken.reshape(scores.shape)
    got, due = sums[0].reshape(scores.shape), sums[1].reshape(scores.shape)
    for k, market in np.ndindex(scores.shape[:2]):
        own = counts[k, market], got[k, market], due[k, market]
        _reinforce_one(scores[k, market], chances[k, market], *own)
    _logit(scores, exploration, chances)
    return counts


def _reinforce_one(scores: Floats, chances: Floats, counts: Ints, got: Floats, due: Floats) -> None:
    """For one class in one state of the market. Each array is by way."""
    buyers, all_got, all_due = counts.sum(), got.sum(), due.sum()
    unit = max(all_got, all_due) / max(buyers, 1)
    for way in range(len(scores) if unit > 0 else 0):
        share = due[way] / all_due if all_due > 0 else counts[way] / buyers
        above, expected = (got[way] - all_got * share) / unit, buyers * chances[way] + _CAUTION
        scores[way] = (1 - _FADING) * scores[way] + _RATE * above / expected
