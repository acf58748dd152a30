"""The sentence that sums up a claim's verdicts."""

from itertools import product
from math import inf, nan

import numpy as np
import pytest
from scipy import stats

from scenarios.paper.specifications import Specification
from scenarios.paper.survival import Judged, conclusion, seeds_needed

WAYS = [
    Specification(*spec)
    for spec in product(("default", "first_cut=1"), ("ranks", "polynomial"), ("paper", "settled"))
]
ROWS = {
    "+": (1, "holds", nan, None),
    "-": (-1, "fails", nan, None),
    "0": (0, "fails", nan, None),
    "?": (1, "unclear", 50, None),
    "!": (1, "unclear", inf, None),
    "1": (1, "unclear", nan, None),
    "x": (nan, "unclear", nan, "2 runs froze"),
}


@pytest.mark.parametrize(
    ("verdicts", "said"),
    [
        ("++++++++", "survives"),
        ("--------", "is reversed"),
        ("00000000", "vanishes: nothing changes"),
        (
            "-+-+-+-+",
            "depends on the window: it holds once settled; it is reversed in the paper's window",
        ),
        (
            "++--++--",
            "depends on the estimator: it holds by ranks; it is reversed by polynomial",
        ),
        (
            "++++++--",
            "depends on the first cut and the estimator: it holds in 6 of 8 ways; "
            "it is reversed by polynomial with the first cut at age 1",
        ),
        ("????????", "needs more seeds, about 50"),
        ("?+?+?+!+", "needs more seeds, over 10,000: so far it holds once settled"),
        (
            "?+++?+++",
            "needs more seeds, about 50: so far it holds in 6 of 8 ways, and always once settled",
        ),
        ("11111111", "needs more seeds, since one gives no interval: try 20"),
        ("+++++x+x", "has no verdict: 2 runs froze"),
        ("++xx++xx", "survives; but it is not judged by polynomial, since 2 runs froze"),
    ],
)
def test_sentences(verdicts, said):
    rows = [Judged(spec, *ROWS[mark]) for spec, mark in zip(WAYS, verdicts, strict=True)]
    assert conclusion(rows) == said


@pytest.mark.parametrize("effect", [0.4, 0.1, -0.03])
def test_the_seeds_needed_would_most_likely_show_the_effect(effect):
    def power(seeds):
        edge = stats.t.ppf(0.975, seeds - 1)
        return stats.nct.sf(edge, seeds - 1, abs(effect) * seeds**0.5)

    needed = seeds_needed(effect + np.array([-1.0, 0, 1]))
    assert power(needed / 2) < 0.8 < power(needed)
