"""How near one mix of incomes is to another, and a statistical baseline to measure it against.

A mix is an array of households by place and bracket.
"""

import numpy as np
from scipy.optimize import minimize_scalar

from market.numerics.arrays import Floats

_SCALINGS, _STEEPEST = 300, 10.0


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


def balance(weights: Floats, rows: Floats, columns: Floats, times: int) -> tuple[Floats, Floats]:
    """Scale the rows and the columns of `weights` to these sums, in turn, so many `times`.

    Each row and column needs a weight above 0. Gives the result, whose columns are right,
    and the columns' factors.
    """
    across = columns
    for _ in range(times):
        across = np.maximum(across / across.max(), 1e-50)
        down = rows / np.einsum("rc,c->r", weights, across)
        across = columns / np.einsum("rc,r->c", weights, down)
    return weights * np.outer(down, across), across


def baseline_mix(theta: float, price: Floats, incomes: Floats, flat: Floats) -> Floats:
    """exp(θ · log price · log income), scaled to the margins of `flat`."""
    logs = theta * np.outer(*(np.log(each) - np.log(each).mean() for each in (price, incomes)))
    weights = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -50))
    return balance(weights, flat.sum(axis=1), flat.sum(axis=0), _SCALINGS)[0]


def best_theta(price: Floats, incomes: Floats, observed: Floats) -> float:
    """The θ that brings the baseline nearest to the observed mix."""
    best = minimize_scalar(
        lambda theta: distance(baseline_mix(theta, price, incomes, observed), observed),
        bounds=(-_STEEPEST, _STEEPEST),
    )
    return float(best.x)
