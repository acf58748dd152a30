"""Attractiveness and demand, given the prices: a run that is steered towards them, step by step.

A city answers so slowly that firm steering would set it swinging. So at first its prices are held:
after each step, the real ones are published in place of its own. Then they are let go and steered
gently, since a price that may wander has another mean.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from city.state import City
from events.clock import Clock
from events.setup import Regime
from market.numerics.arrays import Floats
from scenarios.fitting.observed import Margins

# The shares of the run after which prices are let go, and after which the demand is averaged.
_LET_GO, _AVERAGED = 0.3, 0.55
# How far one step's relative error moves the log of a place's pull A^β, of the number of buyers,
# and of a bracket's buyers. Once prices are let go, only a share of that.
_PLACE_GAIN, _CITY_GAIN, _BRACKET_GAIN, _GENTLY = 0.1, 0.1, 0.03, 0.15
# What no demand can put right must not take over the rest: the most that those logs may move.
_FARTHEST_PULL, _FARTHEST_DEMAND = 8.0, 3.0
_GREATEST_ERROR = 2.0


class Demand(NamedTuple):
    """What steering finds."""

    log_attractiveness: Floats
    arrivals: Floats
    """Buyers a step, by bracket."""

    @property
    def attractiveness(self) -> Floats:
        """Each place's intrinsic attractiveness, where the median place has 1."""
        logs = self.log_attractiveness - np.median(self.log_attractiveness)
        attractiveness: Floats = np.exp(logs.clip(-100, 100))
        return attractiveness


def steer(clock: Clock, start: Demand, margins: Margins, tick: Callable[[], object]) -> Demand:
    """Run the clock to its end, and give the demand that keeps the city at these margins."""
    steps, weight = clock.setup.steps, clock.city.buyers.attractiveness_weight
    pull, buyers = np.zeros(len(margins.price)), np.zeros(len(margins.totals))
    changes: list[tuple[float, Regime]] = []
    tried = []
    for step in range(1, steps + 1):
        demand = Demand(start.log_attractiveness + pull / weight, start.arrivals * np.exp(buyers))
        tried.append(demand)
        clock.city.places = replace(clock.city.places, log_intrinsic=np.log(demand.attractiveness))
        changes.append((clock.next_change_time(), _with_arrivals(clock.regime, demand.arrivals)))
        clock.plan_changes(changes)
        clock.advance(step)

        in_place, in_city, in_bracket = _errors(clock.city, margins)
        if is_held := step <= _LET_GO * steps:
            clock.city.price[:] = margins.price
        firmness = 1.0 if is_held else _GENTLY
        pull -= firmness * _PLACE_GAIN * in_place
        buyers -= firmness * (_CITY_GAIN * in_city + _BRACKET_GAIN * in_bracket)
        pull = pull.clip(-_FARTHEST_PULL, _FARTHEST_PULL)
        buyers = buyers.clip(-_FARTHEST_DEMAND, _FARTHEST_DEMAND)
        tick()
    kept = tried[int(_AVERAGED * steps) :]
    return Demand(*(np.mean(each, axis=0) for each in zip(*kept, strict=True)))


def _with_arrivals(regime: Regime, arrivals: Floats) -> Regime:
    buyers = regime.behaviour.buyers
    buyers = replace(buyers, arrivals=np.append(arrivals.round().astype(int), buyers.arrivals[-1]))
    return replace(regime, behaviour=regime.behaviour._replace(buyers=buyers))


def _errors(city: City, margins: Margins) -> tuple[Floats, float, Floats]:
    """In each place's price beyond the city's, in the city's, and in each bracket's share."""
    in_price = np.minimum(city.price / margins.price - 1, _GREATEST_ERROR)
    in_city = float(np.average(in_price, weights=margins.sizes))
    living = city.households[:, :-1].sum(axis=0)
    share = (living / max(living.sum(), 1) * margins.totals.sum() + 1) / (margins.totals + 1)
    return in_price - in_city, in_city, np.minimum(share - 1, _GREATEST_ERROR)
