"""Section 4.1: how the baseline city settles, and who lives where."""

from itertools import pairwise

import numpy as np

from market.numerics.arrays import Floats
from scenarios.paper.claims.words import ABSENT, MOST, NEGATIVE, POSITIVE, QUARTER, SMALL, about
from scenarios.paper.estimates import NoEstimateError, percent_change, ratio
from scenarios.paper.evidence import Evidence
from scenarios.paper.verdicts import Claim, Range

_CENTRE, _BETWEEN, _OUTER = range(3)


def _name(found: Evidence, watched: int) -> str:
    return found.grid.names[found.grid.watched[watched]]


def _outward_changes(found: Evidence, by_place: Floats) -> dict[str, Floats]:
    values = by_place[:, found.grid.watched]
    return {
        f"{_name(found, inner)} to {_name(found, outer)}": values[:, outer] - values[:, inner]
        for inner, outer in pairwise(range(3))
    }


def _unsettled(found: Evidence, after: int) -> Floats:
    """The price in the 25 steps that follow `after`, in percent over that of steps 101 to 150."""
    price = found.over_time("price")
    if price.shape[1] < 150:
        raise NoEstimateError("it needs runs of 150 steps")
    return percent_change(price[:, after : after + 25].mean(axis=1), price[:, 100:150].mean(axis=1))


def _outer_lag(found: Evidence) -> Floats:
    """A price may overshoot, so a gap of either sign counts."""
    gap = _unsettled(found, 25)
    size = gap * np.sign(gap.mean(axis=0))
    return np.asarray(size[:, _OUTER] - size[:, _CENTRE])


def _swings(found: Evidence) -> dict[str, Floats]:
    scenario, burn_in = found.design.scenario, found.design.fixed_window["run.burn_in"]
    price = found.over_time("price")[:, burn_in:] / scenario.buyers.budget_multiple
    return {_name(found, place): 2 * price[..., place].std(axis=1) for place in (_CENTRE, _BETWEEN)}


def _intrinsic(found: Evidence) -> Floats:
    return np.exp(-((found.grid.distance / found.design.scenario.city.radius) ** 2))


def _gain(found: Evidence, watched: int) -> Floats:
    """A - A0. Without the social factor they are equal, and rounding must not give it a sign."""
    place = found.grid.watched[watched]
    total, intrinsic = found.ten_classes().attractiveness[:, place], _intrinsic(found)[place]
    return np.where(np.isclose(total, intrinsic, rtol=1e-9, atol=0), 0.0, total - intrinsic)


def _social_spread(found: Evidence) -> Floats:
    intrinsic = _intrinsic(found)
    social = found.ten_classes().attractiveness / intrinsic
    return np.asarray(np.log(social).std(axis=1) / np.log(intrinsic).std())


def _poor_at_centre(found: Evidence) -> Floats:
    counts = found.ten_classes().households[:, found.grid.centre]
    return np.asarray(100 * counts[:, :3].sum(axis=1) / counts.sum(axis=1))


def _others_inside(found: Evidence) -> Floats:
    others = found.ten_classes().households[..., 3:].sum(axis=2)
    return 100 * ratio(others[:, ~found.grid.periphery].sum(axis=1), others.sum(axis=1))


def _richest_over_fourth(found: Evidence) -> Floats:
    counts = found.ten_classes().households[:, found.grid.centre]
    return ratio(counts[:, 9], counts[:, 3])


CLAIMS = [
    Claim(
        "Prices fall from (0,0) through (2,2) to (4,4)",
        "falling (§4.1)",
        "The change in price from each of these places to the next",
        NEGATIVE,
        lambda found: _outward_changes(found, found.ten_classes().price),
    ),
    Claim(
        "Prices at (0,0) and (2,2) have settled by step 25",
        "about 25 steps (§4.1)",
        "The price in steps 26-50, in % over that in steps 101-150,",
        Range(-SMALL, SMALL),
        lambda found: {_name(found, p): _unsettled(found, 25)[:, p] for p in (_CENTRE, _BETWEEN)},
        on_first_steps=True,
    ),
    Claim(
        "The price at (4,4) takes longer to rise to its level",
        "longer (§4.1)",
        "The price in steps 26-50, in % over that in steps 101-150, at (4,4) less at (0,0),",
        NEGATIVE,
        lambda found: _unsettled(found, 25)[:, _OUTER] - _unsettled(found, 25)[:, _CENTRE],
        on_first_steps=True,
    ),
    Claim(
        "The price at (4,4) takes longer to settle, overshoot included (post hoc)",
        "longer (§4.1)",
        "Added once prices were seen to overshoot. The size of the gap, in %, between the prices "
        "of steps 26-50 and 101-150, at (4,4) less at (0,0),",
        POSITIVE,
        _outer_lag,
        on_first_steps=True,
    ),
    Claim(
        "The price at (4,4) has settled by step 75",
        "about 75 steps (§4.1)",
        "The price in steps 76-100, in % over that in steps 101-150,",
        Range(-SMALL, SMALL),
        lambda found: _unsettled(found, 75)[:, _OUTER],
        on_first_steps=True,
    ),
    Claim(
        "Settled prices at (0,0) and (2,2) swing by some 5 units",
        "around 5 (§4.1)",
        "The paper names no measure, so within a factor of two: twice the standard deviation of "
        "P/ζ over the averaging window",
        Range(2.5, 10),
        _swings,
        on_first_steps=True,
    ),
    Claim(
        "Attractiveness at (0,0) rises from 1 to about 1.4",
        "about 1.4 (§4.1)",
        "Allowing a quarter of the rise either way, the attractiveness there",
        Range(1 + about(0.4).above, 1 + about(0.4).below),
        lambda found: found.ten_classes().attractiveness[:, found.grid.centre],
    ),
    Claim(
        "Attractiveness at (2,2) rises too, but less",
        "a smaller rise (§4.1)",
        "Each of A - A0 at (2,2), and its shortfall from that at (0,0),",
        POSITIVE,
        lambda found: {
            "the rise": _gain(found, _BETWEEN),
            "the shortfall": _gain(found, _CENTRE) - _gain(found, _BETWEEN),
        },
    ),
    Claim(
        "Attractiveness at (4,4) falls",
        "falls (§4.1)",
        "A - A0 there",
        NEGATIVE,
        lambda found: _gain(found, _OUTER),
    ),
    Claim(
        "Neighbours matter less to attractiveness than the place does",
        "a minor role (§4.1)",
        "The standard deviation over places of ln(A/A0), over that of ln A0,",
        Range(below=QUARTER),
        _social_spread,
    ),
    Claim(
        "Classes 1-3 are absent from the centre",
        "absent (§4.1)",
        "Their share of the households at (0,0), in %,",
        Range(below=ABSENT),
        _poor_at_centre,
    ),
    Claim(
        "Class 3 grows more common from (0,0) through (2,2) to (4,4)",
        "rising (§4.1)",
        "The change in its households from each of these places to the next",
        POSITIVE,
        lambda found: _outward_changes(found, found.ten_classes().households[..., 2]),
    ),
    Claim(
        "Most of classes 4-10 live within r = 4",
        "mostly (§4.1)",
        "The share of their households outside the periphery, in %,",
        MOST,
        _others_inside,
    ),
    Claim(
        "At the centre, class 10 is about a third of class 4",
        "about 1/3 (§4.1)",
        "Households of class 10 over those of class 4 at (0,0)",
        about(1 / 3),
        _richest_over_fourth,
    ),
    Claim(
        "Class 10 is over-represented at the centre",
        "above the buyers' 1/5 (§4.1)",
        "Households of class 10 over those of class 4 at (0,0)",
        Range(above=1 / 5),
        _richest_over_fourth,
    ),
]
