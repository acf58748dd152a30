"""Ratios of means, as a value per seed. Seeds are always the first axis."""

from market.numerics.arrays import Floats


class NoEstimateError(Exception):
    """There is nothing to judge or draw. The message says why."""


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
