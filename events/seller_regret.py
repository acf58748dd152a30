"""How much more learning sellers could have earned, found by an experiment on a copy of the city.

On the copy nobody learns, and a small random share of listings tries each list price.
"""

from math import ceil

import numpy as np

from city.homes import Homes
from city.learning import MARKETS, NO_CHOICE, Outcomes
from city.sellers import usual_earnings
from events.clock import Clock
from events.recording import Recorder
from market.numerics.arrays import Floats, Records, joined

SELLERS_ENOUGH = 0.05
"""Sellers have got far enough at this regret."""

_TRYING = 0.2
"""The share of listings that pick their list price at random."""
_STEPS = (40, 80, 160, 320, 640, 1280)
"""The experiment ends after the first of these at which its regret lies two standard errors from
`SELLERS_ENOUGH`, or rests on `_MANY_LISTINGS`."""
_MANY_LISTINGS = 50_000
_LONGEST_FOLLOWED = 100
"""A listing that is unsold after so many steps counts as having earned nothing."""
_FEWEST_TRIES = 30


def seller_regret(clock: Clock) -> float | None:
    """What the best list price in each state of the market would have earned sellers more.

    It is for the city as it stands, and None unless its sellers learn and enough of them list.
    """
    known = clock.recorder.seller_regret
    step = clock.recorder.done
    if clock.city.learning_sellers is not None and step not in known:
        try:
            known[step] = _experiment(clock)
        except Exception as error:  # A user's code may be unable to go beyond the end of its run.
            known[step] = None
            why = f"its experiment, beyond the run's end, met {error!r}"
            clock.recorder.why_no_seller_regret = why
    return known.get(step)


def _experiment(clock: Clock) -> float | None:
    def note(sales: Records, withdrawals: Records) -> None:
        ended.append(copy.city.sellers_outcomes(sales, withdrawals))

    begins = clock.recorder.done
    followed = ceil(min(clock.city.sellers.withdraw_after, _LONGEST_FOLLOWED))
    last_step = begins + _STEPS[-1] + followed
    ended: list[Outcomes] = []
    recorder = Recorder(last_step, *clock.city.households.shape, on_listings=note)
    recorder.done = begins
    copy = clock.copy_for_trial(last_step, recorder)
    copy.is_learning_frozen = True
    copy.city.homes.list_choice[:] = NO_CHOICE  # Those on sale already are no part of it.
    assert copy.city.learning_sellers is not None
    (learnt,) = copy.city.learning_sellers.chances.copy()
    copy.city.learning_sellers.explore(_TRYING)
    for steps in _STEPS:
        copy.advance(begins + steps + followed)
        listings = joined(*ended, _unsold(copy.city.homes))
        counts = listings.listed_at <= begins + steps
        outcomes = Outcomes._make(column[counts] for column in listings)
        regret, error = _estimate(outcomes, learnt)
        is_clear = regret is not None and abs(regret - SELLERS_ENOUGH) > 2 * error
        if is_clear or counts.sum() > _MANY_LISTINGS:
            break
    return regret


def _unsold(homes: Homes) -> Outcomes:
    unsold = homes.listed & (homes.list_choice != NO_CHOICE)
    return Outcomes(
        choice=homes.list_choice[unsold],
        earned=np.zeros(unsold.sum()),
        usual=usual_earnings(homes.reserve[unsold], homes.market_price[unsold]),
        chance=homes.chance[unsold],
        listed_at=homes.listed_at[unsold],
    )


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
