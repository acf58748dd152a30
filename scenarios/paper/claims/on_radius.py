"""Section 3.4: the radius r_s of the region that only the rich inhabit."""

from collections.abc import Callable
from functools import partial

import numpy as np

from market.numerics.arrays import Floats
from scenarios.paper.claims.words import NEGATIVE, POSITIVE, QUARTER, about
from scenarios.paper.evidence import Evidence
from scenarios.paper.experiments import RADIUS, SPREAD, STICKINESS, SWEPT, Experiment, Experiments
from scenarios.paper.predictions import segregated_radii
from scenarios.paper.verdicts import Claim, Range

# The simulated radius is a distance on the grid, so it cannot be much more exact than this.
_HALF_A_STEP = 0.5


def _simulated(found: Evidence, parameter: str) -> Floats:
    """By seed and value of the parameter."""
    experiments = found.design.swept(parameter).values()
    return np.column_stack([found.segregated_radius(each) for each in experiments])


def _error(found: Evidence, parameter: str, as_printed: bool = False) -> Floats:
    values = list(found.design.swept(parameter))
    theory = segregated_radii(found.design, parameter, values, as_printed=as_printed)
    gap = np.abs(_simulated(found, parameter) - theory).mean(axis=1)
    return np.asarray(gap / found.grid.spacing)


def _hump(found: Evidence) -> dict[str, Floats]:
    narrow, _, middle, *_, wide = _simulated(found, RADIUS).T
    return {"R = 1": middle - narrow, "R = 6": middle - wide}


def _peak(found: Evidence) -> Floats:
    steps = np.linspace(1, 6, 501)
    radii = segregated_radii(found.design, RADIUS, (steps * found.grid.spacing).tolist())
    return np.full(found.seeds, steps[np.argmax(radii)])


def _rise(found: Evidence, parameter: str) -> Floats:
    radii = _simulated(found, parameter)
    return radii[:, -1] - radii[:, 0]


def _bend(found: Evidence) -> Floats:
    first, *_, last = found.design.swept(SPREAD)
    radii = np.array(segregated_radii(found.design, SPREAD, np.linspace(first, last).tolist()))
    straight = np.linspace(radii[0], radii[-1], len(radii))
    return np.full(found.seeds, np.abs(radii - straight).max() / np.ptp(radii))


def _effect_of(change: Callable[[Experiments], Experiment]) -> Callable[[Evidence], Floats]:
    def effect(found: Evidence) -> Floats:
        usual = found.segregated_radius(found.design.two_classes())
        return (found.segregated_radius(change(found.design)) - usual) / found.grid.spacing

    return effect


_ERROR = "The gap between simulated and theoretical r_s, in grid steps and averaged over"

CLAIMS = [
    Claim(
        "The formula for r_s, as printed, gives the simulated radius",
        "agreement (§3.4)",
        f"{_ERROR} figure 2's values of R,",
        Range(below=_HALF_A_STEP),
        partial(_error, parameter=RADIUS, as_printed=True),
    ),
    *(
        Claim(
            f"The corrected formula gives the simulated r_s as {parameter} varies",
            "agreement (§3.4)",
            f"{_ERROR} figure 2's values of {parameter},",
            Range(below=_HALF_A_STEP),
            partial(_error, parameter=parameter),
        )
        for parameter in SWEPT
    ),
    Claim(
        "r_s first grows with R, then shrinks",
        "a turning point (§3.4)",
        "The simulated r_s at R = 3 grid steps, less that at each end of the range,",
        POSITIVE,
        _hump,
    ),
    Claim(
        "In theory, r_s is greatest near R = 3",
        "R = 3 (§3.4)",
        "By the corrected formula alone: the R, from 1 to 6 grid steps, with the greatest r_s",
        about(3),
        _peak,
    ),
    Claim(
        "A wider income gap widens r_s",
        "rises (§3.4)",
        "The simulated r_s at Δ/Y₁ = 1 less that at 0.1",
        POSITIVE,
        partial(_rise, parameter=SPREAD),
    ),
    Claim(
        "In theory, r_s is nearly linear in the income gap",
        "almost linear (§3.4)",
        "By the corrected formula alone: for Δ/Y₁ from 0.1 to 1, the greatest distance of r_s "
        "from its chord, over its range,",
        Range(below=QUARTER),
        _bend,
    ),
    Claim(
        "Only the ratio of the two incomes matters to r_s",
        "one parameter (§3.4)",
        "The change in simulated r_s, in grid steps, when both incomes double",
        Range(-_HALF_A_STEP, _HALF_A_STEP),
        _effect_of(Experiments.doubled_incomes),
    ),
    Claim(
        "Stickier asks widen r_s",
        "rises (§3.4)",
        "The simulated r_s at the greatest λ^(1/τ) less that at the least",
        POSITIVE,
        partial(_rise, parameter=STICKINESS),
    ),
    Claim(
        "More rich buyers widen r_s",
        "rises (§3.4)",
        "The change in simulated r_s, in grid steps, with half as many rich buyers again",
        POSITIVE,
        _effect_of(Experiments.more_rich_buyers),
    ),
    Claim(
        "A higher markup widens r_s",
        "rises (§3.4)",
        "The change in simulated r_s, in grid steps, when μ is higher by 0.2",
        POSITIVE,
        _effect_of(Experiments.higher_markup),
    ),
    Claim(
        "More dwellings narrow r_s",
        "falls (§3.4)",
        "The change in simulated r_s, in grid steps, with half as many dwellings again",
        NEGATIVE,
        _effect_of(Experiments.more_dwellings),
    ),
]
