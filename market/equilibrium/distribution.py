"""The distribution of one side's values or costs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import isfinite, nan
from typing import Any

import numpy as np

from market.numerics.arrays import Floats
from market.orders import as_float

# The share that is cut from a tail with no end.
_TAIL = 1e-4
# Squares of values stay finite and above 0, and a range holds many distinct floats.
_LARGEST, _SMALLEST, _NARROWEST = 1e100, 1e-100, 1e-9
_POINTS = 2049


@dataclass(frozen=True, eq=False)
class Distribution:
    """A table of quantiles: `ranks` rise from 0 to 1."""

    ranks: Floats
    values: Floats

    def at(self, ranks: Floats) -> Floats:
        """The quantiles."""
        return np.interp(ranks, self.ranks, self.values)

    def rank(self, values: Floats) -> Floats:
        """The share of traders below each value."""
        return np.interp(values, self.values, self.ranks)

    def spread_ranks(self, count: int) -> Floats:
        """Ranks from 0 to 1 that leave no wide gap, either in rank or in value."""
        blend = self.ranks + (self.values - self.low) / (self.high - self.low or 1)
        return np.interp(np.linspace(0, blend[-1], count), blend, self.ranks)

    @property
    def low(self) -> float:
        """The lowest value."""
        return float(self.values[0])

    @property
    def high(self) -> float:
        """The highest value."""
        return float(self.values[-1])

    @property
    def is_one_number(self) -> bool:
        """Whether all traders have the same value."""
        return self.low == self.high


# For each family: its parameters, what they must satisfy, and the same in SciPy's terms.
_FAMILIES: Mapping[str, tuple[str, str, Callable[..., bool], Callable[..., Any]]] = {
    "uniform": (
        "LOW,HIGH",
        "0 <= LOW < HIGH",
        lambda low, high: 0 <= low < high,
        lambda stats, low, high: stats.uniform(low, high - low),
    ),
    "normal": (
        "MEAN,SD",
        "MEAN >= 0 and SD > 0",
        lambda mean, sd: mean >= 0 and sd > 0,
        lambda stats, mean, sd: stats.norm(mean, sd),
    ),
    "lognormal": (
        "MEDIAN,SIGMA",
        "MEDIAN > 0 and SIGMA > 0",
        lambda median, sigma: median > 0 and sigma > 0,
        lambda stats, median, sigma: stats.lognorm(sigma, scale=median),
    ),
    "exponential": (
        "MEAN",
        "MEAN > 0",
        lambda mean: mean > 0,
        lambda stats, mean: stats.expon(scale=mean),
    ),
    "triangular": (
        "LOW,MODE,HIGH",
        "0 <= LOW <= MODE <= HIGH and LOW < HIGH",
        lambda low, mode, high: 0 <= low <= mode <= high and low < high,
        lambda stats, low, mode, high: stats.triang((mode - low) / (high - low), low, high - low),
    ),
    "beta": (
        "A,B",
        "A > 0 and B > 0",
        lambda a, b: a > 0 and b > 0,
        lambda stats, a, b: stats.beta(a, b),
    ),
}


def as_distribution(given: object, what: str) -> Distribution:
    """From one number, text such as "uniform:0,1", or a continuous distribution of SciPy's.

    It is cut at 0, and a tail with no end loses its last 0.01%.

    >>> as_distribution("triangular:10,10,30", "values").at(np.array([0, 0.75, 1])).round(3)
    array([10., 20., 30.])
    """
    if isinstance(given, str) and ":" in given:
        return _tabulate(_parse(given, what), what)
    if hasattr(given, "ppf") and hasattr(given, "pdf"):
        return _tabulate(given, what)
    number = _number(given) if isinstance(given, str) else as_float(given)
    if not number >= 0:
        raise _unknown(given, what)
    if number > _LARGEST:
        raise ValueError(f"{what} must be at most {_LARGEST:g}, not {given!r}")
    return Distribution(np.array([0.0, 1.0]), np.array([number, number]))


def _parse(text: str, what: str) -> Any:
    from scipy import stats

    name, _, listed = text.partition(":")
    if (name := name.strip().lower()) not in _FAMILIES:
        raise _unknown(text, what)
    parameters, condition, holds, make = _FAMILIES[name]
    numbers = [_number(word) for word in listed.split(",")]
    if len(numbers) != len(parameters.split(",")) or not all(map(isfinite, numbers)):
        raise ValueError(f"{what}: write {name}:{parameters} in finite numbers, not {text!r}")
    if not holds(*numbers):
        raise ValueError(f"{what}: {name}:{parameters} needs {condition}, not {text!r}")
    return make(stats, *numbers)


def _tabulate(law: Any, what: str) -> Distribution:
    # The points crowd towards the ends, where quantiles change fastest.
    ranks = (1 - np.cos(np.linspace(0, np.pi, _POINTS))) / 2
    with np.errstate(all="ignore"):
        first = max(float(law.cdf(0)), 0.0 if isfinite(law.ppf(0)) else _TAIL)
        last = 1.0 if isfinite(law.ppf(1)) else 1 - _TAIL
        values = np.maximum(law.ppf(np.minimum(first + (last - first) * ranks, last)), 0.0)
    low, high = values[0], values[-1]
    if not (first < last and _SMALLEST <= high <= _LARGEST and np.isfinite(values).all()):
        raise ValueError(f"the highest of {what} must be from {_SMALLEST:g} to {_LARGEST:g}")
    if high - low < _NARROWEST * high:
        raise ValueError(f"{what} hardly vary, from {low:.12g} to {high:.12g}: give one number")
    return Distribution(ranks, values)


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return nan


def _unknown(given: object, what: str) -> ValueError:
    forms = " | ".join(f"{name}:{parameters}" for name, (parameters, *_) in _FAMILIES.items())
    return ValueError(f"{what} must be one number, 0 or more, or one of {forms}; not {given!r}")
