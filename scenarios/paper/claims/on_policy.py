"""Section 4.3: what subsidies and taxes do to segregation and prices."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from market.numerics.arrays import Floats
from scenarios.paper.claims.words import NEGATIVE, POSITIVE, QUARTER, SMALL
from scenarios.paper.estimates import percent_change
from scenarios.paper.evidence import Evidence
from scenarios.paper.experiments import DISTRIBUTIONS, EQUAL, NO_POLICY, POLICIES, UNEQUAL
from scenarios.paper.verdicts import Claim, Range

NAMES = {"subsidies": "subsidies", "taxes": "taxes", "both": "both policies"}

_WHERE = {
    "at Gini 0.26": (EQUAL,),
    "at Gini 0.48": (UNEQUAL,),
    "on average over the Ginis": tuple(DISTRIBUTIONS),
}
_PRICE_RISE = Range(4, 6)


def segregation_gap(found: Evidence, policy: str, other: str, ginis: Sequence[float]) -> Floats:
    """H^R under `policy` less under `other`, averaged over the distributions."""
    differences = [
        found.ten_classes(gini, policy).segregation - found.ten_classes(gini, other).segregation
        for gini in ginis
    ]
    return np.asarray(np.mean(differences, axis=0))


def _both_less_others(found: Evidence, ginis: Sequence[float]) -> dict[str, Floats]:
    others = NO_POLICY, "subsidies", "taxes"
    return {f"that with {other}": segregation_gap(found, "both", other, ginis) for other in others}


def _fading(found: Evidence, policy: str) -> Floats:
    change = partial(segregation_gap, found, policy, NO_POLICY)
    return change([UNEQUAL]) - change([EQUAL])


def _price_change(found: Evidence, policy: str) -> Floats:
    """By seed and place, in the paper's units, where ζ = 1."""
    change = found.ten_classes(policy=policy).price - found.ten_classes().price
    return change / found.design.scenario.buyers.budget_multiple


def _rise_by_distance(found: Evidence) -> dict[str, Floats]:
    return found.grid.by_distance(_price_change(found, "subsidies"))


CLAIMS = [
    Claim(
        "Subsidies lower segregation at Gini 0.26",
        "lower (§4.3)",
        "H^R with subsidies less with no policy",
        NEGATIVE,
        partial(segregation_gap, policy="subsidies", other=NO_POLICY, ginis=[EQUAL]),
    ),
    Claim(
        "Taxes lower segregation at Gini 0.26, but very little",
        "a very small fall (§4.3)",
        "H^R with taxes, in % over that with no policy,",
        Range(-SMALL, 0),
        lambda found: percent_change(
            found.ten_classes(policy="taxes").segregation, found.ten_classes().segregation
        ),
    ),
    Claim(
        "Both policies together lower segregation at Gini 0.26",
        "lower (§4.3)",
        "H^R with both less with no policy",
        NEGATIVE,
        partial(segregation_gap, policy="both", other=NO_POLICY, ginis=[EQUAL]),
    ),
    *(
        Claim(
            f"Subsidies beat taxes on segregation {where}",
            "subsidies do more (§4.3)",
            f"H^R with subsidies less with taxes, {where},",
            NEGATIVE,
            partial(segregation_gap, policy="subsidies", other="taxes", ginis=ginis),
        )
        for where, ginis in _WHERE.items()
    ),
    *(
        Claim(
            f"Both together give the least segregation {where}",
            "the lowest (§4.3)",
            f"H^R with both, less with no policy and less with each alone, {where},",
            NEGATIVE,
            partial(_both_less_others, ginis=ginis),
        )
        for where, ginis in _WHERE.items()
    ),
    *(
        Claim(
            f"{NAMES[policy].capitalize()} do less for mixing at Gini 0.48 than at 0.26",
            "a smaller effect (§4.3)",
            "The fall in H^R from no policy, at Gini 0.26 less at 0.48,",
            POSITIVE,
            partial(_fading, policy=policy),
        )
        for policy in POLICIES
    ),
    Claim(
        "Taxes leave prices about where they were",
        "about no change (§4.3)",
        "Allowing a quarter of the least rise that the paper gives for subsidies, the change in "
        "the mean of P/ζ",
        Range(-QUARTER * _PRICE_RISE.above, QUARTER * _PRICE_RISE.above),
        lambda found: _price_change(found, "taxes").mean(axis=1),
    ),
    Claim(
        "Subsidies raise the mean price by 4 to 6",
        "a rise of 4 to 6 (§4.3)",
        "The change in the mean of P/ζ",
        _PRICE_RISE,
        lambda found: _price_change(found, "subsidies").mean(axis=1),
    ),
    Claim(
        "Subsidies raise prices by 4 to 6 at every distance",
        "a rise of 4 to 6 (§4.3)",
        "The change in P/ζ at each distance",
        _PRICE_RISE,
        _rise_by_distance,
    ),
    Claim(
        "Subsidies add less to prices than to class 1's bid",
        "under 7.5 (§4.3)",
        "The change in P/ζ at each distance",
        Range(below=7.5),
        _rise_by_distance,
    ),
]
