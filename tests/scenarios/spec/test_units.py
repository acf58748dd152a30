"""Figures in the wrong unit are warned of before the run, with the keys to set."""

import re
import warnings
from pathlib import Path

import pytest

import scenarios
from scenarios.spec.loading import bundled

SHORT = ("--set", "run.steps=3", "--set", "run.burn_in=1")
DOLLARS = {"buyers.incomes": [20e3, 90e3], "buyers.budget_multiple": 4}


def table(header, *rows):
    lines = (f"place {n},{row},{10 * n},40" for n, row in enumerate(rows, 1))
    return "\n".join([f"name,{header},households_0,households_50000", *lines])


def priced(*prices):
    return table("x,y,price", *(f"{x},0,{price}" for x, price in enumerate(prices)))


def later(change):
    return {"changes": [{"time": 5, **change}]}


METRES = table("x,y", "355100,4351000", "359800,4355000", "364000,4349000")
WORDS = "name,x,y,households_high,households_low\na,0,0,30,10"
COUNTY = table("lon,lat", "-84.4,33.5", "-84.4,33.8", "-84.3,34.1")


@pytest.fixture
def told(tmp_path):
    def load(text, overrides):
        (tmp_path / "t.csv").write_text(text or "")
        given = {"city.table": tmp_path / "t.csv"} if text else {}
        with warnings.catch_warnings(record=True, action="always") as caught:
            scenarios.load("baseline", given | overrides)
        return [str(each.message) for each in caught if "ignored" not in str(each.message)]

    return load


@pytest.mark.parametrize(
    ("text", "overrides", "message"),
    [
        (table("X,Y", "-76.7,39.2", "-76.6,39.3"), {}, "degrees: .* 100 m across; .* lon and lat"),
        (table("x,y", "35.6,139.7", "35.8,139.5"), {}, "x and y look like degrees"),
        (table("x,y", "-0.3,51.4", "0.1,51.6"), {"city.radius": 0.1}, "x and y look like degrees"),
        (METRES, {}, "x and y look like metres or feet: .* 4,"),
        (table("x,y,attractiveness", "0,0,1", "4000,0,1"), {}, "x and y look like metres"),
        (COUNTY, {}, "all but 0 in most of the city: .* radius is 3 km; set city.radius, to 21"),
        (COUNTY, {"city.centres": [{"lon": 33.8, "lat": -84.4}]}, "all but 0 .* of city.centres"),
        (priced(9e4, 2e5, 4e5), {}, "far above every bid: .* 3 of the 3 .* buyers.budget_multiple"),
        (priced(9e4, 2e5, 4e5), DOLLARS | {"buyers.budget_multiple": 2}, "start above .* 2 of the"),
        (priced(90, 200, 400), DOLLARS, "far below the bids: the median is 200 .* 360,000; set"),
        (None, {"city.initial_price": 3e5}, "far above every bid: .* city.initial_price"),
        (None, {"buyers.lowest_income": 3e4}, "incomes are all but equal: .* buyers.income_step"),
        (WORDS, {"buyers.shares": [0.75, 0.25]}, "in another order: its classes run low, high"),
        (None, {"policy.duty": [{"above": 50, "rate": 5}]}, "duty .* as 500%; for 5%, write 0.05"),
        (None, {"policy.rates": [0] * 9 + [1]}, "policy.rates looks like a percentage"),
        (None, {"foreigners.surcharge": 15}, "surcharge .* as 1,500%; for 15%, write 0.15"),
        (None, {"sellers.markup": 10}, "sellers.markup looks like a percentage"),
        (None, {"mortgage.rate": 1}, "mortgage.rate looks like a percentage"),
        (None, later({"foreigners.surcharge": 15}), "surcharge looks like a percentage"),
        (None, later({"mortgage.rate": 0.07}), "a change brings in mortgages"),
        (None, {"mortgage.rate": 0.07} | later({"unset": ["mortgage.rate"]}), "ends borrowing"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_unit_that_cannot_be_meant_is_named(told, text, overrides, message):
    (warning,) = told(text, overrides)
    assert re.search(message, warning)


@pytest.mark.parametrize(
    ("text", "overrides"),
    [
        (table("x,y", "0,0", "0.4,0.1", "0.1,0.7"), {}),
        (table("x,y", "355.1,4351", "355.8,4351.5"), {}),
        (table("x,y", "40,50", "44,53"), {}),
        (table("x,y", "40,50"), {}),
        (COUNTY, {"city.radius": 22}),
        (WORDS, {}),
        (METRES, {"city.radius": 3000}),
        (priced(9e4, 2e5, 3e5), DOLLARS),
        (priced(9e4, "-", -666666666), {"city.initial_price": 3}),
        (priced(0, 0, 0), {}),
        (priced(50, 60, 70), {"changes": [{"time": 5, "buyers.budget_multiple": 2}]}),
        (None, {"city.initial_price": 0.01, "city.radius": 1}),
        (None, {"city.initial_price": 3e5, "buyers.arrivals": 0}),
        (None, {"buyers.lowest_income": 3e4, "buyers.income_step": 1e4}),
        (None, {"foreigners.surcharge": 0.6, "policy.duty": [{"above": 0, "rate": 0.12}]}),
        (None, {"mortgage.years": 25} | later({"mortgage.rate": 0.07})),
        (None, {"mortgage.years": 25, "mortgage.rate": 0.07} | later({"unset": ["mortgage.rate"]})),
    ],
    ids=lambda value: "",
)
def test_figures_that_fit_together_pass_in_silence(told, text, overrides):
    assert told(text, overrides) == []


@pytest.mark.filterwarnings("error")
def test_no_bundled_scenario_is_warned_of():
    assert all(scenarios.load(name).description for name in bundled())


def test_the_warning_comes_once_before_the_run_and_stays_with_its_results(citybook):
    Path("t.csv").write_text(priced(9e4, 2e5, 4e5))
    arguments = ("run", "baseline", "--set", "city.table=t.csv", *SHORT)
    ran = citybook(*arguments, "--out", "out", "--no-report")
    assert (ran.code, ran.err.count("far above every bid")) == (0, 1)
    assert "far above every bid" in scenarios.read("out").summary["warnings"][-1]
    Path("own.py").write_text("def ask(listings):\n    raise ValueError('no')")
    failed = citybook(*arguments, "--set", "sellers.pricing=own.py:ask")
    assert (failed.code, failed.err.count("far above every bid")) == (1, 1)


@pytest.mark.filterwarnings("ignore:foreigners.surcharge")
def test_a_sweep_names_the_cell_that_has_a_percentage():
    city = scenarios.load("baseline", {"city.size": 1, "run.steps": 3, "run.burn_in": 1})
    sweep = scenarios.sweep(city, {"foreigners.surcharge": [0.15, 15]}, seeds=1, jobs=1)
    said = "looks like a percentage, in 1 of 2 runs (foreigners.surcharge = 15.0)"
    assert any(said in warning for warning in sweep.warnings)
