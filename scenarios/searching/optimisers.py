"""Choosing the candidates: Optuna explores, and SciPy's least squares closes in on targets."""

from contextlib import suppress
from math import ceil, floor

import numpy as np
import optuna
from optuna import distributions
from scipy.optimize import least_squares

from market.numerics.arrays import Floats
from scenarios.searching.goal import TOLERANCE
from scenarios.searching.space import FAR, Point, Span
from scenarios.searching.trials import Trials

# Candidates that run at once. It is fixed, so that no figure depends on the number of workers.
_BATCH = 4
# Shares of a range: how far Optuna may overshoot, so that it tries the very ends; and the step
# for a slope, which must be long enough to stand clear of noise.
_OVERSHOOT, _STEP = 0.05, 0.04
_MOST_STEPS, _CLOSE = 6, TOLERANCE / 6


class _EnoughError(Exception):
    """Ends SciPy's descent."""


def optimise(trials: Trials, seed: int) -> None:
    """Spend the budget. The same runs always lead to the same candidates, so a search can go on."""
    budget = trials.left
    seen: list[Point] = []
    for batch_seed in np.random.default_rng(seed).integers(2**32, size=budget).tolist():
        if trials.goal.targets and 0 < trials.left <= budget * 2 / 3:
            _descend(trials, seen)
        if trials.left:
            trials.attempt(_proposals(trials, batch_seed))


def _proposals(trials: Trials, seed: int) -> list[Point]:
    """Optuna's sampler goes by ranks alone, and a breach changes those, so it is told them anew."""
    spans = trials.space.spans
    ranges = {key: _distribution(span) for key, span in spans.items()}
    sampler = optuna.samplers.TPESampler(seed=seed)
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=sampler)
    optuna.logging.set_verbosity(verbosity)
    for rank, each in reversed(list(enumerate(trials.ranked()))):  # The latest weigh most.
        study.add_trial(optuna.create_trial(params=each.point, distributions=ranges, value=rank))
    asked = [study.ask(ranges).params for _ in range(_BATCH)]
    return [{key: span.nearest(each[key]) for key, span in spans.items()} for each in asked]


def _distribution(span: Span) -> distributions.BaseDistribution:
    if span.choices:
        return distributions.CategoricalDistribution(range(len(span.choices)))
    if span.is_whole:
        return distributions.IntDistribution(ceil(span.low), floor(span.high))
    beyond = _OVERSHOOT * (span.high - span.low)
    return distributions.FloatDistribution(span.low - beyond, span.high + beyond)


def _descend(trials: Trials, seen: list[Point]) -> None:
    """From the best candidate that is far from all `seen` before, which may find another match."""
    spans, goal = trials.space.spans, trials.goal
    smooth = {k: s for k, s in spans.items() if not s.is_whole or s.high - s.low >= 1 / _STEP}

    def is_new(point: Point) -> bool:
        gaps = (max(s.distance(point[k], old[k]) for k, s in spans.items()) for old in seen)
        return min(gaps, default=1) > FAR / 2

    start = next((c.point for c in trials.ranked() if c.means and is_new(c.point)), None)
    if start is None or not smooth:
        return
    # Once one match is close, any other serves to show that quite different values do as well.
    enough = TOLERANCE if trials.ranked()[0].loss < _CLOSE else _CLOSE

    def errors(scaled: Floats) -> list[float]:
        point = dict(start)
        for (key, span), share in zip(smooth.items(), (scaled - 1).tolist(), strict=True):
            point[key] = span.nearest(span.low + share * (span.high - span.low))
        trials.attempt([point])
        seen.append(point)
        if not (found := trials.at(point)) or found.loss + found.shortfall < enough:
            raise _EnoughError
        if not found.means:
            return [1e3] * (len(goal.targets) + len(goal.conditions))
        shortfalls = [each.shortfall(found.means) for each in goal.conditions]
        return [*goal.errors(found.means).values(), *shortfalls]

    # SciPy's steps are relative to the value, so each range is scaled to run from 1 to 2.
    first = [1 + s.distance(start[key], s.low) for key, s in smooth.items()]
    with suppress(_EnoughError), np.errstate(all="ignore"):
        least_squares(
            errors, first, bounds=(1, 2), diff_step=[_STEP] * len(first), max_nfev=_MOST_STEPS
        )
