"""Whether a stretch of a run is steady: its prices, its segregation and its mix of classes."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from city.budgets import reservation_price
from city.inequality import by_income
from city.loops import segregation_by_ranks
from events.recording import Recorder
from market.numerics.arrays import Flags, Floats
from scenarios.spec.plan import Plan

PRICES, SEGREGATION, MIX = WATCHED = ("prices", "segregation", "the mix of classes")
SHORTEST = 10
"""A window of fewer steps has no tenths to compare."""

# A drift is a gap that would matter, and that stands clear of the swings of the later steps.
_LEAST_GAP = {PRICES: 0.03, SEGREGATION: 0.025, MIX: 0.075}
_GAP_OVER_NOISE = 5.0
# A market is frozen if this share of its buyers is priced out, and so few of its asks sell.
_FROZEN_PRICED_OUT, _FROZEN_SOLD = 0.9, 0.01
_ROUNDING = 1e-9


class Levels(NamedTuple):
    """The means of some steps, in the order of `WATCHED`."""

    price: Floats
    segregation: Floats
    shares: Floats


def levels(history: Recorder, inhabited: Flags, start: int, stop: int) -> Levels:
    """Over the steps after `start`, up to `stop`."""
    households = history.households[start:stop].sum(axis=0, dtype=float)
    by_class = households.sum(axis=0)
    segregation = segregation_by_ranks(by_income(households, history.incomes[stop - 1]))
    return Levels(
        np.array([history.price[start:stop, inhabited].mean()]),
        np.array([round(segregation, 12)]),  # Noise around a true 0 would pass for movement.
        by_class / by_class.sum(),
    )


def drifts(history: Recorder, inhabited: Flags, start: int, stop: int) -> dict[str, float]:
    """What moves from the window's first tenth to its second half, and by how much.

    That is a share of the price, a change in H^R, or the share of households whose class differs.
    """
    edges = [start + (stop - start) * tenth // 10 for tenth in range(11)]
    tenths = [levels(history, inhabited, *edges[n : n + 2]) for n in (0, 5, 6, 7, 8, 9)]
    found = {}
    for name, (first, *later) in zip(WATCHED, zip(*tenths, strict=True), strict=True):
        level = np.mean(later, axis=0)
        gap = level - first
        if gap @ gap <= _GAP_OVER_NOISE**2 * np.var(later, axis=0, ddof=1).sum():
            continue
        size = np.abs(gap).sum() / 2 if name == MIX else gap[0]
        if name == PRICES:
            size /= (first[0] + level[0]) / 2
        if abs(size) > _LEAST_GAP[name]:
            found[name] = float(size)
    return found


def is_frozen(history: Recorder, start: int, stop: int) -> bool:
    """Whether buyers stay away, so that nothing sells and no price can come down."""
    arrivals, away, asks, sold = (
        by_step[start:stop].sum()
        for by_step in (history.arrivals, history.priced_out, history.asks, history.trades)
    )
    return bool(away > _FROZEN_PRICED_OUT * arrivals and sold <= _FROZEN_SOLD * asks)


def frozen_places(plan: Plan, history: Recorder, start: int, stop: int) -> int:
    """How many places have traded up to a price that nobody can pay, if enough to matter.

    No buyer ever comes back to one. They add up by accident and too slowly to show as a drift.
    """
    price, untried = history.price[stop - 1], ~history.bids[start:stop].any(axis=0)
    if not untried.any():
        return 0
    frozen = out_of_reach(plan, history, start, stop) & untried
    frozen[frozen] = history.trades[:start, frozen].any(axis=0)
    inhabited = plan.setup.places.dwellings > 0
    others = price[inhabited & ~frozen]
    matters = not others.size or price[inhabited].mean() > others.mean() * (1 + _LEAST_GAP[PRICES])
    # A run goes on past one alone, though `out_of_reach` keeps it from counting as settled.
    return int(frozen.sum()) if matters and frozen.sum() > 1 else 0


def out_of_reach(plan: Plan, history: Recorder, start: int, stop: int) -> Flags:
    """The places that end the window at a price which no buyer can pay, and will stay there.

    Where budgets are spread, "no buyer" is fewer than one of a class in such a window.
    """
    buyers, _, _, shows_lowest_ask = plan.regimes_by(stop)[-1].behaviour
    (coming,), places = buyers.arrivals[:-1].nonzero(), plan.setup.places
    in_window = (buyers.arrivals[coming] * (stop - start)).tolist()
    richest = buyers.own_budgets(
        coming, np.array([NormalDist().inv_cdf(n / (n + 1)) for n in in_window])
    )
    highest = reservation_price(richest, buyers.rates[coming], buyers.duty_bands).max(initial=0)
    dear: Flags = (history.price[stop - 1] >= highest * (1 - _ROUNDING)) & (places.dwellings > 0)
    untried: Flags = history.bids[start:stop].sum(axis=0) == 0
    # The price may fall, or not deter everybody.
    if shows_lowest_ask or buyers.choice is not None or buyers.spread:
        return dear & untried
    visited: Flags = places.dwellings_within(buyers.foreign_radius) * buyers.arrivals[-1] > 0
    return dear & (untried | ~visited)


def sales_at_whole_budget(plan: Plan, history: Recorder, start: int, stop: int) -> int:
    """How often a place's only bidder paid its whole budget, and so set the place's price.

    That shuts its class out until a richer buyer comes. Sooner or later it is one of the richest,
    and the place freezes. So this common event foretells one that may be too rare to have come.
    """
    buyers, _, _, shows_lowest_ask = plan.regimes_by(stop)[-1].behaviour
    if shows_lowest_ask or buyers.choice is not None or buyers.spread:
        return 0  # The price may fall, or not deter everybody.
    alone = (history.bids[start:stop] == 1) & (history.trades[start:stop] == 1)
    if buyers.arrivals[-1]:  # Foreigners come at any price.
        alone &= plan.setup.places.dwellings_within(buyers.foreign_radius) == 0
    prices = history.price[start:stop][alone]
    budgets = np.unique(buyers.reservation_prices[:-1])
    return int((abs(prices[:, None] - budgets) <= _ROUNDING * budgets).sum())


def is_stuck(plan: Plan, history: Recorder, start: int, stop: int) -> bool:
    """Such a city may look steady, but only stays wherever it happened to be."""
    return (
        is_frozen(history, start, stop)
        or not history.trades[start:stop].any()
        or frozen_places(plan, history, start, stop) > 0
    )
