"""The experiments, and what overrides do to them. Nothing is run here."""

import numpy as np
import pytest

from city import gini
from scenarios.paper.experiments import DISTRIBUTIONS, STICKINESS, Experiments
from scenarios.paper.overrides import how_taken
from scenarios.paper.predictions import steady_state, why_no_theory
from scenarios.paper.rings import PaperGrid
from scenarios.spec.plan import make_plan
from scenarios.spec.validation import validated


@pytest.mark.parametrize("overrides", [{}, {"sellers.patience": 1}, {"sellers.discount": 0.81}])
def test_no_two_cells_are_the_same(overrides):
    cells = Experiments(overrides).cells()
    resolved = [make_plan(validated(cell.settings)).resolved for cell in cells]
    assert len({repr(sorted(each.items())) for each in resolved}) == len(cells)


def test_twenty_seeds_stay_within_the_budget_of_runs():
    assert 20 * len(Experiments().cells()) <= 4500


def test_the_distributions_have_one_mean_income_and_their_gini():
    shares = Experiments().scenario.buyers.shares
    for index, (lowest, step) in DISTRIBUTIONS.items():
        incomes = lowest + step * np.arange(10)
        assert incomes @ shares == pytest.approx(60, abs=0.02)
        assert gini(incomes, shares) == pytest.approx(index, abs=0.006)


@pytest.mark.parametrize(
    ("size", "watched", "inside"),
    [(11, ["(0, 0)", "(2, 2)", "(4, 4)"], 49), (6, ["(0.5, 0.5)", "(1.5, 1.5)", "(2.5, 2.5)"], 12)],
)
def test_the_watched_places_and_the_periphery(size, watched, inside):
    grid = PaperGrid(size, 0.1)
    assert [grid.names[place] for place in grid.watched] == watched
    assert np.count_nonzero(~grid.periphery) == inside
    assert grid.by_ring(grid.distance) == pytest.approx(grid.rings)


@pytest.mark.parametrize(
    "setting",
    [
        "buyers.lowest_income=20",
        "buyers.income_step=3",
        "buyers.incomes=[1, 2]",
        "buyers.shares=[1.0]",
        "policy.rates=[0.1]",
        "foreigners.arrivals=5",
        "sellers.first_cut=1",
        "city.table=town.csv",
        "city.centres=[{x = 1, y = 1}]",
        "city.size=3",
        "buyers.arrivals=10",
        "sellers.markup=-1",
        "changes=[]",
    ],
)
def test_a_setting_that_cannot_be_honoured_is_refused_by_name(citybook, tmp_path, setting):
    code, _, err = citybook("paper", "--set", setting, "--out", "out")
    assert code == 2
    assert setting.partition("=")[0] in err
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("buyers.arrivals", 200),
        ("buyers.attractiveness_weight", 0.3),
        ("city.radius", 2.5),
        ("city.dwellings", 20),
        ("sellers.discount", 0.5),
        ("sellers.markup", 0.05),
        ("sellers.listing_rate", 0.2),
    ],
)
def test_a_setting_holds_in_every_run_unless_the_user_is_told(key, value):
    design = Experiments({key: value})
    everywhere = all(cell.settings[key] == value for cell in design.cells())
    assert design.cells()[0].settings[key] == value
    assert everywhere != any(note.startswith(key) for note in how_taken(design.given))


def test_the_theory_has_the_settings_of_its_runs():
    design = Experiments(
        {"market.seller_power": 0.2, "sellers.patience": 4, "buyers.arrivals": 600}
    )
    theory = steady_state(design, design.swept(STICKINESS)[0.9])
    assert (theory.income, theory.arrivals, theory.seller_power) == (20, 300, 0.2)
    assert theory.discount ** (1 / theory.patience) == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("key", "value", "named"),
    [
        ("market.rule", "call", "the rule call"),
        ("run.clock", "continuous", "the continuous clock"),
        ("buyers.choice", lambda search: search.consumption, "a custom buyers.choice"),
        ("sellers.pricing", lambda listings: listings.ask, "a custom sellers.pricing"),
    ],
)
def test_the_theory_is_for_the_papers_mechanism_only(key, value, named):
    assert why_no_theory(Experiments({key: value})) == f"the theory does not apply to {named}"
