"""Telling a real advantage under a random rule from a lucky draw."""

from collections.abc import Callable
from fractions import Fraction

# (seeds so far, standard errors above zero): early stages only save time on what is plainly luck.
_STAGES = ((8, 0), (32, 1), (128, 3), (512, 7))


def positive_on_average(sample: Callable[[int], Fraction], after_seed: int) -> bool:
    """Whether the mean of `sample(seed)` over new seeds is at least 7 standard errors above 0.

    A fair rule passes that by luck about once in 10^11 tries, by the normal approximation.
    """
    total = squares = Fraction()
    drawn = 0
    for size, errors in _STAGES:
        for seed in range(after_seed + 1 + drawn, after_seed + 1 + size):
            value = sample(seed)
            total, squares = total + value, squares + value * value
        drawn = size
        variance = (squares - total * total / size) / (size - 1)
        if total <= 0 or total * total < errors**2 * size * variance:
            return False
    return True
