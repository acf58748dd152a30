import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import scenarios
from scenarios import InputError
from scenarios.results.summary import FIGURES
from scenarios.sweeps import replicate
from scenarios.sweeps.paths import tables_of_paths
from tests.cities import CLOCKS, SMALL_FLAGS, run_small, small

DUTY = {"policy.duty": [{"above": 0, "rate": 0.2}]}
BUILD = {"build": {"dwellings": 20}}


def what_if(cases, overrides=None, **options):
    options = {"seeds": 2, "steps": 20, "jobs": 1} | options
    return scenarios.compare(small(overrides), what_if=cases, **options)


def by_hand(overrides, keys, time, **options):
    """The same case as one simulation, which is never copied."""
    window = {"run.steps": time + 20, "run.burn_in": time + 10, "run.max_steps": None}
    simulation = scenarios.Simulation(small(overrides | window), **options)
    simulation.advance(time)
    if keys:
        simulation.change(keys)
    return simulation.finish()


@pytest.mark.parametrize("clock", CLOCKS)
def test_each_case_is_the_run_with_that_change(clock):
    base = {"run.clock": clock, "run.seed": 5, "changes": [{"time": 3, "sellers.markup": 0.3}]}
    cases = {
        "all": DUTY | BUILD | {"unset": ["sellers.markup"]},
        "learn": {"buyers.bidding": "learning"},
    }
    found = what_if(cases, base, seeds=1)
    for name, keys in ({"unchanged": None} | cases).items():
        alone, row = by_hand(base, keys, 12, measures=True), found.runs.set_index("case").loc[name]
        wanted = {figure: alone.summary[figure] for figure in FIGURES} | alone.market
        assert row[list(wanted)].astype(float).tolist() == pytest.approx(
            np.array(list(wanted.values()), float), rel=1e-12, nan_ok=True
        )
        path = found.paths[found.paths["case"] == name]
        assert path["step"].tolist() == list(range(1, 21))
        np.testing.assert_array_equal(
            path[["trade_price", "trades_per_step", "segregation", "public_revenue_per_step"]],
            alone.totals[["trade_price", "trades", "segregation", "public_revenue"]][12:],
        )
    assert found.runs["regret"].notna().tolist() == [False, False, True]


@pytest.mark.long
def test_each_seed_forks_where_its_own_run_ends():
    base = {"run.burn_in": "auto", "run.max_steps": 400}
    figures = {"median": lambda result: result.trades["price"].median()}
    figures["time"] = lambda result: sum(c["time"] for c in result.scenario.get("changes", ()))
    row = what_if({"duty": DUTY}, base, seeds=1, figures=figures).runs.iloc[1]
    settled = run_small(base).summary
    assert row["forked_at"] == row["time"] - 1 == settled["window_end"] < 400
    assert row["settled_before"] == settled["settled"]
    alone = by_hand(base, DUTY, settled["window_end"], trades=True)
    assert row["trade_price"] == alone.summary["trade_price"]
    assert row["median"] == alone.trades["price"].median()


def test_paths_are_paired_and_the_folder_gives_them_back(tmp_path, monkeypatch):
    cases = {"007": DUTY, "same": {"sellers.markup": 0.1}}
    made = what_if(cases, seeds=3, out=tmp_path)
    prices = [
        [by_hand({"run.seed": seed}, keys, 12).totals["trade_price"][15] for seed in range(3)]
        for keys in (DUTY, None)
    ]
    row = made.paths.set_index(["case", "step"]).loc["007", 4]
    got = row["trade_price_difference_low"], row["trade_price_difference_high"]
    assert got == pytest.approx(stats.ttest_rel(*prices).confidence_interval(0.95))
    assert not made.paths.query("case == 'same'")["segregation_difference"].any()
    assert any("had not settled before the cases began" in text for text in made.warnings)
    stored = scenarios.read_sweep(tmp_path)
    for name in ("runs", "differences", "paths", "settling"):
        assert_frame_equal(getattr(made, name), getattr(stored, name), check_exact=True)
    assert stored.cases["same"] == '{"sellers.markup" = 0.1}'
    assert scenarios.load(tmp_path).run.steps == 12
    monkeypatch.setattr(replicate, "settle", None)  # Nothing is run again.
    assert_frame_equal(what_if(cases, seeds=3, out=tmp_path).paths, made.paths)
    with pytest.raises(InputError, match="holds other results"):
        what_if(cases, steps=21, out=tmp_path)


@pytest.mark.parametrize(("seeds", "rise"), [(8, 1), (1, 3)])
def test_a_difference_that_still_grows_has_not_settled_though_each_run_looks_steady(seeds, rise):
    rng, effects = np.random.default_rng(0), (np.zeros(40), np.ones(40), rise * np.arange(40) / 40)
    names = ["trade_price", "trades_per_step", "segregation"]
    paths = {
        (cell, seed): pd.DataFrame(
            rng.normal(50, 0.1, (40, 3)) + np.outer(effect, [1, 0, 0]), None, names
        )
        for cell, effect in enumerate(effects)
        for seed in range(seeds)
    }
    runs = pd.DataFrame(
        {"settled": True, "window_start": 21, "window_end": 40, "trade_price": 50},
        np.arange(3).repeat(seeds),
    )
    settling = tables_of_paths(paths, runs)["settling"]
    assert settling["settled"].tolist() == [True, True, False]
    assert settling["still_moving"][2] == "trade_price"


@pytest.mark.parametrize(
    ("cases", "options", "said"),
    [
        ({"a": {"policy.dutty": 1}}, {}, "case a: unknown key policy.dutty"),
        ({"a": {"city.size": 5}}, {}, "case a: city.size cannot change"),
        ({"a": DUTY, "b": {"sellers.discount": 2}}, {}, "with case = b: .*discount must"),
        ({"a": {"build": {"dwellings": 1, "places": ["x"]}}}, {}, "there is no place 'x'"),
        ({"a": DUTY | {"time": 3}}, {}, "with no time"),
        ({"a": {}}, {}, "sets no key"),
        ({"unchanged": DUTY}, {}, "cannot be named"),
        (DUTY, {}, "maps a name to a file or a dict"),
        ([], {}, "no case"),
        (5, {}, "what_if must be"),
        (["missing.toml"], {}, "missing.toml"),
        ({"a": DUTY}, {"steps": 19}, "20 or more"),
        ({"a": DUTY}, {"steps": 10**7}, "the limit is"),
        ({"a": DUTY}, {"rules": ["cda", "call"]}, "either rules"),
        ({"a": DUTY}, {"overrides": {"changes": [DUTY | {"time": 13}]}}, "before its end"),
    ],
)
def test_a_bad_case_is_refused_before_any_run(tmp_path, cases, options, said):
    with pytest.raises(InputError, match=said):
        what_if(cases, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_case_that_fails_costs_no_other_and_is_tried_again(tmp_path, monkeypatch):
    def fork(settled, plan, *more):
        if plan.setup.regimes[-1].built is not None:
            raise ValueError("no")
        return real(settled, plan, *more)

    cases, real = {"build": BUILD, "duty": DUTY}, replicate.fork
    with monkeypatch.context() as patch:
        patch.setattr(replicate, "fork", fork)
        found = what_if(cases, out=tmp_path)
    assert found.failed["case"].tolist() == ["build"] * 2
    assert found.settling["runs"].tolist() == [2, 0, 2]
    assert not found.settling["settled"][1]
    assert_frame_equal(what_if(cases, out=tmp_path).paths, what_if(cases).paths)


@pytest.mark.long
def test_a_case_that_kills_its_worker_costs_no_other(home):
    (home / "fatal.py").write_text("import os\ndef pricing(sellers):\n    os._exit(1)\n")
    found = what_if({"fatal": {"sellers.pricing": "fatal.py:pricing"}, "duty": DUTY}, jobs=2)
    assert found.failed["case"].tolist() == ["fatal"] * 2
    assert_frame_equal(found.paths, what_if({"duty": DUTY}).paths)


def test_the_command_says_where_each_case_ends_up(citybook, tmp_path):
    (tmp_path / "duty.toml").write_text("format = 1\npolicy.duty = [{ above = 0, rate = 0.2 }]")
    (tmp_path / "loans.toml").write_text("[mortgage]\nrate = 0.07")
    cases = "--what-if=duty.toml,loans.toml", "--steps=20", "--label=duty=20% duty"
    finished = citybook(
        "compare", "baseline", *SMALL_FLAGS, *cases, "--seeds=2", "--jobs=1", "--out=w"
    )
    assert finished.code == 0
    for text in ("after step 12", "steps 11 to 20 after", "Public revenue", "do not respond"):
        assert text in finished.out
    assert finished.out.partition("Has it settled there?")[2].split("\n")[3].startswith("20% duty")
    assert "borrowing at all, in 2 of 6 runs (case = loans)" in finished.err
    panels = scenarios.read_sweep(tmp_path / "w").plot_paths().axes
    assert [panel.get_title() for panel in panels if panel.get_visible()] == [
        *("Price paid", "Trades per step", "Segregation H^R"),
        *("Share housed, by class: 20% duty", "Share housed, by class: loans"),
    ]
