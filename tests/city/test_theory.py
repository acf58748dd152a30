from dataclasses import replace
from math import inf, isnan, pi

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad, trapezoid
from scipy.optimize import brentq

from city import SteadyState

ONE_CLASS = SteadyState(income=15, arrivals=400, attractiveness_weight=1)
RICH = SteadyState(income=20, arrivals=500, attractiveness_weight=1)

theories = st.builds(
    SteadyState,
    income=st.floats(5, 100),
    arrivals=st.floats(10, 2000),
    attractiveness_weight=st.just(1),
    budget_multiple=st.floats(0.5, 5),
    size=st.integers(3, 20),
    dwellings=st.integers(20, 200),
    spacing=st.floats(0.5, 2),
    radius=st.floats(1, 8),
    listing_rate=st.floats(0.02, 1),
    markup=st.floats(0, 0.5),
    discount=st.floats(0.5, 0.99),
    patience=st.integers(1, 5),
    seller_power=st.floats(0.01, 0.9),
)


def printed_price(t, buyers):
    """The paper's equation for P*, letter by letter, given Γ·A/Z."""
    n, alpha, nu = t.dwellings / t.spacing**2, t.listing_rate, t.seller_power
    top = n - (1 - alpha) / alpha * buyers - t.discount ** (1 / t.patience) * (n - buyers / alpha)
    return nu * t.budget_multiple * t.income * top / (top - (1 - nu) * (1 + t.markup) * buyers)


def test_price_has_the_reference_values():
    assert ONE_CLASS.price([0, 2, 3, 4, 5, 6]) == pytest.approx(
        [15, 15, 7.78, 3.35, 2.07, 1.66], abs=5e-3
    )
    assert ONE_CLASS.valid([0, 2, 3, 6, 7]).tolist() == [False, False, True, True, False]
    assert ONE_CLASS.city_radius == pytest.approx(6.21, abs=5e-3)


@settings(max_examples=50)
@given(theories)
def test_price_is_the_printed_formula_where_valid_and_the_bid_elsewhere(t):
    r = np.linspace(0, t.city_radius, 30)
    total = quad(lambda w: 2 * pi * w * np.exp(-((w / t.radius) ** 2)), 0, t.city_radius)[0]
    buyers = t.arrivals * np.exp(-((r / t.radius) ** 2)) / total
    printed, bid = printed_price(t, buyers), t.budget_multiple * t.income
    few = buyers <= t.listing_rate * t.dwellings / t.spacing**2
    valid = few & (printed > 0) & (printed < bid)
    assert np.array_equal(t.tightness(r) <= 1, few)
    assert np.array_equal(t.valid(r), valid)
    assert t.price(r) == pytest.approx(np.where(valid, printed, bid))


def test_limits_are_those_of_the_printed_formula():
    limits = ONE_CLASS.limits
    assert limits.unattractive == pytest.approx(printed_price(ONE_CLASS, 0))
    assert limits.tight == pytest.approx(
        printed_price(ONE_CLASS, 10)
    )  # As many buyers as listings.
    assert limits.sticky == pytest.approx(printed_price(replace(ONE_CLASS, discount=1), 3))
    assert replace(ONE_CLASS, radius=0.5).price(6) == pytest.approx(limits.unattractive)
    assert replace(ONE_CLASS, markup=0.2).limits.tight == inf


@pytest.mark.parametrize("weight", [0.5, 1])
@pytest.mark.parametrize("change", [{"discount": 1}, {"seller_power": 1}, {"arrivals": 1e5}])
def test_a_city_can_be_at_the_cap_throughout(weight, change):
    t = replace(ONE_CLASS, attractiveness_weight=weight, **change)
    assert t.price([0, 3, 6]).tolist() == [15, 15, 15]
    assert not t.valid([0, 3, 6]).any()
    assert np.isnan(t.tightness(3)) == (weight < 1)


def test_sellers_without_power_get_nothing_or_everything():
    assert replace(ONE_CLASS, seller_power=0).price([0, 5]).tolist() == [15, 0]


@settings(max_examples=5)
@given(theories)
def test_fixed_point_is_the_closed_form_at_weight_1(t):
    r = np.linspace(0, t.city_radius, 30)
    assert t._fixed_point_price(r) == pytest.approx(t.price(r), rel=1e-6)


@pytest.mark.parametrize(
    ("weight", "change"),
    [(0, {}), (0.5, {}), (0.8, {}), (0.5, {"spacing": 2, "budget_multiple": 3, "radius": 5})],
)
def test_fixed_point_solves_the_papers_equations(weight, change):
    t = replace(ONE_CLASS, attractiveness_weight=weight, **change)
    r = np.linspace(0, t.city_radius, 4000)
    price = t.price(r)
    left = t.income - price / t.budget_multiple
    utility = left ** (1 - weight) * np.exp(-((r / t.radius) ** 2)) ** weight
    buyers = t.arrivals * utility / trapezoid(2 * pi * r * utility, r)
    assert price == pytest.approx(printed_price(t, buyers), rel=1e-5)
    assert t.valid(r).all()


def test_fixed_point_survives_an_attractiveness_that_underflows():
    t = replace(ONE_CLASS, attractiveness_weight=0.5, radius=0.05)
    # The buyers fill a disc, at the density that takes the price to the cap.
    rim = np.sqrt(400 / brentq(lambda buyers: printed_price(t, buyers) - 15, 0, 10) / pi)
    assert t.price([0, rim - 0.05, rim + 0.05]) == pytest.approx([15, 15, 1.5])


def test_segregated_radius_has_the_reference_values():
    radii = [replace(RICH, radius=radius).segregated_radius(15) for radius in range(1, 7)]
    assert radii == pytest.approx([1.7926, 2.7034, 3.0447, 2.9259, 2.4265, 1.3404], abs=5e-5)


def test_printed_radius_leaves_the_city_and_has_no_peak():
    radii = [replace(RICH, radius=r).segregated_radius(15, as_printed=True) for r in range(1, 7)]
    assert radii[2] == pytest.approx(6.77, abs=5e-3)
    assert radii == sorted(radii)
    assert isnan(replace(RICH, arrivals=1).segregated_radius(15, as_printed=True))


@given(theories, st.floats(0.05, 0.98))
def test_segregated_radius_is_where_the_price_meets_the_lower_bid(t, ratio):
    def excess(r):
        return t.price(r) - ratio * t.income * t.budget_multiple

    if excess(t.city_radius) >= 0:
        root = t.city_radius
    else:
        root = brentq(excess, 0, t.city_radius) if excess(0) > 0 else 0
    assert t.segregated_radius(ratio * t.income) == pytest.approx(root, abs=1e-6)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("income", 0),
        ("arrivals", inf),
        ("attractiveness_weight", 1.1),
        ("listing_rate", 0),
        ("markup", -0.1),
        ("radius", float("nan")),
        ("patience", "2"),
    ],
)
def test_a_bad_parameter_is_named(key, value):
    with pytest.raises(ValueError, match=f"^{key} must"):
        replace(ONE_CLASS, **{key: value})


def test_bad_questions_are_refused():
    with pytest.raises(ValueError, match="distance"):
        ONE_CLASS.price([1, -1])
    with pytest.raises(ValueError, match="lowest_income"):
        RICH.segregated_radius(20)
    with pytest.raises(ValueError, match="attractiveness_weight = 1"):
        replace(RICH, attractiveness_weight=0.5).segregated_radius(15)
