"""The three parameters of the whole city: their least-squares estimate, and its intervals."""

from collections.abc import Callable
from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, least_squares
from scipy.special import stdtrit

from market.numerics.arrays import Flags, Floats

Misfit = Callable[[Floats], Floats]
"""From the parameters to a row for each place: the gaps in its mix, and last its crowding."""
Intervals = dict[str, list[float]]


class Parameters(NamedTuple):
    """Of budgets or, with a mortgage, of savings."""

    level: float
    """The log of the median at the typical income, over the typical price."""
    elasticity: float
    """γ: that of the median with respect to income."""
    spread: float
    """σ: the standard deviation of the log, within a bracket."""


LOWEST, HIGHEST = Parameters(-5.0, -1.0, 0.05), Parameters(3.0, 3.0, 3.0)
_FIRST_GUESS = Parameters(0.0, 0.5, 1.0)
_NUDGE, _FIRST_STRIDE = 1e-5, 0.1


def estimate(misfit: Misfit) -> Parameters:
    """The parameters with the least sum of squares."""
    return Parameters(*_least(misfit, np.array(_FIRST_GUESS), np.ones(3, bool))[1].tolist())


def intervals(misfit: Misfit, best: Parameters) -> Intervals:
    """For each parameter, the values that fit nearly as well once the others adapt: 95% intervals.

    Prices fix a blend of the three far better than each alone, and along a bent ridge, so a
    standard error would mislead. A jackknife over places only says how much worse is too much. It
    takes places to be independent, and lets the gaps within one be related in any way.
    """
    at = np.array(best)
    gaps = misfit(at)[:, :-1]
    moved = [misfit(at + step)[:, :-1] for step in _NUDGE * np.eye(3)]
    slopes = (np.stack(moved, axis=-1) - gaps[:, :, None]) / _NUDGE
    own = np.einsum("pbi,pbj->pij", slopes, slopes)
    inverse, without = np.linalg.pinv(own.sum(axis=0)), np.linalg.pinv(own.sum(axis=0) - own)
    shifts = np.einsum("pij,pbj,pb->pi", without, slopes, gaps)  # If each place were left out.
    freedom, variance = len(gaps) - 3, shifts.var(axis=0) * (len(gaps) - 1)
    scale = np.divide(variance, inverse.diagonal(), out=np.zeros(3), where=inverse.diagonal() > 0)
    most = np.sum(misfit(at) ** 2) + stdtrit(freedom, 0.975) ** 2 * scale + 1e-12
    return {
        name: [_end(misfit, at, which, limit[which], most[which]) for limit in (LOWEST, HIGHEST)]
        for which, name in enumerate(Parameters._fields)
    }


def _end(misfit: Misfit, best: Floats, which: int, limit: float, most: float) -> float:
    """How far one parameter can go towards its limit, before the sum of squares exceeds `most`."""
    values, others = best.copy(), np.arange(3) != which
    least = float(np.sum(misfit(best) ** 2))
    known = {float(best[which]): least}

    def excess(value: float) -> float:
        if value not in known:
            values[which] = value
            known[value], values[:] = _least(misfit, values, others)
        return sqrt(max(known[value] - least, 0) / (most - least)) - 1  # Nearly a straight line.

    inside, stride = float(best[which]), _FIRST_STRIDE
    while inside != limit:
        further = float(np.clip(limit, inside - stride, inside + stride))
        if excess(further) > 0:
            return float(brentq(excess, inside, further, xtol=0.01))
        inside, stride = further, 2 * stride
    return inside


def _least(misfit: Misfit, start: Floats, free: Flags) -> tuple[float, Floats]:
    """The least sum of squares, and where it is, if only the `free` parameters may move."""
    values = start.copy()

    def residuals(moved: Floats) -> Floats:
        values[free] = moved
        return misfit(values).ravel()

    bounds = np.array(LOWEST)[free], np.array(HIGHEST)[free]
    enough = 1e-5 if free.all() else 1e-3
    best = least_squares(
        residuals, start[free], bounds=bounds, ftol=enough, gtol=1e-13, max_nfev=40
    )
    values[free] = best.x
    return 2 * float(best.cost), values
