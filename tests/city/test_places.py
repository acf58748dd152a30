import numpy as np
import pytest

from city.loops import find_attractiveness
from city.places import (
    Centre,
    Places,
    grid,
    log_intrinsic_attractiveness,
    nearest_distance,
)


def square(size=11, spacing=1.0, radius=3.0):
    names, x, y = grid(size, spacing)
    centres = [Centre(0, 0, 1, radius)]
    appeal = log_intrinsic_attractiveness(x, y, centres)
    return Places(names, x, y, nearest_distance(x, y, centres), np.full(len(x), 100), appeal)


def test_an_even_grid_straddles_the_origin():
    names, x, y = grid(2, 4.0)
    assert names == ["(-0.5, -0.5)", "(-0.5, 0.5)", "(0.5, -0.5)", "(0.5, 0.5)"]
    assert (x.tolist(), y.tolist()) == ([-2, -2, 2, 2], [-2, 2, -2, 2])


def test_attractiveness_is_not_cut_off_at_the_corners():
    places = square()
    assert len(places) == 121
    assert places.intrinsic == pytest.approx(np.exp(-(places.x**2 + places.y**2) / 9))
    assert not places.underflows
    assert square(radius=0.1).underflows


def test_centres_add_up_and_distance_is_to_the_nearest():
    x, y, centres = np.array([0.0, 3]), np.array([0.0, 0]), [Centre(0, 0, 1, 1), Centre(4, 0, 2, 2)]
    expected = [1 + 2 * np.exp(-4), np.exp(-9) + 2 * np.exp(-0.25)]
    assert np.exp(log_intrinsic_attractiveness(x, y, centres)) == pytest.approx(expected)
    assert nearest_distance(x, y, centres).tolist() == [0, 1]


def test_the_rim_is_within_a_radius_despite_rounding():
    assert square().dwellings_within(3).sum() == 2900
    assert square(spacing=0.1).dwellings_within(0.3).sum() == 2900


def test_social_attractiveness_compares_a_place_with_all_households():
    households = np.array([[3, 0], [0, 1], [0, 0]])
    social = np.empty(len(households))
    appeal = np.empty(len(households))
    find_attractiveness(households, np.array([10.0, 50]), np.array([1, 0.2, 0.3]), social, appeal)
    assert social == pytest.approx([0.5, 2.5, 1])
    assert appeal == pytest.approx([0.5, 0.5, 0.3])
