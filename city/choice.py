"""Where buyers look: each picks a place with a chance in proportion to its utility there."""

from typing import NamedTuple

import numpy as np

from market.numerics.arrays import Floats, Ints, Words
from market.numerics.compiling import compiled, unsigned
from market.numerics.nonzero import count_below
from market.numerics.streams import random_fractions

NOWHERE = -1
"""The place of a buyer who can afford none."""
_TRIES = 32
_DRAWS_AT_ONCE = 512
_TOO_SMALL = 1e-200


@compiled
def pick_places(
    weights: Floats, counts: Ints, chance: Words, priced_out: Ints
) -> tuple[Ints, Ints]:
    """π: each of `counts[k]` buyers picks a place with a chance in proportion to `weights[k]`.

    Gives the class and the place of those who did, and fills in by class how many could not.
    """
    draws = random_fractions(chance, counts.sum())
    cumulative = np.empty(weights.shape[1])
    buyer_class = np.empty(len(draws), np.int64)
    place = np.zeros(len(draws), np.int64)
    buyers = 0
    for k in range(len(counts)):
        total = 0.0
        for each in range(len(cumulative) if counts[k] else 0):
            total += weights[k, each]
            cumulative[each] = total
        priced_out[k] = 0 if total > 0 else counts[k]
        if total > 0:
            for each in range(len(cumulative)):
                cumulative[each] /= total
            first = buyers
            buyers += counts[k]
            for buyer in range(first, buyers):
                buyer_class[unsigned(buyer)] = k
            _find_first_above(cumulative, draws, place, first, buyers)
    return buyer_class[:buyers], place[:buyers]


def _find_first_above(rising: Floats, values: Floats, found: Ints, first: int, end: int) -> None:
    """Binary searches in step, and without a branch, which random values would send astray."""
    size = len(rising)
    while size > 1:
        half = size >> 1
        for each in range(unsigned(first), unsigned(end)):
            found[each] += half * (rising[unsigned(found[each] + half - 1)] <= values[each])
        size -= half


class Menu(NamedTuple):
    """The places from the cheapest to the dearest, as each class sees them: a row for each."""

    cost: Floats
    """The price, with tax and duty."""
    log_weight: Floats
    """The logarithm of the part of a place's weight that does not hang on a buyer's budget."""
    exponent: float
    """That of the money left over, in the rest of the weight."""


@compiled
def pick_by_budget(menu: Menu, buyer_class: Ints, budget: Floats, chance: Words) -> Ints:
    """Each buyer's place on the menu, picked in proportion to weight·(budget - cost)^exponent.

    By rejection, so that no buyer weighs every place: it draws one that it can afford by weight
    alone, and keeps it with a chance that falls with the money left there.
    """
    picked = np.empty_like(buyer_class)
    draws = np.empty(0)
    used = 0
    known = -1  # The class whose `cost` and running `total` of weights are at hand.
    cost = menu.cost[0]
    total = np.empty(0)
    for buyer in range(len(budget)):
        if buyer_class[buyer] != known:
            known = buyer_class[buyer]
            logs = menu.log_weight[known]
            cost = menu.cost[known]
            total = np.exp(logs - max(logs.max(), -1e300)).cumsum()
        if used + 2 * _TRIES >= len(draws):
            draws = random_fractions(chance, _DRAWS_AT_ONCE)
            used = 0
        most = budget[buyer]
        choice = NOWHERE
        affordable = count_below(cost, len(cost), most)
        for _ in range(_TRIES if affordable and total[affordable - 1] > _TOO_SMALL else 0):
            place = count_below(total, affordable - 1, (1 - draws[used]) * total[affordable - 1])
            left = (most - cost[place]) / (most - cost[0])
            draw = draws[used + 1]
            used += 2
            if draw * draw < left if menu.exponent == 0.5 else draw < left**menu.exponent:
                choice = place
                break
        if choice == NOWHERE and affordable:
            logs = menu.log_weight[known, :affordable] + menu.exponent * np.log(
                most - cost[:affordable]
            )
            choice = _pick_by_logarithm(logs, draws[used])
            used += 1
        picked[buyer] = choice
    return picked


def _pick_by_logarithm(logs: Floats, draw: float) -> int:
    if logs.max() == -np.inf:
        return NOWHERE
    total = np.exp(logs - logs.max()).cumsum()
    return count_below(total, len(total) - 1, (1 - draw) * total[-1])
