"""Student's interval for a mean."""

from typing import Any, NamedTuple

import numpy as np

from market.numerics.arrays import Floats


def margin_of_error(deviation: Any, count: Any, simultaneous: int = 1) -> Any:
    """Half the 95% interval of a mean of `count` values, for numbers, arrays or frames.

    It is widened (Bonferroni) to hold for `simultaneous` means at once. One value gives NaN.
    """
    from scipy.special import stdtrit

    return stdtrit(count - 1, 1 - 0.025 / simultaneous) * deviation / np.sqrt(count)


class Interval(NamedTuple):
    """A mean, and the ends of its interval."""

    mean: Floats
    low: Floats
    high: Floats


def estimate(samples: Floats, simultaneous: int = 1) -> Interval:
    """Student's 95% interval, widened (Bonferroni) to hold for `simultaneous` of them at once.

    Samples lie along the first axis. One has no interval, and gives NaN.
    """
    count, mean = len(samples), samples.mean(axis=0)
    if count < 2:
        return Interval(mean, mean * np.nan, mean * np.nan)
    half = margin_of_error(samples.std(axis=0, ddof=1), count, simultaneous)
    return Interval(mean, mean - half, mean + half)
