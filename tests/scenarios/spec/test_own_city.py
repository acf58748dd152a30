"""Cities beyond the grid: several centres, and tables of neighbourhoods."""

from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import scenarios
from market.rules import RULES
from tests.cities import CLOCKS, WITH_KERNELS, run_small

BALTIMORE = Path(__file__).parents[4] / "shared" / "data" / "baltimore-tracts.csv"
SHORT = {"run.steps": 6, "run.burn_in": 2}
COUNTS = "name,x,y,households_1,households_2\n0012,0,0,10,110\nNA,4,0,30,91\nPark,9,9,0,0\n"


@pytest.fixture
def run_table(tmp_path):
    def run(text, overrides=None, **options):
        (tmp_path / "places.csv").write_text(text)
        (tmp_path / "town.toml").write_text('[city]\ntable = "places.csv"')
        town = scenarios.load(tmp_path / "town.toml", SHORT | (overrides or {}))
        return scenarios.run(town, **options)

    return run


def test_centres_add_their_peaks_and_distance_is_to_the_nearest():
    centres = [{"x": -1, "y": 0, "weight": 2, "radius": 0.5}, {"x": 1, "y": 1}]
    places = run_small({"city.centres": centres, "city.social": False}).locations
    west, east = np.hypot(places.x + 1, places.y), np.hypot(places.x - 1, places.y - 1)
    peaks = 2 * np.exp(-4 * west**2) + np.exp(-(east**2) / 9)
    np.testing.assert_allclose(places["attractiveness"], peaks)
    np.testing.assert_allclose(places["distance"], np.minimum(west, east))


def test_counts_give_the_dwellings_the_occupants_and_the_buyers(run_table):
    result = run_table(COUNTS, {"sellers.listing_rate": 0})
    places, buyers = result.locations, result.scenario["buyers"]
    assert places["name"].tolist() == ["0012", "NA", "Park"]
    assert places["dwellings"].tolist() == [120, 121, 0]
    assert places["households_1"].tolist() == places["observed_1"].tolist() == [10, 30, 0]
    assert buyers["shares"] == [40 / 241, 201 / 241]
    assert buyers["arrivals"] == round(241 * 1000 / 12100)
    assert places["distance"][0] == pytest.approx(4 * 121 / 241)
    assert result.summary["segregation"] == result.summary["observed_segregation"] > 0


def test_an_empty_place_has_no_buyers_and_stays_out_of_the_means(run_table):
    result = run_table(COUNTS)
    assert not result.steps.query("location == 'Park'")["bids"].any()
    assert result.summary["mean_price"] == pytest.approx(result.locations["price"][:2].mean())
    assert np.isnan(result.locations["mean_income"][2])


def test_a_table_may_give_attractiveness_and_starting_prices(run_table):
    table = "name,x,y,dwellings,attractiveness,price\nA,0,0,5,0.2,7\nB,1,0,9,0,11\n"
    places = run_table(table, {"city.social": False, "sellers.listing_rate": 0}).locations
    assert places["price"].tolist() == [7, 11]
    assert places["attractiveness"].tolist() == pytest.approx([0.2, 0])


def test_a_place_twice_the_size_draws_twice_the_buyers(run_table):
    table = "name,x,y,dwellings\nA,0,0,10\nB,0,0,20\n"
    still = {"city.social": False, "sellers.listing_rate": 0, "buyers.arrivals": 10_000}
    bids = run_table(table, still).steps.groupby("location")["bids"].sum()
    assert bids["B"] / 60_000 == pytest.approx(2 / 3, abs=4 * (2 / 9 / 60_000) ** 0.5)


def test_centres_are_in_degrees_where_the_table_is(run_table):
    table = "name,lon,lat\nA,10,50\nB,10,50.1\n"
    places = run_table(table, {"city.centres": [{"lon": 10, "lat": 50}]}).locations
    assert places["distance"].tolist() == pytest.approx([0, 11.12], abs=0.01)
    with pytest.raises(scenarios.InputError, match="lon and lat"):
        run_table(table, {"city.centres": [{"x": 10, "y": 50}]})


@pytest.mark.parametrize("key", ["city.size", "city.dwellings"])
def test_a_key_that_the_table_overrules_is_refused(run_table, key):
    with pytest.raises(scenarios.InputError, match=f"{key} has no meaning"):
        run_table(COUNTS, {key: 7})


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.long
def test_every_rule_and_clock_works_on_a_table(run_table, rule, clock):
    result = run_table(COUNTS, {"market.rule": rule, "run.clock": clock}, measures=True)
    assert result.totals["trades"].sum() > 0
    housed = result.steps.filter(like="households_").sum(axis=1)
    assert housed.tolist() == [120, 121, 0] * 6


@pytest.mark.parametrize("rule", WITH_KERNELS)
def test_both_engines_agree_on_a_table(run_table, rule):
    book, compiled = (
        run_table(COUNTS, {"market.rule": rule, "run.engine": engine}, trades=True).trades
        for engine in ("book", "compiled")
    )
    assert_frame_equal(book, compiled, check_exact=True)


@pytest.mark.skipif(not BALTIMORE.exists(), reason="the census table is not on this machine")
def test_baltimore_runs_as_it_is():
    result = scenarios.run(scenarios.load("baseline", SHORT | {"city.table": BALTIMORE}))
    assert result.summary["observed_segregation"] == pytest.approx(0.098133, abs=5e-7)
    assert result.locations["dwellings"].sum() == 241_455
    assert len(result.classes) == 16
