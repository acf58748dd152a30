"""One real pass over the whole paper, with two seeds."""

import re
import shutil
from math import sqrt

import numpy as np
import pandas as pd
import pytest

from scenarios.paper import series
from scenarios.paper.figures import PLATES
from scenarios.paper.replication import replicate_paper
from scenarios.paper.report import write_replication
from scenarios.sweeps import local
from scenarios.sweeps.options import Execution

pytestmark = pytest.mark.long

SEEDS = 2
COLUMNS = ["claim", "paper", "reading", "estimate", "low", "high", "verdict", "criterion"]

# From an independent implementation: under each reading that it ran, and one seed's deviation.
REFERENCE = {
    "Attractiveness at (0,0)": (1.36, 1.37, 1.40, 0.035),
    "At the centre, class 10": (0.72, 0.50, 0.40, 0.3),
    "More inequality brings": (0.2441 - 0.2365, 0.2469 - 0.2347, 0.2497 - 0.2356, 0.004),
    "Inequality lowers the mean price by": (-5.3, -4.3, -2.7, 0.3),
    "Without foreigners, class 1": (0.2, 2.4, 6.1, 0.4),
    "With foreigners, class 1": (0.1, 0.1, 0.1, 0.04),
    "Subsidies raise the mean price": (4.9, 5.0, 5.3, 0.15),
    "Taxes leave prices": (-0.7, -0.8, -0.7, 0.15),
    "Subsidies lower segregation": (-0.0074, -0.0035, 0.0015, 0.004),
    "Both policies together lower": (-0.0106, -0.0054, -0.0007, 0.004),
    "Under subsidies, class 1 gains": (-6.0, -5.3, 0.15),
    "Under subsidies, class 10": (6.5, 7.0, 0.2),
    "Under subsidies, there is": (-0.16, 0.33, 0.15),
    "Under taxes, there is": (0.09, 0.0, 0.15),
    "Under both policies, there is": (0.15, 0.69, 0.15),
}


def near(value, deviation):
    """Four standard errors of the difference from a reference of at least 12 seeds."""
    return pytest.approx(value, abs=4 * deviation * sqrt(1 / SEEDS + 1 / 12))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("paper")


@pytest.fixture(scope="module")
def replication(folder):
    done = replicate_paper({}, SEEDS, Execution(jobs=1, out=folder), settle=False)
    write_replication(done, folder)
    return done


@pytest.fixture(scope="module")
def claims(replication):
    return pd.DataFrame(replication.rows)


def test_claims_file_judges_each_claim_under_every_reading(replication, folder):
    table = pd.read_csv(folder / "claims.csv")
    assert list(table) == COLUMNS
    assert set(table.groupby("claim")["reading"].agg(tuple)) == {
        ("default", "first_cut=1", "first_cut=0")
    }
    assert set(table["verdict"]) == {"holds", "fails", "unclear"}
    assert table.notna().all(axis=None)
    assert table.eval("low <= estimate <= high").all()
    assert not table["paper"].str.startswith("'").any()


def test_each_figure_is_written_three_ways(replication, folder):
    assert len(PLATES) == 7
    for plate in PLATES:
        assert (folder / f"{plate.name}.png").read_bytes().startswith(b"\x89PNG")
        assert b"/Type3" not in (folder / f"{plate.name}.pdf").read_bytes()
        data = pd.read_csv(folder / f"{plate.name}.csv").query("source == 'simulation'")
        assert set(data["reading"]) == {"default", "first_cut=1", "first_cut=0"}
        assert data.notna().all(axis=None)


def test_the_report_holds_everything_and_fetches_nothing(claims, folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert page.count('src="data:image/png') == 7
    as_released, by_estimator = page.split('id="choices"')
    assert as_released.count('<span class="verdict') == len(claims)
    on_segregation = claims["criterion"].str.contains("H^R", regex=False).sum()
    assert by_estimator.count('<span class="verdict') == 2 * on_segregation
    assert not re.search(r'(src|href)="(?!data:|#)', page)


def test_the_terms_of_welfare_add_up(replication, folder):
    table = pd.read_csv(folder / "welfare.csv").query("whose.str.startswith('class')")
    terms = table.pivot_table("estimate", ["reading", "policy", "form", "whose"], "term")
    assert len(terms) == 3 * 3 * 2 * 10
    assert np.allclose(terms.pop("total"), terms.sum(axis=1))


@pytest.mark.parametrize("start", REFERENCE)
def test_estimates_agree_with_the_reference(claims, start):
    *values, deviation = REFERENCE[start]
    found = claims.loc[claims["claim"].str.startswith(start), "estimate"]
    assert found.tolist()[: len(values)] == near(values, deviation)


def test_figures_agree_with_the_reference(replication):
    def curve(number, series, source, x):
        table = PLATES[number - 1].table(replication.readings[:1])
        panel = table[table["panel"] == table.loc[table["series"] == series, "panel"].iloc[0]]
        points = panel[(panel["series"] == series) & (panel["source"] == source)]
        return np.interp(x, points["x"], points["y"]).tolist()

    simulated = curve(1, "β = 1", "simulation", [0, 2, 3, 4, 5])
    assert simulated == near([14.55, 14.48, 7.36, 3.08, 1.95], 0.2)
    assert curve(1, "β = 1", "theory", [2, 3, 5]) == pytest.approx([15, 7.78, 2.07], abs=0.01)
    assert curve(2, "r_s", "theory", [1, 3, 6]) == pytest.approx([1.7926, 3.0447, 1.3404], abs=1e-3)
    assert curve(5, "Gini 0.26", "simulation", [0, 8**0.5, 32**0.5]) == near([65.1, 55.1, 41.7], 1)
    by_gini = curve(5, "no policy", "simulation", [0.26, 0.38, 0.48])
    assert by_gini == near([0.2365, 0.2456, 0.2441], 0.003)


def test_the_time_series_are_of_the_sweeps_own_runs(replication):
    for found in replication.readings:
        averaged = found.ten_classes().price[:, found.grid.watched]
        assert found.over_time("price")[:, 50:].mean(axis=1) == pytest.approx(averaged)


def test_resuming_does_no_run_again(replication, folder, tmp_path, monkeypatch):
    def refuse(*arguments):
        pytest.fail("a run was done again")

    monkeypatch.setattr(local, "replicate", refuse)
    monkeypatch.setattr(series, "run", refuse)
    copy = shutil.copytree(folder, tmp_path / "copy")
    assert (
        replicate_paper({}, SEEDS, Execution(jobs=1, out=copy), settle=False).rows
        == replication.rows
    )
