"""The verdict logic, on made-up samples."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from market.numerics.intervals import estimate
from scenarios.paper.claims import SECTIONS
from scenarios.paper.estimates import NoEstimateError, ratio
from scenarios.paper.experiments import Experiments
from scenarios.paper.verdicts import Claim, Range, judge

NOISE = np.array([-0.2, -0.1, 0.0, 0.1, 0.2])


def judged(samples, wanted):
    claim = Claim("It rises", "rises", "The rise", wanted, lambda found: samples)
    return judge(claim, SimpleNamespace(reading="default"))


@pytest.mark.parametrize(
    ("mean", "verdict"),
    [(3, "fails"), (3.9, "unclear"), (4.1, "unclear"), (5, "holds"), (6, "unclear"), (7, "fails")],
)
def test_the_verdict_follows_the_interval(mean, verdict):
    row = judged(mean + NOISE, Range(4, 6))
    assert (row.verdict, row.criterion) == (verdict, "The rise would have to be between 4 and 6.")
    interval = stats.ttest_1samp(mean + NOISE, 0).confidence_interval()
    assert (row.estimate, row.low, row.high) == pytest.approx((mean, *interval))


def test_no_change_at_all_is_not_a_rise():
    assert judged(np.zeros(5), Range(above=0)).verdict == "fails"


def test_one_seed_has_an_estimate_and_no_verdict():
    row = judged(np.array([5.0]), Range(above=0))
    assert (row.estimate, row.shown_verdict) == (5, "unclear")
    assert np.isnan([row.low, row.high]).all()


@pytest.mark.parametrize(
    ("far", "verdict", "shown"),
    [(9 + NOISE, "holds", "near"), (2 + 50 * NOISE, "unclear", "far"), (NOISE - 1, "fails", "far")],
)
def test_the_least_favourable_part_decides(far, verdict, shown):
    row = judged({"near": 1 + NOISE, "far": far}, Range(above=0))
    assert row.verdict == verdict == Range(above=0).verdict(row.low, row.high)
    assert row.criterion.endswith(f"shown is {shown}.")


def test_intervals_of_several_parts_hold_together():
    row = judged(dict.fromkeys("abcde", NOISE), Range(above=0))
    assert row.high == pytest.approx(stats.ttest_1samp(NOISE, 0).confidence_interval(0.99).high)


@pytest.mark.parametrize("gap", [np.nan, np.inf])
def test_a_gap_in_the_data_is_not_judged(gap):
    row = judged({"whole": NOISE - 9, "broken": np.array([1, 1, gap])}, Range(above=0))
    assert (row.verdict, row.shown_verdict) == ("unclear", "not judged")


def test_a_claim_that_is_not_judged_says_why():
    def refuse(found):
        raise NoEstimateError("there is no theory")

    row = judge(Claim("", "", "It", Range(above=0), refuse), SimpleNamespace(reading="default"))
    assert row.criterion == "Not judged: there is no theory. It would have to be above 0."


def test_a_ratio_is_that_of_the_means_and_its_interval_covers_the_truth():
    rng = np.random.default_rng(0)
    top, bottom = rng.normal(6, 1, (20, 4000)), rng.normal(10, 3, (20, 4000))
    mean, low, high = estimate(ratio(top, bottom))
    assert mean == pytest.approx(top.mean(axis=0) / bottom.mean(axis=0))
    assert np.mean((low < 0.6) & (high > 0.6)) == pytest.approx(0.95, abs=0.015)


def test_rounding_is_not_a_fall_in_attractiveness():
    design = Experiments({"city.social": False})
    intrinsic = np.exp(-((design.grid.distance / 3) ** 2))
    runs = SimpleNamespace(attractiveness=np.tile(intrinsic * (1 - 1e-15), (3, 1)))
    found = SimpleNamespace(
        reading="default", design=design, grid=design.grid, ten_classes=lambda: runs
    )
    (claim,) = (c for c in SECTIONS["The baseline city"] if c.statement.endswith("(4,4) falls"))
    assert judge(claim, found).verdict == "fails"


@pytest.mark.parametrize(("slope", "verdict"), [(1, "holds"), (0, "unclear"), (-1, "fails")])
def test_the_papers_headline_is_judged_from_the_runs(slope, verdict):
    def ten_classes(gini):
        return SimpleNamespace(segregation=gini * (slope + NOISE))

    claim = SECTIONS["Inequality and foreigners"][0]
    found = SimpleNamespace(reading="default", ten_classes=ten_classes)
    assert judge(claim, found).verdict == verdict
