"""From a value per seed to a mean with its interval. Seeds are always the first axis."""

from typing import NamedTuple

import numpy as np

from market.numerics.arrays import Floats
from market.numerics.intervals import margin_of_error


class NoEstimateError(Exception):
    """There is nothing to judge or draw. The message says why."""


class Estimate(NamedTuple):
    mean: Floats
    low: Floats
    high: Floats


def estimate(samples: Floats, simultaneous: int = 1) -> Estimate:
    """Student's 95% interval, widened (Bonferroni) to hold for `simultaneous` of them at once.

    One seed has no interval, and gives NaN.
    """
    seeds, mean = len(samples), samples.mean(axis=0)
    if seeds < 2:
        return Estimate(mean, mean * np.nan, mean * np.nan)
    half = margin_of_error(samples.std(axis=0, ddof=1), seeds, simultaneous)
    return Estimate(mean, mean - half, mean + half)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """A value per seed, whose mean is the ratio of the means and whose spread is that ratio's.

    This is the delta method. The mean of each seed's own ratio would be biased.
    """
    scale = bottom.mean(axis=0)
    of_means = top.mean(axis=0) / scale
    linearised: Floats = of_means + (top - of_means * bottom) / scale
    return linearised


def percent_change(after: Floats, before: Floats) -> Floats:
    """By seed, how far `after` lies above `before`, in %."""
    return 100 * (ratio(after, before) - 1)
