"""How near one mix of incomes is to another, and a statistical baseline to measure it against.

A mix is an array of households by place and bracket.
"""

import numpy as np
from scipy.optimize import minimize_scalar

from market.numerics.arrays import Floats

_MOST_SCALINGS, _CLOSE_ENOUGH = 400, 1e-7
# Where the margins cannot both hold, some factors would otherwise run off to 0 or infinity.
_LEAST_FACTOR = 1e-30
_STEEPEST = 10.0


def gaps(mix: Floats, observed: Floats) -> Floats:
    """The gaps in cumulative shares, by place and boundary. Their squares add up to the distance.

    A place weighs by its households, and a boundary by the city's share of its two brackets.
    """
    sizes, shares = observed.sum(axis=1), observed.sum(axis=0) / observed.sum()
    apart = mix / mix.sum(axis=1, keepdims=True) - observed / sizes[:, None]
    weights = np.outer(sizes / sizes.sum(), (shares[1:] + shares[:-1]) / 2)
    weighted: Floats = apart.cumsum(axis=1)[:, :-1] * np.sqrt(weights)
    return weighted


def distance(mix: Floats, observed: Floats) -> float:
    """The mean squared gap between two mixes."""
    return float(np.sum(gaps(mix, observed) ** 2))


def same_everywhere(observed: Floats) -> Floats:
    """The mix that gives every place the city's shares."""
    return np.outer(observed.sum(axis=1), observed.sum(axis=0) / observed.sum())


def skill(mix: Floats, observed: Floats) -> float | None:
    """1 is exact, and 0 is no better than the city's mix everywhere. None if that is exact."""
    to_beat = distance(same_everywhere(observed), observed)
    return 1 - distance(mix, observed) / to_beat if to_beat > 1e-20 else None


def balance(weights: Floats, rows: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """Factors for the rows and the columns of `weights` that give them these sums."""
    across = np.ones(len(columns))
    for _ in range(_MOST_SCALINGS):
        down = _over(rows, np.einsum("rc,c->r", weights, across))
        reached = np.einsum("rc,r->c", weights, down)
        error, across = np.abs(reached * across - columns).sum(), _over(columns, reached)
        across = np.maximum(across / (across.max() or 1.0), _LEAST_FACTOR)
        if error < _CLOSE_ENOUGH * columns.sum():
            break
    return _over(rows, np.einsum("rc,c->r", weights, across)), across


def _over(wanted: Floats, reached: Floats) -> Floats:
    return np.divide(wanted, reached, out=np.zeros(len(wanted)), where=reached > 1e-200)


def baseline_mix(theta: float, price: Floats, incomes: Floats, flat: Floats) -> Floats:
    """exp(θ · log price · log income), scaled to the margins of `flat`."""
    logs = theta * np.outer(*(np.log(each) - np.log(each).mean() for each in (price, incomes)))
    weights = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -50))
    down, across = balance(weights, flat.sum(axis=1), flat.sum(axis=0))
    mix: Floats = weights * np.outer(down, across * flat.any(axis=0))
    return mix


def best_theta(price: Floats, incomes: Floats, observed: Floats) -> float:
    """The θ that brings the baseline nearest to the observed mix."""
    best = minimize_scalar(
        lambda theta: distance(baseline_mix(theta, price, incomes, observed), observed),
        bounds=(-_STEEPEST, _STEEPEST),
    )
    return float(best.x)
