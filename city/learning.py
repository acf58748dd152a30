"""Traders who learn what to bid, or to list at, from what earlier choices earned, under any rule.

A trader chooses a multiple of its place's price. Its group keeps a score for each multiple, apart
for slack and for contested places, and it draws by the logit of those scores. Each class of buyers
is a group, and all sellers are one.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np

from market.numerics.arrays import Flags, Floats, Ints
from market.numerics.compiling import compiled, unsigned

MULTIPLES = (0.8, 0.9, 0.95, 1.0, 1.05, 1.1, 1.2, 1.35, 1.6, 2.0)
EXPLORATION = 0.001
MARKETS = ("slack", "contested")
"""A place is contested if it had more bids than asks in the last step."""
NO_CHOICE = -1
"""The choice of a trader who is no learner."""

_FADING = 0.003
# Added to the number expected to try a multiple, so that one rare try cannot sway a group.
_CAUTION = 0.1
# The weight that a small group gives to its past, each step: it looks back some twenty steps.
_MEMORY = 0.95


@dataclass(frozen=True)
class Learning:
    """The multiples to choose from, the share who pick one at random, and how fast scores move."""

    multiples: tuple[float, ...]
    exploration: float
    rate: float

    @cached_property
    def options(self) -> Floats:
        """The multiples, as an array."""
        return np.array(self.multiples)


def buyers_learning(multiples: list[float], exploration: float) -> Learning:
    """A buyer may also bid its whole reservation price, which is an infinite multiple."""
    return Learning((*multiples, inf), exploration, rate=0.3)


SELLERS_LEARNING = Learning((0.0, *MULTIPLES[:-1]), exploration=0.002, rate=1.0)
"""The multiple 0 lists at the reserve."""


def capped_bid(reservation_price: Floats, price: Floats, multiple: Floats) -> Floats:
    """min(R, m·P). An infinite m gives R even where the price is 0."""
    bid: Floats = np.minimum(reservation_price, multiple * np.maximum(price, 5e-324))
    return bid


def pick(chances: Floats, draw: float) -> int:
    """The option that a draw from 0 to 1 falls on."""
    option = 0
    total = 0.0
    for each in range(len(chances) - 1):
        total += chances[each]
        option += int(total <= draw)
    return option


class Outcomes(NamedTuple):
    """How some learners fared: a value for each in each field."""

    choice: Ints
    earned: Floats
    usual: Floats
    """What it would have earned at the published price, whatever its choice."""
    chance: Floats = np.empty(0)
    """That with which it made its choice. Only sellers, who chose long ago, have this."""
    listed_at: Floats = np.empty(0)


class _Sums(NamedTuple):
    """Over learners: how many they were, what they earned, and what they usually would have."""

    learners: Floats
    earned: Floats
    usual: Floats


class Learners:
    """What each group has learnt. `scores` and `chances` are by group, market and multiple.

    A learner's choice is its position in the flattened `scores`.
    """

    def __init__(self, learning: Learning, is_small: Flags) -> None:
        shape = len(is_small), len(MARKETS)
        self.scores = np.zeros((*shape, len(learning.multiples)))
        self.chances = np.empty_like(self.scores)
        self._past = _Sums(np.zeros(shape), np.zeros(shape), np.zeros(shape))
        self.adopt(learning, is_small)

    def adopt(self, learning: Learning, is_small: Flags) -> None:
        """Go on under other terms, with the same multiples.

        A group that `is_small` has too few in a step to compare them with each other. It compares
        them with those of the last steps as well.
        """
        self.learning = learning
        self._memory = np.where(is_small, _MEMORY, 0.0)
        self.explore(learning.exploration)

    def explore(self, share: float) -> None:
        """Until they next learn, this share of the learners picks at random."""
        _logit(self.scores, share, self.chances)

    def choose(self, group: Ints, is_contested: Flags, draws: Floats) -> tuple[Ints, Floats]:
        """The choice of each of some learners, and its multiple."""
        return _choose(self.chances, self.learning.options, group, is_contested, draws)

    def learn(self, outcomes: Outcomes) -> Ints:
        """Take in a step's outcomes. Gives how many had made each choice."""
        *sums, chances = _add_up(outcomes[:], self.chances)
        by_choice = _Sums(*sums)
        rate = self.learning.rate
        _reinforce(self.scores, chances, by_choice[:], self._past[:], self._memory, rate)
        self.explore(self.learning.exploration)
        return by_choice.learners.astype(np.int64)


@compiled
def _logit(scores: Floats, exploration: float, chances: Floats) -> None:
    options = scores.shape[2]
    for group, market in np.ndindex(scores.shape[:2]):
        best = scores[group, market].max()
        total = 0.0
        for option in range(options):
            chances[group, market, option] = np.exp(scores[group, market, option] - best)
            total += chances[group, market, option]
        for option in range(options):
            share = chances[group, market, option] / total
            chances[group, market, option] = (1 - exploration) * share + exploration / options


@compiled
def _choose(
    chances: Floats, options: Floats, group: Ints, is_contested: Flags, draws: Floats
) -> tuple[Ints, Floats]:
    choice = np.empty(len(draws), np.int64)
    multiple = np.empty(len(draws))
    for learner in range(len(draws)):
        market = int(is_contested[learner])
        option = pick(chances[unsigned(group[learner]), market], draws[learner])
        choice[learner] = (group[learner] * len(MARKETS) + market) * len(options) + option
        multiple[learner] = options[unsigned(option)]
    return choice, multiple


@compiled
def _add_up(outcomes_fields: Any, chances: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The fields of `_Sums` by group, market and multiple, and the mean chance of each choice."""
    outcomes = Outcomes(*outcomes_fields)
    count = np.zeros(chances.size)
    earned = np.zeros(chances.size)
    usual = np.zeros(chances.size)
    chance = np.zeros(chances.size)
    for learner, choice in enumerate(outcomes.choice):
        count[unsigned(choice)] += 1
        earned[unsigned(choice)] += outcomes.earned[learner]
        usual[unsigned(choice)] += outcomes.usual[learner]
        if len(outcomes.chance):
            chance[unsigned(choice)] += outcomes.chance[learner]
    for choice, at_present in enumerate(chances.ravel()):
        chance[choice] = chance[choice] / count[choice] if chance[choice] else at_present
    shape = chances.shape
    return count.reshape(shape), earned.reshape(shape), usual.reshape(shape), chance.reshape(shape)


@compiled
def _reinforce(
    scores: Floats,
    chances: Floats,
    step_sums: tuple[Floats, Floats, Floats],
    past_sums: tuple[Floats, Floats, Floats],
    memory: Floats,
    rate: float,
) -> None:
    """A score gains what its learners earned above the rest, over the number expected to try it."""
    step = _Sums(*step_sums)
    past = _Sums(*past_sums)
    for own in np.ndindex(scores.shape[:2]):
        count = step.learners[own].sum()
        if not count:
            continue
        kept = memory[own[0]]
        past.learners[own] = count + kept * past.learners[own]
        past.earned[own] = step.earned[own].sum() + kept * past.earned[own]
        past.usual[own] = step.usual[own].sum() + kept * past.usual[own]
        unit = max(past.earned[own], past.usual[own]) / past.learners[own]
        for option in range(scores.shape[2] if unit > 0 else 0):
            if past.usual[own] > 0:
                share = step.usual[own][option] / past.usual[own]
            else:
                share = step.learners[own][option] / past.learners[own]
            above = (step.earned[own][option] - past.earned[own] * share) / unit
            expected = count * chances[own][option] + _CAUTION
            scores[own][option] = (1 - _FADING) * scores[own][option] + rate * above / expected
