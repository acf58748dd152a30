"""The measures of a session, and their means over independent sessions."""

from collections.abc import Iterable, Sequence
from math import isfinite, nan
from typing import NamedTuple

import numpy as np

from market.arguments import names_wrong_types
from market.measures import Round, measure_listed, pool_rounds
from market.numerics.intervals import estimate


class Estimate(NamedTuple):
    """A mean with its 95% Student's t interval, which is NaN for fewer than two sessions."""

    mean: float
    low: float
    high: float
    sessions: int
    """How many sessions had the measure: one with no trade has no price."""


def measure_session(periods: Sequence[Round]) -> dict[str, float]:
    """One figure a measure for a session, with its periods pooled."""
    by_period = measure_listed(periods)
    pooled = pool_rounds(by_period)
    del pooled["tightness"]  # The design fixes it.
    first = {name: pooled[name] for name in ("efficiency", "trade_price")}
    return first | {"volume": float(by_period["volume"].mean())} | pooled


@names_wrong_types
def summarise(sessions: Iterable[Sequence[Round]]) -> dict[str, Estimate]:
    """Each measure over sessions. Periods are not the sample, since a trader may learn in them."""
    measured = [measure_session(periods) for periods in sessions]
    if not measured:
        raise ValueError("there must be at least one session to summarise")
    return {name: _estimate([each[name] for each in measured]) for name in measured[0]}


def _estimate(figures: Sequence[float]) -> Estimate:
    known = [figure for figure in figures if isfinite(figure)]
    interval = map(float, estimate(np.array(known or [nan])))
    return Estimate._make([*interval, len(known)])
