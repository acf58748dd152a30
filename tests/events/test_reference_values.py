"""Runs against figures from an independent implementation of the model.

A reference is a mean over at least 12 seeds, rounded. An estimate must lie within four standard
errors of the difference, from the deviation between our own seeds, plus that rounding.
"""

from functools import cache

import numpy as np
import pytest

import scenarios

SEEDS, REFERENCE_SEEDS = 12, 12
FIRST_CUT = ("sellers.first_cut", 1)
MIDDLING = ("buyers.lowest_income", 16.5), ("buyers.income_step", 17.19)
UNEQUAL = ("buyers.lowest_income", 5.0), ("buyers.income_step", 21.74)
KEEP_ASKS = ("market.keep_asks", True)
CALL, PAIRWISE = ("market.rule", "call"), ("market.rule", "call-pairwise")


@cache
def runs(overrides):
    return scenarios.sweep(
        "baseline", seeds=SEEDS, overrides=dict(overrides), locations=True, jobs=1
    )


def assert_agrees(values, reference):
    rounding = 0.5 * 10.0 ** -len(reference.partition(".")[2])
    error = np.std(values, ddof=1) * np.sqrt(1 / SEEDS + 1 / REFERENCE_SEEDS)
    assert len(values) == SEEDS
    assert abs(np.mean(values) - float(reference)) <= 4 * error + rounding


@pytest.mark.long
@pytest.mark.parametrize(
    ("overrides", "references"),
    [
        ((), {"mean_price": "47.92", "trades_per_step": "732.0", "segregation": "0.2365"}),
        (
            (FIRST_CUT,),
            {"mean_price": "45.31", "trades_per_step": "768.3", "segregation": "0.2347"},
        ),
        (MIDDLING, {"segregation": "0.2456"}),
        ((*MIDDLING, FIRST_CUT), {"segregation": "0.2509"}),
        (UNEQUAL, {"segregation": "0.2441"}),
        ((*UNEQUAL, FIRST_CUT), {"segregation": "0.2469"}),
        ((KEEP_ASKS,), {"mean_price": "47.39", "segregation": "0.236"}),
        ((*UNEQUAL, KEEP_ASKS), {"mean_price": "45.05", "segregation": "0.245"}),
        ((PAIRWISE,), {"mean_price": "47.16", "segregation": "0.238"}),
        ((*UNEQUAL, PAIRWISE), {"mean_price": "45.02", "segregation": "0.244"}),
        ((CALL,), {"mean_price": "40.70", "segregation": "0.240"}),
        ((*UNEQUAL, CALL), {"mean_price": "30.78", "segregation": "0.222"}),
    ],
)
def test_the_citys_figures(overrides, references):
    for figure, reference in references.items():
        assert_agrees(runs(overrides).runs[figure], reference)


@pytest.mark.parametrize(
    ("overrides", "prices", "attractiveness"),
    [((), ("65.1", "55.1", "41.7"), "1.36"), ((FIRST_CUT,), ("63.2", "53.4", "38.0"), "1.37")],
)
def test_local_figures(overrides, prices, attractiveness):
    at = runs(overrides).locations_by_run.set_index("name")
    for name, price in zip(("(0, 0)", "(2, 2)", "(4, 4)"), prices, strict=True):
        assert_agrees(at.loc[name, "price"], price)
    assert_agrees(at.loc["(0, 0)", "attractiveness"], attractiveness)


def test_the_baseline_is_steady():
    assert not runs(()).runs["drifting"].any()
