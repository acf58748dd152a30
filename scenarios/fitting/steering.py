"""Attractiveness and demand, given the prices: a run that is steered towards them, step by step.

A city answers so slowly that firm steering would set it swinging. So at first its prices are held:
after each step, the real ones are published in place of its own. Then they are let go and steered
gently, since a price that may wander has another mean.

Prices can be held only where homes are listed often. There, as unsold homes pile up, fewer are left
to be listed. In a slow city only a falling price clears them, so it is steered gently from the
start, and for longer.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from city.state import City
from events.clock import Clock
from events.setup import Regime
from market.numerics.arrays import Flags, Floats
from scenarios.fitting.observed import Margins

# The listing rate below which a city is slow.
_SLOW = 0.05
_BRISK_STEPS, _FEWEST_SLOW_STEPS, _MOST_STEPS = 400, 1200, 20_000
# A run starts unsorted, and must last until each home has been listed about so many times.
_LISTINGS_OF_A_HOME = 8
# The shares of the run after which prices are let go, and after which the demand is averaged.
_LET_GO, _AVERAGED = 0.3, 0.55
# What no demand can put right must not take over the rest: the most that the logs of a place's pull
# A^β and of a bracket's buyers may move.
_FARTHEST_PULL, _FARTHEST_DEMAND = 8.0, 3.0


class Gains(NamedTuple):
    """How far one step's relative error moves the log of what corrects it."""

    place: float
    """Its pull."""
    city: float
    """The number of buyers."""
    bracket: float
    """Its buyers."""
    greatest_error: float
    """In a price. One rich buyer can multiply it, and must not throw the steering off."""


_FIRM = Gains(place=0.1, city=0.1, bracket=0.03, greatest_error=2.0)
_GENTLE = Gains(place=0.015, city=0.015, bracket=0.0045, greatest_error=10.0)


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


class Steered(NamedTuple):
    """The demand, and where steering had gone as far as it may."""

    demand: Demand
    pull_at_limit: Flags
    """By place."""
    buyers_at_limit: bool


def usual_steps(listing_rate: float) -> int:
    """The length of a fitted city's runs, unless the user gives one."""
    if listing_rate >= _SLOW or not listing_rate:
        return _BRISK_STEPS
    return round(min(max(_LISTINGS_OF_A_HOME / listing_rate, _FEWEST_SLOW_STEPS), _MOST_STEPS))


def steer(clock: Clock, start: Demand, margins: Margins, tick: Callable[[], object]) -> Steered:
    """Run the clock to its end, and find the demand that keeps the city at these margins."""
    steps, weight = clock.setup.steps, clock.city.buyers.attractiveness_weight
    listing_rate = clock.city.sellers.listing_rate
    held_steps = _LET_GO * steps if listing_rate >= _SLOW else 0
    gentle = _gentle_gains(listing_rate)
    pull, buyers = np.zeros(len(margins.price)), np.zeros(len(margins.totals))
    changes: list[tuple[float, Regime]] = []
    tried, left_over = [], np.zeros(len(buyers))
    for step in range(1, steps + 1):
        demand = Demand(start.log_attractiveness + pull / weight, start.arrivals * np.exp(buyers))
        tried.append(demand)
        clock.city.places = replace(clock.city.places, log_intrinsic=np.log(demand.attractiveness))
        # Fractions of a buyer are carried over: in a slow city, one more a step moves the price.
        arrivals, left_over = np.divmod(demand.arrivals + left_over, 1)
        changes.append((clock.next_change_time(), _with_arrivals(clock.regime, arrivals)))
        clock.plan_changes(changes)
        clock.advance(step)

        gains = _FIRM if step <= held_steps else gentle
        in_place = np.minimum(clock.city.price / margins.price - 1, gains.greatest_error)
        # A place that cannot be held must not be made up for by missing all the others.
        has_a_say = np.where(np.abs(pull) < _FARTHEST_PULL, 1, 1e-9)
        in_city = np.average(in_place, weights=margins.sizes * has_a_say)
        pull -= gains.place * (in_place - in_city)
        buyers -= gains.city * in_city + gains.bracket * _errors_by_bracket(clock.city, margins)
        pull = pull.clip(-_FARTHEST_PULL, _FARTHEST_PULL)
        buyers = buyers.clip(-_FARTHEST_DEMAND, _FARTHEST_DEMAND)
        if step <= held_steps:
            clock.city.price[:] = margins.price
        tick()
    kept = tried[int(_AVERAGED * steps) :]
    return Steered(
        Demand(*(np.mean(each, axis=0) for each in zip(*kept, strict=True))),
        pull_at_limit=np.abs(pull) > 0.9 * _FARTHEST_PULL,
        buyers_at_limit=bool(np.median(np.abs(buyers)) > 0.9 * _FARTHEST_DEMAND),
    )


def _gentle_gains(listing_rate: float) -> Gains:
    if listing_rate >= _SLOW:
        return _GENTLE
    # The totals by bracket answer only as homes change hands. So does the stock of unsold homes,
    # and with it the city's price, if few buyers are priced out.
    return _GENTLE._replace(
        city=min(_GENTLE.city, listing_rate), bracket=min(_GENTLE.bracket, listing_rate / 2)
    )


def _with_arrivals(regime: Regime, arrivals: Floats) -> Regime:
    buyers = regime.behaviour.buyers
    buyers = replace(buyers, arrivals=np.append(arrivals.astype(int), buyers.arrivals[-1]))
    return replace(regime, behaviour=regime.behaviour._replace(buyers=buyers))


def _errors_by_bracket(city: City, margins: Margins) -> Floats:
    """In each one's share of the households."""
    living = city.households[:, :-1].sum(axis=0)
    share = (living / max(living.sum(), 1) * margins.totals.sum() + 1) / (margins.totals + 1)
    errors: Floats = np.minimum(share - 1, _FIRM.greatest_error)
    return errors
