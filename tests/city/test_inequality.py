import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.integrate import quad
from scipy.special import entr

from city import gini, segregation
from city.inequality import METHODS, by_income, estimate_segregation
from city.loops import segregation_by_ranks

SHARES = [0.25, 0.20, 0.15, 0.10, 0.08, 0.07, 0.06, 0.04, 0.03, 0.02]
tables = arrays(int, st.tuples(st.integers(1, 6), st.integers(2, 8)), elements=st.integers(0, 30))

pytestmark = pytest.mark.filterwarnings("ignore:the polynomial fit has too few")


def bits(share):
    share = np.clip(share, 0, 1)
    return (entr(share) + entr(1 - share)) / np.log(2)


@pytest.mark.parametrize(
    ("lowest", "step", "printed"), [(30, 11.86, 0.26), (16.5, 17.19, 0.38), (5, 21.74, 0.48)]
)
def test_gini_is_that_of_the_papers_table(lowest, step, printed):
    assert gini(lowest + step * np.arange(10), SHARES) == pytest.approx(printed, abs=0.005)


@settings(max_examples=40)
@given(st.lists(st.tuples(st.integers(1, 99), st.integers(1, 9)), min_size=1, max_size=6))
def test_gini_is_twice_the_area_above_the_lorenz_curve(classes):
    incomes, counts = zip(*classes, strict=True)
    everyone = np.sort(np.repeat(incomes, counts))
    lorenz = np.append(0, everyone.cumsum()) / everyone.sum()
    assert gini(incomes, counts) == pytest.approx(
        1 - 2 * np.trapezoid(lorenz, dx=1 / len(everyone))
    )


@pytest.mark.parametrize(
    ("incomes", "counts"), [([1], [1, 2]), ([-1, 5], [1, 1]), ([1], [0]), ([np.nan], [1])]
)
def test_gini_refuses_what_is_no_distribution(incomes, counts):
    with pytest.raises(ValueError, match="incomes and counts"):
        gini(incomes, counts)


@settings(max_examples=40)
@given(tables.filter(np.any))
def test_ranks_is_the_papers_integral(table):
    rank = (np.arange(10_000) + 0.5) / 10_000
    edges = np.append(0, table.sum(axis=0).cumsum()) / table.sum()
    within = sum(
        row.sum()
        / table.sum()
        * bits(np.interp(rank, edges, np.append(0, row.cumsum()) / row.sum()))
        for row in table
        if row.any()
    )
    assert segregation(table) == pytest.approx(
        2 * np.log(2) * (bits(rank) - within).mean(), abs=1e-5
    )


@pytest.mark.parametrize("classes", [2, 3, 5, 6, 10])
def test_polynomial_is_reardons_weighted_fit(classes):
    table = np.random.default_rng(classes).integers(1, 9, (7, classes)) ** 3
    rank = table.sum(axis=0).cumsum()[:-1] / table.sum()
    local = table.cumsum(axis=1)[:, :-1] / table.sum(axis=1, keepdims=True)
    theil = 1 - table.sum(axis=1) / table.sum() @ bits(local) / bits(rank)
    fit = np.polyfit(rank, theil, min(4, classes - 2), w=bits(rank))
    integral = quad(lambda p: bits(p) * np.polyval(fit, p), 0, 1)[0]
    assert segregation(table, "polynomial") == pytest.approx(2 * np.log(2) * integral)


@pytest.mark.parametrize(
    ("table", "side"),
    [([[0, 10, 10], [80, 0, 0]], "above 1"), ([[40, 10, 0], [40, 0, 10]], "below 0")],
)
def test_a_fit_that_leaves_the_range_gives_no_figure(table, side):
    with pytest.warns(UserWarning, match=rf'has left \[0, 1\]: no H\^R is {side}; use .*"ranks"'):
        assert np.isnan(segregation(table, "polynomial"))


@pytest.mark.parametrize(
    ("sizes", "cause"), [([1, 1, 1], "it has 2, and needs 3"), ([1, 1, 1, 1, 16], "0.20 and 1.00")]
)
def test_a_fit_with_little_to_stand_on_keeps_its_figure_and_says_so(sizes, cause):
    with pytest.warns(UserWarning, match=f"too few boundaries.*{cause}"):
        assert segregation(np.diag(sizes), "polynomial") == pytest.approx(1)


@pytest.mark.parametrize("classes", [4, 5, 10, 16])
def test_boundaries_that_are_spread_out_raise_no_doubt(classes):
    assert estimate_segregation(np.eye(classes) + 1, "polynomial").caveat is None


@settings(max_examples=60)
@given(tables.filter(np.any), st.sampled_from([1, 1e-20]))
def test_a_figure_is_in_range_or_withheld(table, last):
    value, doubt = estimate_segregation(np.c_[table, np.full(len(table), last)], "polynomial")
    assert "has left" in doubt if value is None else 0 <= value <= 1


@pytest.mark.parametrize("classes", [1, 2, 3, 10])
def test_separated_classes(classes):
    assert segregation(np.eye(classes)) == pytest.approx(1 - 1 / classes)
    assert segregation(np.eye(classes), "polynomial") == pytest.approx(min(classes - 1, 1))


@pytest.mark.parametrize("method", METHODS)
def test_places_that_mirror_the_city_are_not_segregated(method):
    assert segregation(np.outer([1, 5, 2], SHARES), method) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_empty_places_absent_classes_and_split_places_change_nothing(method):
    table = np.array([[8, 2, 0], [1, 5, 4], [0, 2, 9]])
    padded = np.insert(np.insert(table, 1, 0, axis=0), [0, 2, 3], 0, axis=1)
    split = np.vstack([table[0] / 2, table[0] / 2, table[1:]])
    for same in padded, split, table * 1000:
        assert segregation(same, method) == pytest.approx(segregation(table, method))


def test_ranks_is_stable_as_a_class_dies_out():
    assert segregation([[1e-9, 8, 2], [0, 3, 7]]) == pytest.approx(segregation([[8, 2], [3, 7]]))


@pytest.mark.parametrize("table", [[1, 2], [[0, 0]], [[-1, 5]], [[np.nan, 1]], [[np.inf, 1]]])
def test_segregation_refuses_what_is_no_table_of_counts(table):
    with pytest.raises(ValueError, match="counts must"):
        segregation(table)


def test_an_unknown_method_is_told_the_known_ones():
    with pytest.raises(ValueError, match="ranks, polynomial"):
        segregation([[1, 2]], "theil")


def test_classes_are_sorted_and_merged_by_income():
    assert by_income(np.array([[1.0, 2, 4]]), np.array([9.0, 3, 9])).tolist() == [[2, 5]]


@settings(max_examples=200)
@given(tables.filter(np.any), st.sampled_from([1.0, 0.3, 1e-9]))
def test_the_compiled_loop_gives_the_same_index(counts, size_of_first_class):
    counts = counts.astype(float)
    counts[:, 0] *= size_of_first_class
    assert segregation_by_ranks(counts) == pytest.approx(segregation(counts), abs=1e-12)
