import codecs
import tracemalloc

import numpy as np
import pytest

import scenarios
from scenarios import InputError, load
from scenarios.spec.loading import bundled

FILE = 'description = "Zürich"\n\n[sellers]\nmarkup = 0.2\n\n[market]\nrule = "call"\n'


@pytest.mark.parametrize("name", bundled())
def test_every_bundled_scenario_runs(name):
    result = scenarios.run(load(name, {"run.steps": 3, "run.burn_in": 1}))
    assert result.summary["trades_per_step"] > 0


@pytest.mark.parametrize(("name", "gini"), [("baseline", 0.26), ("unequal", 0.48)])
def test_the_bundled_cities_have_the_papers_gini(name, gini):
    summary = scenarios.run(load(name, {"run.steps": 1, "run.burn_in": 0})).summary
    assert round(summary["gini"], 2) == gini


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        ({"sellers.markpu": 1}, "unknown key sellers.markpu; did you mean sellers.markup?"),
        ({"buyers.markup": 1}, "did you mean sellers.markup?"),
        ({"seed": 1}, "did you mean run.seed?"),
        ({"market.passes": 1}, "market.parameters.passes"),
        ({"market.parameters.passes": 1}, "rule Cda has no parameter 'passes'"),
        ({"sellers.discount": 1.5}, "sellers.discount must be from 0 to 1, not 1.5"),
        ({"sellers.discount": float("nan")}, "sellers.discount must be from 0 to 1, not nan"),
        ({"sellers.discount": "low"}, "sellers.discount must be a number, not 'low'"),
        ({"city.size": True}, "city.size must be a whole number"),
        ({"city.size": 2.5}, "city.size must be a whole number"),
        ({"city.radius": 0}, "city.radius must be above 0"),
        ({"policy.rates": [-1.0] * 10}, "policy.rates (entry 1) must be above -1"),
        ({"policy.rates": [0.1]}, "policy.rates needs one value for each of the 10 classes"),
        ({"buyers.shares": [0.5, 0.4]}, "buyers.shares must add up to 1, not 0.9"),
        ({"buyers.shares": [0.5, 0.5], "buyers.incomes": [2, 1]}, "from the poorest"),
        ({"run.steps": 20}, "run.burn_in must be from 0 to 19"),
        ({"run.clock": "smooth"}, "run.clock must be one of stepped, continuous"),
        ({"market.rule": "cad"}, "did you mean cda?"),
        ({"market.published_price": "mean"}, "market.published_price"),
        ({"foreigners.arrivals": 1, "foreigners.radius": 0.1, "city.size": 2}, "no dwelling lies"),
        ({"city.centres": [{"x": 0}]}, "city.centres (entry 1) must be placed by x and y"),
        ({"city.centres": [{"x": 0, "y": 0, "wieght": 2}]}, "did you mean weight?"),
        ({"buyers.patience": 2}, "buyers.patience has no meaning on the stepped clock"),
        ({"market.interval": 2}, "market.interval has no meaning on the stepped clock"),
        ({"sellers.patience": 1.5}, "sellers.patience must be a whole number on the stepped"),
        ({"run.clock": "continuous", "market.keep_asks": True}, "keep_asks has no meaning"),
        ({"changes": [{"sellers.markup": 0.2}]}, "changes, entry 1: it needs a time"),
        ({"changes": [{"time": 5, "city.size": 3}]}, "city.size cannot change during a run"),
        ({"changes": [{"time": 5, "sellers.markup": -1}]}, "the change at time 5: sellers.markup"),
        ({"changes": [{"time": 5, "buyers.shares": [1.0]}]}, "one value for each of the 10"),
    ],
)
def test_bad_settings_are_refused_by_name(overrides, said):
    with pytest.raises(InputError) as refusal:
        load("baseline", overrides)
    assert said in str(refusal.value)


@pytest.mark.parametrize(
    "overrides",
    [
        {"city.size": 10**6},
        {"city.size": 1000},
        {"run.steps": 10**9},
        {"buyers.arrivals": 10**12},
        {"city.size": 300, "run.steps": 100_000},
    ],
)
def test_a_size_beyond_the_limits_is_refused_before_it_is_allocated(overrides):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"the limit is|must be from"):
            load("baseline", overrides)
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + FILE.encode(),
        FILE.encode("utf-16"),
        FILE.encode("cp1252"),
        FILE.replace("\n", "\r\n").encode(),
        FILE.replace("\n", "\r").encode(),
        FILE.replace("[sellers]", "[ Sellers ]").replace("markup", "MARKUP").encode(),
        FILE.replace('"call"', '" Call "').encode(),
    ],
)
def test_a_scenario_file_means_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "mine.toml").write_bytes(content)
    loaded = load(tmp_path / "mine.toml")
    assert (loaded.description, loaded.sellers.markup) == ("Zürich", 0.2)
    assert loaded.market.rule == "call"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[sellers]\nmarkup = 0,2", "mine.toml is not valid TOML.*line 2"),
        ("format = 2", "mine.toml has format 2"),
        ("[seller]\nmarkup = 0.2", "mine.toml: unknown key seller; did you mean sellers"),
        ("[sellers]\nmarkup = 0.2\nMarkup = 0.3", "sellers.markup is given twice"),
        ("[changes]\ntime = 3", "two brackets"),
    ],
)
def test_a_bad_file_is_named(tmp_path, text, said):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=said):
        load(tmp_path / "mine.toml")


def test_an_unknown_scenario_suggests_the_nearest():
    with pytest.raises(InputError, match="did you mean baseline"):
        load("basline")


def test_overrides_may_be_nested_or_numpy_and_lie_over_a_scenario():
    first = load("unequal", {"sellers": {"markup": np.float64(0.3)}, "run.seed": np.int64(4)})
    second = load(first, {"policy.rates": np.zeros(10), "run.seed": None})
    assert (second.sellers.markup, second.buyers.lowest_income) == (0.3, 5)
    assert (first.run.seed, second.run.seed) == (4, 0)


def test_explicit_incomes_take_the_place_of_a_scenarios_own_steps():
    two = {
        "buyers.incomes": [10, 40],
        "buyers.shares": [0.5, 0.5],
        "run.burn_in": 0,
        "run.steps": 1,
    }
    assert scenarios.run(load("unequal", two)).classes["income"].tolist() == [10, 40]
