"""Sections 3.2 and 3.3: prices in a city with one class."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from city import SteadyState
from market.numerics.arrays import Floats
from scenarios.paper.claims.words import EXACT, MATCH, POSITIVE, QUARTER
from scenarios.paper.estimates import NoEstimateError, ratio
from scenarios.paper.evidence import Evidence
from scenarios.paper.experiments import WEIGHTS
from scenarios.paper.predictions import steady_state
from scenarios.paper.verdicts import Claim, Range

_ALMOST_NOTHING = 1e-12


def _theory(found: Evidence, weight: float = 1.0) -> SteadyState:
    return steady_state(found.design, found.design.one_class(weight))


def _bid(theory: SteadyState) -> float:
    return theory.budget_multiple * theory.income


def _shortfall(found: Evidence, weight: float = 1.0) -> Floats:
    """1 - P/P* in percent, by seed and distance. The theory says nothing beyond R_max."""
    theory, rings = _theory(found, weight), found.grid.rings
    inside = rings <= theory.city_radius
    price = found.grid.by_ring(found.of(found.design.one_class(weight)).price)
    return 100 * (1 - price[:, inside] / theory.price(rings[inside]))


def _error(found: Evidence, weight: float = 1.0) -> Floats:
    return np.asarray(np.abs(_shortfall(found, weight)).mean(axis=1))


def _shortfall_at_cap(found: Evidence) -> Floats:
    theory, rings = _theory(found), found.grid.rings
    capped = ~theory.valid(rings[rings <= theory.city_radius])
    if not capped.any():
        raise NoEstimateError("the theory's conditions hold at every distance")
    return np.asarray(_shortfall(found)[:, capped].mean(axis=1))


def _floor(found: Evidence) -> Floats:
    theory = _theory(found)
    deserted = replace(theory, arrivals=_ALMOST_NOTHING).price(0)
    return np.full(found.seeds, deserted / (theory.seller_power * _bid(theory)))


def _tight(found: Evidence) -> Floats:
    theory = _theory(found)
    return np.full(found.seeds, np.divide(_bid(theory), theory.limits.tight))


def _sticky(found: Evidence) -> Floats:
    theory = replace(_theory(found), discount=1 - _ALMOST_NOTHING)
    return np.full(found.seeds, theory.price(theory.city_radius) / _bid(theory))


def _gradient(found: Evidence, weight: float) -> Floats:
    price, grid = found.of(found.design.one_class(weight)).price, found.grid
    return np.asarray(price[:, grid.centre] - price[:, grid.periphery].mean(axis=1))


_ERROR = "The gap between simulated price and P*, in % of P* and averaged over distances to R_max,"

CLAIMS = [
    Claim(
        "The closed form gives the simulated prices (β = 1)",
        "agreement (§3.2)",
        _ERROR,
        Range(below=MATCH),
        _error,
    ),
    Claim(
        "The closed form is a little above the simulated prices",
        "slightly too high (§3.2)",
        "P* less the simulated price, in % of P* and averaged over distances to R_max,",
        Range(0, MATCH),
        lambda found: _shortfall(found).mean(axis=1),
    ),
    Claim(
        "Where the theory's conditions fail, the price is the income",
        "P = Y (§3.2)",
        "Y less the simulated price at those distances, in % of Y,",
        Range(-MATCH, MATCH),
        _shortfall_at_cap,
    ),
    Claim(
        "In theory, a place without demand costs νY",
        "νY (§3.2)",
        "By the formula alone: P*/νY as the density of buyers vanishes",
        EXACT,
        _floor,
    ),
    Claim(
        "In theory, as many buyers as sellers take the price to the cap",
        "a limit of at least Y (§3.2)",
        "By the formula alone: Y over the limit of P* at tightness 1",
        Range(below=EXACT.below),
        _tight,
    ),
    Claim(
        "In theory, asks that are never cut take the price to the cap",
        "a limit of at least Y (§3.2)",
        "By the formula alone: the capped P*/Y at R_max, as λ^(1/τ) nears 1,",
        EXACT,
        _sticky,
    ),
    Claim(
        "The fixed point gives the simulated prices (β < 1)",
        "agreement (§3.1, §3.3)",
        _ERROR,
        Range(below=MATCH),
        lambda found: {f"β = {weight:g}": _error(found, weight) for weight in WEIGHTS[:-1]},
    ),
    Claim(
        "Prices are nearly flat when β is small",
        "almost uniform (§3.3)",
        f"The fall in price from centre to periphery at β = {WEIGHTS[0]:g}, over that at β = 1,",
        Range(-QUARTER, QUARTER),
        lambda found: ratio(_gradient(found, WEIGHTS[0]), _gradient(found, 1.0)),
    ),
    Claim(
        "A larger β makes prices fall faster with distance",
        "steeper (§3.3)",
        "From each β to the next, the growth of the fall in price from centre to periphery",
        POSITIVE,
        lambda found: {
            f"β from {low:g} to {high:g}": _gradient(found, high) - _gradient(found, low)
            for low, high in pairwise(WEIGHTS)
        },
    ),
]
