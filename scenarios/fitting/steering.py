"""Attractiveness and demand, given the prices: a run that is steered towards them, step by step."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from city.buyers import Buyers
from events.setup import Regime
from market.numerics.arrays import Floats
from scenarios.fitting.observed import Margins
from scenarios.results.record import start_clock
from scenarios.spec.plan import Plan

# How far one step's error moves the log of a place's pull A^β, of all buyers, and of a bracket's.
_PLACE_GAIN, _CITY_GAIN, _BRACKET_GAIN = 0.1, 0.1, 0.03
# A place or a bracket that no demand can put right must not take over the rest. These are logs.
_FARTHEST_PULL, _FARTHEST_BRACKET = 8.0, 3.0
_MOST_BUYERS_A_DWELLING = 1.0


class Demand(NamedTuple):
    """What steering finds."""

    log_attractiveness: Floats
    arrivals: Floats
    """Buyers a step, by bracket."""


class Steering:
    """A run in which what draws buyers, and how many come, follow the errors in price.

    After each step the real prices are published in place of the run's own. Left to follow its
    own, a city answers so slowly that steering would set it swinging.
    """

    def __init__(self, plan: Plan, seed: int, margins: Margins) -> None:
        self._clock, self._margins = start_clock(plan, seed), margins
        self._changes: list[tuple[float, Regime]] = []
        # Logs of factors on the demand that `steer` is given. They carry over to its next call.
        self._places, self._brackets = np.zeros(len(margins.price)), np.zeros(len(margins.totals))
        self._city = 0.0

    def steer(
        self, buyers: Buyers, start: Demand, steps: int, tick: Callable[[], object]
    ) -> tuple[Demand, Floats]:
        """Go on for so many steps. Gives the demand and the mix, averaged over the later ones."""
        clock, first, tried = self._clock, self._clock.recorder.done, []
        most = np.log(_MOST_BUYERS_A_DWELLING * self._margins.sizes.sum() / start.arrivals.sum())
        for step in range(first + 1, first + steps + 1):
            self._city = min(self._city, most)
            demand = Demand(
                start.log_attractiveness + self._places / buyers.attractiveness_weight,
                start.arrivals * np.exp(self._city + self._brackets),
            )
            self._impose(buyers, demand)
            clock.advance(step)
            self._correct()
            tried.append(demand)
            tick()
        skipped = steps // 3
        means = (np.mean(each, axis=0) for each in zip(*tried[skipped:], strict=True))
        households = clock.recorder.households[first + skipped : first + steps, :, :-1]
        return Demand(*means), households.mean(axis=0)

    def _impose(self, buyers: Buyers, demand: Demand) -> None:
        clock, regime = self._clock, self._clock.regime
        arrivals = np.append(demand.arrivals.round().astype(int), buyers.arrivals[-1])
        behaviour = regime.behaviour._replace(buyers=replace(buyers, arrivals=arrivals))
        log_intrinsic = np.log(attractiveness_of(demand))
        clock.city.places = replace(clock.city.places, log_intrinsic=log_intrinsic)
        self._changes.append((clock.next_change_time(), replace(regime, behaviour=behaviour)))
        clock.plan_changes(self._changes)

    def _correct(self) -> None:
        city, margins = self._clock.city, self._margins
        errors = np.minimum(city.price / margins.price - 1, 1.0)
        city.price[:] = margins.price
        common = float(np.average(errors, weights=margins.sizes))
        self._city -= _CITY_GAIN * common
        self._places -= _PLACE_GAIN * (errors - common)
        self._places.clip(-_FARTHEST_PULL, _FARTHEST_PULL, out=self._places)
        living = city.households[:, :-1].sum(axis=0)
        excess = (living / max(living.sum(), 1) * margins.totals.sum() + 1) / (margins.totals + 1)
        self._brackets -= _BRACKET_GAIN * np.minimum(excess - 1, 1.0)
        self._brackets.clip(-_FARTHEST_BRACKET, _FARTHEST_BRACKET, out=self._brackets)


def attractiveness_of(demand: Demand) -> Floats:
    """Each place's intrinsic attractiveness, where the median place has 1."""
    logs = demand.log_attractiveness - np.median(demand.log_attractiveness)
    attractiveness: Floats = np.exp(logs.clip(-100, 100))
    return attractiveness
