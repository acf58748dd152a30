import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from city.buyers import Buyers, apportion, faint_utility, utility
from city.choice import pick_places
from city.places import Places
from market.numerics.streams import state_of


@settings(max_examples=50)
@given(st.integers(0, 10_000), st.lists(st.integers(0, 99), min_size=1, max_size=12).filter(any))
def test_apportion_keeps_the_total_and_rounds_up_the_largest_remainders(total, parts):
    counts = apportion(total, np.array(parts) / 100)
    floor, remainder = np.divmod(total * np.array(parts), sum(parts))
    assert counts.sum() == total
    assert set(counts - floor) <= {0, 1}
    assert remainder[counts > floor].min(initial=10**9) >= remainder[counts == floor].max()


def test_of_equal_remainders_the_poorer_class_wins():
    assert apportion(2, [1, 1, 1]).tolist() == [1, 1, 0]
    assert apportion(10, [0.15, 0.85]).tolist() == [2, 8]
    assert apportion(10, [0.85, 0.15]).tolist() == [9, 1]


def test_bids_and_consumption_follow_the_rates_and_the_multiple():
    buyers = Buyers(
        incomes=np.array([30.0, 60, 90]),
        arrivals=np.array([1, 1, 0]),
        rates=np.array([-0.2, 0.2, 0]),
        attractiveness_weight=0.5,
        budget_multiple=2,
        foreign_radius=3,
    )
    assert buyers.reservation_prices == pytest.approx([75, 100, 180])
    left = buyers.consumption(np.array([10, buyers.reservation_prices[0], 200]))
    assert left == pytest.approx(np.array([[26, 0, 0], [54, 15, 0]]))
    assert left[0, 1] == 0


@pytest.mark.parametrize(
    ("weight", "expected"), [(0, [16, 0, 9]), (0.5, [2, 0, 0]), (1, [0.25, 0, 0])]
)
def test_utility_is_zero_where_nothing_is_left(weight, expected):
    found = utility(np.array([[16.0, 0, 9]]), np.array([0.25, 1, 0]), weight)
    assert found[0] == pytest.approx(expected)


@pytest.mark.parametrize("weight", [0, 0.3, 1])
def test_faint_utility_keeps_the_proportions_of_utility(weight):
    log_intrinsic, social, zeros = np.array([0, -1, -3.0]), np.array([1.2, 1, 0.7]), np.zeros(3)
    places = Places("abc", zeros, zeros, zeros, np.ones(3, int), log_intrinsic - 5000)
    consumption = np.array([[0, 4, 9.0], [5, 6, 7], [0, 0, 0]])
    faint = faint_utility(consumption, places, social, weight)
    plain = utility(consumption, np.exp(log_intrinsic) * social, weight)
    assert faint[:2] / faint[:2, 2:] == pytest.approx(plain[:2] / plain[:2, 2:])
    assert not faint[2].any()


def test_places_are_picked_in_proportion_to_their_weights():
    weights = np.array([[0, 1, 3, 0.0], [0, 0, 0, 0], [2e-200, 0, 1e-200, 7e-200], [0, 0, 0, 5]])
    counts = np.array([40_000, 17, 20_000, 3])
    buyer_class, place, priced_out = picked(weights, counts)
    seen = np.zeros((4, 4))
    np.add.at(seen, (buyer_class, place), 1)
    chance = np.array([[0, 0.25, 0.75, 0], [0, 0, 0, 0], [0.2, 0, 0.1, 0.7], [0, 0, 0, 1]])
    expected = counts[:, None] * chance
    assert np.all(np.abs(seen - expected) <= 4 * np.sqrt(expected * (1 - chance)))
    assert priced_out.tolist() == [0, 17, 0, 0]
    assert np.array_equal(seen.sum(axis=1) + priced_out, counts)


def test_everybody_can_be_priced_out():
    found = picked(np.zeros((2, 3)), np.array([4, 5]))
    assert [each.tolist() for each in found] == [[], [], [4, 5]]


def picked(weights, counts):
    chance = state_of(np.random.Generator(np.random.SFC64(0)))
    priced_out = np.full_like(counts, -1)
    return *pick_places(weights, counts, chance, priced_out), priced_out
