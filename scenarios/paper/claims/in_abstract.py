"""The four findings that the paper leads with, from the fewest experiments that test them."""

from functools import partial

from scenarios.paper.claims.on_inequality import (
    foreign_rise,
    mean_price_change,
    searched,
    segregation_rise,
)
from scenarios.paper.claims.on_policy import segregation_gap
from scenarios.paper.claims.words import NEGATIVE, POSITIVE
from scenarios.paper.experiments import EQUAL, MIDDLE, UNEQUAL, Experiment, Experiments
from scenarios.paper.verdicts import Claim

_GINIS = (EQUAL, MIDDLE, UNEQUAL)

CLAIMS = [
    Claim(
        "inequality-lowers-prices",
        "lower (§4.2)",
        "The price at Gini 0.48, in % over that at 0.26,",
        NEGATIVE,
        mean_price_change,
        by_both_prices=True,
    ),
    Claim(
        "inequality-raises-segregation",
        "rises (§4.2)",
        "H^R at Gini 0.48 less that at 0.26",
        POSITIVE,
        partial(segregation_rise, low=EQUAL, high=UNEQUAL),
    ),
    Claim(
        "foreigners-raise-prices",
        "up everywhere (§4.2)",
        # Where they bid, a rise says little. The finding is that it spreads.
        "The rise in the price outside the foreigners' radius, in %, at Gini 0.26",
        POSITIVE,
        lambda found: foreign_rise(found, ~searched(found)),
        by_both_prices=True,
    ),
    Claim(
        "subsidies-beat-taxes",
        "subsidies do more (§4.3)",
        "H^R with subsidies less with taxes, on average over Gini 0.26, 0.38 and 0.48,",
        NEGATIVE,
        partial(segregation_gap, policy="subsidies", other="taxes", ginis=_GINIS),
    ),
]


def experiments(design: Experiments) -> list[Experiment]:
    """Those that the four claims need."""
    return [
        design.ten_classes(EQUAL),
        design.ten_classes(UNEQUAL),
        design.ten_classes(foreigners=True),
        *(design.ten_classes(gini, policy) for gini in _GINIS for policy in ("subsidies", "taxes")),
    ]
