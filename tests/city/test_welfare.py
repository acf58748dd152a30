import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from city import Averages, compensating_variation
from city.buyers import utility

INCOMES, RATES = np.array([20.0, 40, 80]), np.array([-0.2, 0, 0.1])
INTRINSIC = np.array([1, 0.5, 0.2, 0.01])


def averages(rng, multiple=1):
    households = rng.uniform(10, 30, (4, 3))
    social = households @ INCOMES / households.sum(axis=1)
    social /= households.sum(axis=0) @ INCOMES / households.sum()
    return Averages(multiple * rng.uniform(1, 30, 4), INTRINSIC * social, households)


def variation(old, new, **options):
    usual = {"incomes": INCOMES, "arrivals": [6, 3, 1], "rates": RATES}
    return compensating_variation(old, new, **usual | {"attractiveness_weight": 0.5} | options)


@pytest.fixture
def runs():
    rng = np.random.default_rng(1)
    return averages(rng), averages(rng)


@settings(max_examples=50)
@given(st.integers(0, 999), st.floats(0, 0.9), st.floats(0.5, 10), st.booleans())
def test_compensation_restores_utility(seed, weight, multiple, exact):
    rng = np.random.default_rng(seed)
    old, new = averages(rng, multiple), averages(rng, multiple)
    found = variation(old, new, attractiveness_weight=weight, budget_multiple=multiple, exact=exact)

    def enjoyed(run, income, rates):
        # As printed, the city's mean income is one constant in both runs.
        printed = INTRINSIC * (run.households @ INCOMES) / run.households.sum(axis=1)
        left = np.maximum(income - (1 + rates) * run.price[:, None] / multiple, 0)
        return utility(left, (run.attractiveness if exact else printed)[:, None], weight)

    before = enjoyed(old, INCOMES, 0)
    assert enjoyed(new, INCOMES + found.by_place, RATES) == pytest.approx(before)
    assert np.array_equal(found.affordable, before > 0)


def test_terms_and_means_of_a_worked_example():
    old = Averages([10, 30, 5], [1, 1, 1], [[0, 4], [1, 0], [0, 0]])
    new = Averages([12, 30, 5], [1, 1, 1], [[4, 0], [1, 0], [0, 0]])
    found = variation(old, new, incomes=[20, 40], arrivals=[3, 1], rates=[-0.5, 0.25])
    assert found.policy_term[:2].tolist() == [[-6, 3], [-15, 7.5]]
    assert found.price_term[:2].tolist() == [[2, 2], [0, 0]]
    assert found.social_term[:2].tolist() == [[10, 30], [0, 0]]
    assert np.isnan(found.by_place[2]).all()
    assert found.affordable.tolist() == [[True, True], [False, True], [False, False]]
    # The place that the poor cannot afford counts, whatever its size; the empty one does not.
    assert found.by_class.tolist() == [-4.5, 21.25]
    assert found.utilitarian == (3 * -4.5 + 21.25) / 4


def test_the_rawlsian_figure_is_the_poorest_buyers_even_if_others_gain_more(runs):
    found = variation(*runs, rates=[0.9, 0.5, -0.9])
    assert found.rawlsian == found.by_class[0] > found.by_class.min()
    assert variation(*runs, arrivals=[0, 1, 1]).rawlsian == variation(*runs).by_class[1]


@pytest.mark.parametrize("exact", [False, True])
def test_no_change_needs_no_compensation(runs, exact):
    assert not variation(runs[0], runs[0], rates=[0, 0, 0], exact=exact).by_place.any()


def test_neighbours_do_not_matter_in_a_city_that_is_not_social(runs):
    assert not variation(*runs, social=False).social_term.any()


def test_exact_form_survives_an_attractiveness_that_underflows(runs):
    faint = [run._replace(attractiveness=np.zeros(4)) for run in runs]
    assert variation(*faint, exact=True).by_place == pytest.approx(
        variation(*runs, exact=True).by_place
    )
    with pytest.raises(ValueError, match="only one run"):
        variation(runs[0], faint[1], exact=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"attractiveness_weight": 1}, "undefined at attractiveness_weight = 1"),
        ({"attractiveness_weight": 1 - 1e-9}, "overflows"),
        ({"attractiveness_weight": -1}, "attractiveness_weight must"),
        ({"budget_multiple": 0}, "budget_multiple must"),
        ({"rates": [0, 0]}, r"rates must have shape \(3,\)"),
        ({"rates": [-1, 0, 0]}, "rates must be finite and above -1"),
        ({"incomes": [1, np.nan, 3]}, "incomes must be finite"),
        ({"arrivals": [0, 0, 0]}, "arrivals must not all be 0"),
    ],
)
def test_bad_arguments_are_named(runs, options, message):
    with pytest.raises(ValueError, match=message):
        variation(*runs, **options)


def test_the_runs_must_be_of_one_city(runs):
    old, new = runs
    with pytest.raises(ValueError, match=r"with_policy\.price"):
        variation(old, new._replace(price=[1, 2]))
    with pytest.raises(ValueError, match="same places"):
        variation(old, new._replace(households=new.households * [[0], [1], [1], [1]]))
