"""Section 4.2: the income distribution, and foreigners."""

from functools import partial

import numpy as np

from market.numerics.arrays import Flags, Floats
from scenarios.paper.claims.words import ABSENT, MOST, NEGATIVE, POSITIVE, SMALL, about
from scenarios.paper.estimates import NoEstimateError, percent_change
from scenarios.paper.evidence import Evidence, Runs
from scenarios.paper.experiments import EQUAL, MIDDLE, UNEQUAL
from scenarios.paper.verdicts import Claim, Range


def segregation_rise(found: Evidence, low: float, high: float) -> Floats:
    """H^R at the `high` Gini index less that at the `low`."""
    return found.ten_classes(high).segregation - found.ten_classes(low).segregation


def mean_price_change(found: Evidence) -> Floats:
    """The price in the most unequal city, in % over that in the most equal."""
    return percent_change(
        *(found.price_level(found.ten_classes(gini)) for gini in (UNEQUAL, EQUAL))
    )


def _unequal_less_equal(found: Evidence) -> Floats:
    return found.ten_classes(UNEQUAL).price - found.ten_classes().price


def _poorest_share(runs: Runs, places: Flags | slice = slice(None)) -> Floats:
    counts = runs.households[:, places].sum(axis=1)
    return np.asarray(100 * counts[:, 0] / counts.sum(axis=1))


def _poorer_periphery(found: Evidence) -> Floats:
    share = partial(_poorest_share, places=found.grid.periphery)
    return share(found.ten_classes(UNEQUAL)) - share(found.ten_classes())


def _foreign_rise_by_distance(found: Evidence, gini: float) -> dict[str, Floats]:
    rise = found.ten_classes(gini, foreigners=True).price - found.ten_classes(gini).price
    return found.grid.by_distance(rise)


def searched(found: Evidence) -> Flags:
    """By place: whether foreigners look there."""
    return found.grid.distance <= found.design.scenario.foreigners.radius * (1 + 1e-12)


def foreign_rise(found: Evidence, places: Flags) -> Floats:
    """How much foreigners raise the price at these places, in %."""
    if not places.any():
        raise NoEstimateError("with this foreigners.radius, the city has no such places")
    after, before = found.ten_classes(foreigners=True), found.ten_classes()
    return percent_change(found.price_level(after, places), found.price_level(before, places))


def _periphery_over_belt(found: Evidence) -> Floats:
    periphery = found.grid.periphery
    return foreign_rise(found, periphery) - foreign_rise(found, ~periphery & ~searched(found))


_MEAN_PRICE = "The published price at Gini 0.48, in % over that at 0.26,"

CLAIMS = [
    Claim(
        "More inequality brings more segregation",
        "rises (§4.2)",
        "H^R at Gini 0.48 less that at 0.26",
        POSITIVE,
        partial(segregation_rise, low=EQUAL, high=UNEQUAL),
    ),
    Claim(
        "Segregation rises most below Gini 0.38",
        "strongest below 0.38 (§4.2)",
        "Each of the rise of H^R from Gini 0.26 to 0.38, and its lead over that from 0.38 to 0.48,",
        POSITIVE,
        lambda found: {
            "the rise": segregation_rise(found, EQUAL, MIDDLE),
            "the lead": segregation_rise(found, EQUAL, MIDDLE)
            - segregation_rise(found, MIDDLE, UNEQUAL),
        },
    ),
    Claim(
        "Segregation still rises above Gini 0.38",
        "rises, less strongly (§4.2)",
        "H^R at Gini 0.48 less that at 0.38",
        POSITIVE,
        partial(segregation_rise, low=MIDDLE, high=UNEQUAL),
    ),
    Claim(
        "Inequality lowers the mean price",
        "lower (§4.2)",
        _MEAN_PRICE,
        NEGATIVE,
        mean_price_change,
    ),
    Claim(
        "Inequality lowers the mean price by about 4%",
        "a fall of 4% (§4.2)",
        _MEAN_PRICE,
        about(-4),
        mean_price_change,
    ),
    Claim(
        "Inequality raises the price at the centre",
        "higher (§4.2)",
        "The price at (0,0) at Gini 0.48 less that at 0.26",
        POSITIVE,
        lambda found: _unequal_less_equal(found)[:, found.grid.centre],
    ),
    Claim(
        "Inequality lowers prices in the periphery",
        "lower (§4.2)",
        "The periphery's published price at Gini 0.48 less that at 0.26",
        NEGATIVE,
        lambda found: _unequal_less_equal(found)[:, found.grid.periphery].mean(axis=1),
    ),
    Claim(
        "Most households live where inequality lowers the price",
        "most (§4.2)",
        "The share of places, in %, that are cheaper at Gini 0.48 than at 0.26",
        MOST,
        lambda found: 100 * (_unequal_less_equal(found) < 0).mean(axis=1),
    ),
    Claim(
        "Inequality puts more of class 1 in the periphery",
        "a larger share (§4.2)",
        "Its share of the households there, in %, at Gini 0.48 less at 0.26,",
        POSITIVE,
        _poorer_periphery,
    ),
    Claim(
        "Foreigners raise prices at every distance",
        "up everywhere (§4.2)",
        "At Gini 0.26, the change in price at each distance",
        POSITIVE,
        partial(_foreign_rise_by_distance, gini=EQUAL),
    ),
    Claim(
        "Foreigners raise prices at every distance at Gini 0.48 too",
        "whatever the distribution (§4.2)",
        "At Gini 0.48, the change in price at each distance",
        POSITIVE,
        partial(_foreign_rise_by_distance, gini=UNEQUAL),
    ),
    Claim(
        "Foreigners raise prices markedly where they search",
        "substantially (§4.2)",
        "The change in the published price within their radius, in %,",
        Range(above=SMALL),
        lambda found: foreign_rise(found, searched(found)),
    ),
    Claim(
        "Beyond that area, foreigners raise prices most in the periphery",
        "especially there (§4.2)",
        "The rise in %, in the periphery less in the belt between it and their radius,",
        POSITIVE,
        _periphery_over_belt,
    ),
    Claim(
        "Without foreigners, class 1 lives in the city",
        "present (§4.2)",
        "Its share of all households, in %,",
        Range(above=ABSENT),
        lambda found: _poorest_share(found.ten_classes()),
    ),
    Claim(
        "With foreigners, class 1 is gone from the city",
        "gone (§4.2)",
        "Its share of all households, in %,",
        Range(below=ABSENT),
        lambda found: _poorest_share(found.ten_classes(foreigners=True)),
    ),
]
