"""Income inequality, and segregation by income."""

import warnings
from math import nan
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import Legendre, legvander
from numpy.typing import ArrayLike

from market.arguments import names_wrong_types
from market.numerics.arrays import Floats

METHODS = ("ranks", "polynomial")
LEAST_RISE = 1e-7
"""Dividing by a smaller share of a place would lose digits."""

# 2∫E(p)·P_n(2p-1)dp over [0, 1], for the Legendre polynomials P_0 to P_4.
_ENTROPY_MOMENTS = np.array([1, 0, -1 / 6, 0, -1 / 90])
_FEWEST_BOUNDARIES = 3
# The figure is a weighted sum of H(p) at the boundaries. Weights that are all positive add up to
# 1; where the fit reaches far beyond the boundaries, their sizes add up to much more.
_MOST_GAIN = 5
_ROUNDING = 1e-9
_TINY = np.finfo(float).tiny


class SegregationEstimate(NamedTuple):
    value: float | None
    """None if it cannot be right."""
    caveat: str | None = None
    """Why not to rely on it. Up to its colon, the text holds no figure."""


@names_wrong_types
def gini(incomes: ArrayLike, counts: ArrayLike) -> float:
    """G: half the mean difference between two households' incomes, over the mean income.

    >>> gini([1, 3], [5, 5])
    0.25
    """
    income = np.asarray(incomes, float)
    count = np.asarray(counts, float)
    if income.ndim != 1 or income.shape != count.shape:
        raise ValueError("incomes and counts must be lists of one length")
    if not (np.all(income >= 0) and np.all(count >= 0) and 0 < income @ count < np.inf):
        raise ValueError("incomes and counts must be finite and 0 or more, with some income in all")
    differences = np.abs(income[:, None] - income)
    return float(count @ differences @ count / (2 * count.sum() * (income @ count)))


@names_wrong_types
def segregation(counts: ArrayLike, method: str = "ranks") -> float:
    """H^R, the rank-order information theory index, of households by place and class.

    A row is a place, and the columns run from the poorest class to the richest. With `ranks`, a
    class shares its band of income ranks evenly and the integral is exact. With `polynomial`
    (Reardon 2011), a quartic is fitted to H(p) at the class boundaries. One class alone gives 0.
    A fit that has too little to stand on gives a warning, and one that leaves [0, 1] NaN as well.

    >>> apart = np.eye(4)
    >>> round(segregation(apart), 9), round(segregation(apart, "polynomial"), 9)
    (0.75, 1.0)
    """
    value, caveat = estimate_segregation(counts, method)
    if caveat:
        warnings.warn(f'{caveat}; use the method "ranks"', stacklevel=3)
    return nan if value is None else value


def estimate_segregation(counts: ArrayLike, method: str) -> SegregationEstimate:
    """As `segregation`, for a caller that passes the caveat on in its own way."""
    if method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    table = np.asarray(counts, float)
    if table.ndim != 2 or not (np.all(table >= 0) and 0 < table.sum() < np.inf):
        raise ValueError("counts must be a table of finite numbers, 0 or more, that are not all 0")
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    if table.shape[1] == 1:
        return SegregationEstimate(0.0)
    poorer = np.zeros((len(table), table.shape[1] + 1))
    np.cumsum(table, axis=1, out=poorer[:, 1:])
    households = poorer[:, -1]
    local_share = poorer / households[:, None]
    weight = households / households.sum()
    if method == "ranks":
        band = table.sum(axis=0) / households.sum()
        return SegregationEstimate(_by_ranks(local_share, weight, band))
    return _by_polynomial(local_share[:, 1:-1], weight)


def by_income(counts: Floats, incomes: Floats) -> Floats:
    """Columns of counts in order of income. Classes with one income are one class."""
    if np.all(incomes[1:] > incomes[:-1]):
        return counts
    merged: Floats = np.einsum("pk,kj->pj", counts, incomes[:, None] == np.unique(incomes))
    return merged


def _over_places(weight: Floats, values: Floats) -> Floats:
    """Not `@`, whose last digit depends on how many threads share the sum."""
    mean: Floats = np.einsum("p,pk->k", weight, values)
    return mean


def entropy(share: Any) -> Any:
    """E(p), in nats."""
    return -_x_log_x(share) - _x_log_x(1 - share)


def entropy_primitive(share: Any) -> Any:
    """The integral of E from 0 to p."""
    return (share - share * _x_log_x(share) + (1 - share) * _x_log_x(1 - share)) / 2


def _x_log_x(x: Any) -> Any:
    return x * np.log(np.maximum(x, _TINY))


def _by_ranks(local_share: Floats, weight: Floats, band: Floats) -> float:
    """Inside a band a place's share below rank p is linear in p, so its entropy has a primitive."""
    primitive = entropy_primitive(local_share)
    rise = np.diff(local_share)
    mean_entropy = entropy(local_share[:, :-1] + rise / 2)
    np.divide(np.diff(primitive), rise, out=mean_entropy, where=rise > LEAST_RISE)
    # The whole city's entropy integrates to 1/2. Rounding alone could take the result below 0.
    return max(0.0, float(1 - 2 * np.sum(_over_places(weight, mean_entropy) * band)))


def _by_polynomial(local_share: Floats, weight: Floats) -> SegregationEstimate:
    boundary = _over_places(weight, local_share)
    city_entropy = entropy(boundary)
    # A class that is all but extinct can round its boundary to 0 or 1, where H(p) is undefined.
    if not (inside := city_entropy > 0).any():
        return SegregationEstimate(0.0)
    if not inside.all():
        return _by_polynomial(local_share[:, inside], weight)
    theil = 1 - _over_places(weight, entropy(local_share)) / city_entropy
    # NumPy squares `w`, so the weights are E(p)². Few boundaries fix only a lower degree.
    degree = min(4, len(boundary) - 1)
    fit, _ = Legendre.fit(boundary, theil, degree, domain=[0, 1], w=city_entropy, full=True)
    moments = _ENTROPY_MOMENTS[: degree + 1]
    value = float(fit.coef @ moments)
    if not -_ROUNDING <= value <= 1 + _ROUNDING:
        side = "above 1" if value > 1 else "below 0"
        return SegregationEstimate(None, f"the polynomial fit has left [0, 1]: no H^R is {side}")
    terms = legvander(2 * boundary - 1, degree) * city_entropy[:, None]
    gain = np.abs(moments @ np.linalg.pinv(terms) * city_entropy).sum()
    return SegregationEstimate(min(max(0.0, value), 1.0), _too_few(boundary, gain))


def _too_few(boundary: Floats, gain: float) -> str | None:
    caveat = "the polynomial fit has too few boundaries between classes to stand on"
    if len(boundary) < _FEWEST_BOUNDARIES:
        return f"{caveat}: it has {len(boundary)}, and needs {_FEWEST_BOUNDARIES}"
    if gain > _MOST_GAIN:
        edges = np.concatenate([[0], boundary, [1]])
        low, high = edges[np.argmax(np.diff(edges)) :][:2]
        return f"{caveat}: none lies between the ranks {low:.2f} and {high:.2f}"
    return None
