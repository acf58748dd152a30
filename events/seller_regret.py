"""How much more learning sellers could have earned, found by an experiment on a copy of the city.

On the copy nobody learns, and a small random share of listings tries each list price.
"""

from math import ceil

import numpy as np

from city.learning import MARKETS, Outcomes
from city.sellers import usual_earnings
from events.clock import Clock
from events.recording import Recorder
from market.numerics.arrays import Floats, Records, joined

SELLERS_ENOUGH = 0.05
"""Sellers have got far enough at this regret."""

_TRYING = 0.2
"""The share of listings that pick their list price at random."""
_STEPS_AT_ONCE = 50
_MOST_STEPS = 1_000
_LONGEST_FOLLOWED = 100
"""A listing that is unsold after so many steps counts as having earned nothing."""
_MOST_LISTINGS = 200_000
_FEWEST_TRIES = 30


def seller_regret(clock: Clock) -> float | None:
    """What the best list price in each state of the market would have earned sellers more.

    It is for the city as it stands, and None unless its sellers learn and enough of them list.
    """
    known = clock.recorder.seller_regret
    step = clock.recorder.done
    if clock.city.learning_sellers is not None and step not in known:
        known[step] = _Experiment(clock).run()
    return known.get(step)


class _Experiment:
    """It goes on until its regret lies two standard errors from `SELLERS_ENOUGH`, or too long."""

    def __init__(self, clock: Clock) -> None:
        self._begins = clock.recorder.done
        self._followed = ceil(min(clock.city.sellers.withdraw_after, _LONGEST_FOLLOWED))
        steps = self._begins + self._followed + _MOST_STEPS
        recorder = Recorder(steps, *clock.city.households.shape, on_listings=self._note)
        recorder.done = self._begins
        self._clock = clock.copy_for_trial(steps, recorder)
        self._clock.is_learning_frozen = True
        self._first_id = clock.next_id
        learners = self._clock.city.learning_sellers
        assert learners is not None
        (self._learnt,) = learners.chances.copy()
        learners.explore(_TRYING)
        self._ended: list[tuple[Outcomes, Floats]] = []
        """Each step's listings that began on the copy, and when each of those began."""

    def run(self) -> float | None:
        regret = None
        for steps in range(_STEPS_AT_ONCE, _MOST_STEPS + 1, _STEPS_AT_ONCE):
            self._clock.advance(self._begins + steps + self._followed)
            outcomes = self._outcomes(listed_by=self._begins + steps)
            regret, error = _estimate(outcomes, self._learnt)
            is_clear = regret is not None and abs(regret - SELLERS_ENOUGH) > 2 * error
            if is_clear or len(outcomes.choice) > _MOST_LISTINGS:
                break
        return regret

    def _note(self, sales: Records, withdrawals: Records) -> None:
        sales = sales[sales["ask_id"] >= self._first_id]
        withdrawals = withdrawals[withdrawals["ask_id"] >= self._first_id]
        outcomes, _ = self._clock.city.sellers_outcomes(sales, withdrawals)
        self._ended.append((outcomes, np.append(sales["listed_at"], withdrawals["listed_at"])))

    def _outcomes(self, listed_by: float) -> Outcomes:
        """Of all listings that began on the copy by that time, whether or not they have ended."""
        homes = self._clock.city.homes
        unsold = homes.listed & (homes.ask_id >= self._first_id) & (homes.listed_at <= listed_by)
        usual = usual_earnings(homes.reserve[unsold], homes.market_price[unsold])
        found = Outcomes(homes.list_choice[unsold], np.zeros(len(usual)), usual)
        by_step = [outcomes for outcomes, _ in self._ended]
        ended = Outcomes._make(map(np.concatenate, zip(*by_step, strict=True)))
        counts = np.concatenate([listed_at for _, listed_at in self._ended]) <= listed_by
        return joined(found, Outcomes._make(column[counts] for column in ended))


def _estimate(outcomes: Outcomes, learnt: Floats) -> tuple[float | None, float]:
    """The regret of sellers who list by the chances `learnt`, and its standard error.

    The best of ten noisy means is too high. So each half of the listings picks the best list price,
    and the other half says what that earns.
    """
    options = learnt.shape[1]
    gain = variance = earned = 0.0
    for market in range(len(MARKETS)):
        here = outcomes.choice // options == market
        option = outcomes.choice[here] % options
        half = np.arange(len(option)) % 2
        tries = np.bincount(half * options + option, minlength=2 * options).reshape(2, options)
        if 2 * tries.min() < _FEWEST_TRIES:  # Too rare a state to say anything of.
            continue
        values = _without_luck_of_reserve(outcomes.earned[here], outcomes.usual[here])
        means = np.bincount(half * options + option, values).reshape(2, options) / tries
        spread = np.bincount(option, (values - means[half, option]) ** 2) / tries.sum(axis=0)
        for picks, judges in ((0, 1), (1, 0)):
            contrast = (np.arange(options) == means[picks].argmax()) - learnt[market]
            gain += len(values) / 2 * (contrast * means[judges]).sum()
            variance += (len(values) / 2) ** 2 * (contrast**2 * spread / tries[judges]).sum()
            earned += len(values) / 2 * (learnt[market] * means[judges]).sum()
    if earned <= 0:
        return (1.0 if gain > 0 else None), 0.0
    return float(max(gain, 0.0) / earned), float(np.sqrt(variance) / earned)


def _without_luck_of_reserve(earned: Floats, usual: Floats) -> Floats:
    """A low reserve earns more at any list price. Taking that out leaves far less noise."""
    beyond = usual - usual.mean()
    slope = (beyond * earned).sum() / ((beyond**2).sum() or 1.0)
    adjusted: Floats = earned - slope * beyond
    return adjusted
