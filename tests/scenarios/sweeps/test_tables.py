import sys

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import scenarios
from market.rules import RULES, BestOffers
from scenarios import InputError
from scenarios.cli.assignments import parse_values
from scenarios.results.summary import FIGURES
from tests.cities import SMALL_FLAGS, run_small, small

VARY = {"sellers.markup": [0.1, 0.3], "market.rule": ["cda", "best-offers"]}
TABLES = ("runs", "cells", "differences", "locations", "locations_by_run")


def sweep(*vary, seeds=3, overrides=None, **options):
    return scenarios.sweep(small(overrides), *vary, seeds=seeds, **{"jobs": 1} | options)


def test_every_row_is_the_run_with_its_seed_and_values():
    runs = sweep(VARY, overrides={"run.seed": 7}).runs
    assert runs["seed"].tolist() == [7, 8, 9] * 4
    assert runs["market.rule"].tolist() == (["cda"] * 3 + ["best-offers"] * 3) * 2
    for row in runs.to_dict("records"):
        summary = run_small({key: row[key] for key in VARY} | {"run.seed": row["seed"]}).summary
        for figure in FIGURES:
            assert row[figure] == summary[figure] or (
                summary[figure] is None and np.isnan(row[figure])
            )


def test_intervals_are_students_and_differences_are_paired():
    result = sweep({"sellers.markup": [0.1, 0.3]}, seeds=5, locations=True)
    first, second = result.runs["mean_price"].to_numpy().reshape(2, 5)
    corner = result.locations_by_run.query("name == '(1, 1)'")["price"][5:]
    for row, name, test in (
        (result.cells.iloc[1], "mean_price", stats.ttest_1samp(second, 0)),
        (result.differences.iloc[0], "mean_price", stats.ttest_rel(second, first)),
        (result.locations.iloc[-1], "price", stats.ttest_1samp(corner, 0)),
    ):
        low, high = test.confidence_interval(0.95)
        got = row[[f"{name}_low", name, f"{name}_high"]].tolist()
        assert got == pytest.approx([low, (low + high) / 2, high])
    assert corner.iloc[0] == run_small({"sellers.markup": 0.3}).locations["price"].iloc[-1]


def test_one_seed_gives_no_interval():
    (cell,) = sweep(seeds=1).cells.to_dict("records")
    assert cell["mean_price"] == run_small().summary["mean_price"]
    assert np.isnan(cell["mean_price_low"])


def test_the_folder_gives_the_same_tables_back(tmp_path):
    vary = {"description": ["007", "=1+1"], "foreigners.arrivals": [0, 2], "city.social": [True]}
    made = sweep(vary, seeds=2, locations=True, measures=True, out=tmp_path)
    stored = scenarios.read_sweep(tmp_path)
    assert stored.keys == list(vary)
    for name in TABLES:
        assert_frame_equal(getattr(made, name), getattr(stored, name), check_exact=True)
    assert made.locations["households_11"][:9].tolist() == [0] * 9


def test_a_sweep_file_moves_values_together(tmp_path):
    (tmp_path / "grid.toml").write_text(
        "[[vary]]\nbuyers.lowest_income = [30, 5]\nbuyers.income_step = [11.86, 21.74]\n"
        '[[vary]]\n"market.rule" = ["cda", "call"]'
    )
    together = {("buyers.lowest_income", "buyers.income_step"): [(30, 11.86), (5, 21.74)]}
    from_file = sweep(tmp_path / "grid.toml", seeds=1).runs
    assert_frame_equal(from_file, sweep(together, {"market.rule": ["cda", "call"]}, seeds=1).runs)
    assert from_file["buyers.income_step"].tolist() == [11.86, 11.86, 21.74, 21.74]


@pytest.mark.parametrize(
    ("vary", "options", "said"),
    [
        ({"sellers.markpu": [1]}, {}, "did you mean sellers.markup"),
        ({"sellers.discount": [0.9, 2]}, {}, "with sellers.discount = 2.0: sellers.discount must"),
        ({"sellers.markup": []}, {}, "no values"),
        ({"sellers.markup": 0.1}, {}, "needs a list"),
        ({"sellers.markup": [1, 1.0]}, {}, "has 1.0 twice"),
        ({"sellers.markup": [1], "Sellers.Markup": [2]}, {}, "varied twice"),
        ({("sellers.markup", "sellers.discount"): [(1,)]}, {}, "needs 2 parts"),
        ({"run.seed": [1, 2]}, {}, "run.seed cannot be varied"),
        ({"city.size": range(1, 1001), "city.dwellings": range(1, 1001)}, {}, "the limit is"),
        ({"city.size": range(10**12)}, {}, "the limit is"),
        ({}, {"seeds": 10**9}, "the limit is 1,000,000"),
        ({}, {"seeds": 0}, "seeds must be"),
        ({}, {"jobs": 0}, "jobs must be"),
        ({}, {"scheduler": "tcp://127.0.0.1:1"}, "jobs has no meaning with a scheduler"),
    ],
)
def test_a_bad_sweep_is_refused_before_anything_is_written(tmp_path, vary, options, said):
    with pytest.raises(InputError, match=said):
        sweep(vary, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[vary]\ncity.size = [1]", "two brackets"),
        ("seeds = 3\n[[vary]]\ncity.size = [1]", "and not seeds"),
        ("[[vary]]\ncity.size = [1]\ncity.radius = [1, 2]", "city.size has 1, city.radius has 2"),
    ],
)
def test_a_bad_sweep_file_is_named(tmp_path, text, said):
    (tmp_path / "grid.toml").write_text(text)
    with pytest.raises(InputError, match=f"grid.toml: .*{said}"):
        sweep(tmp_path / "grid.toml")


def test_values_are_split_at_commas_outside_brackets_and_quotes():
    assert parse_values('1, a.py:B,[1, 2],"x,y",{x = 1, y = 2}') == [
        *(1, "a.py:B", [1, 2], "x,y", {"x": 1, "y": 2})
    ]


def test_a_row_of_the_command_can_be_repeated_with_run(citybook, tmp_path):
    vary = ["--vary", "buyers.shares=[0.5,0.5],[1.0]", "--vary", "city.centres=[{x=1,y=0}]"]
    finished = citybook(
        "sweep", "baseline", *SMALL_FLAGS, *vary, "--seeds=2", "--jobs=1", "--out=s"
    )
    assert finished.code == 0
    assert "±" in finished.out
    row = scenarios.read_sweep(tmp_path / "s").runs.iloc[1]
    values = [f"--set={key}={row[key]}" for key in ("buyers.shares", "city.centres")]
    seed = f"--set=run.seed={row['seed']}"
    citybook("run", "baseline", *SMALL_FLAGS, *values, seed, "--out=r", "--no-report")
    assert scenarios.read(tmp_path / "r").summary["mean_price"] == row["mean_price"]


def test_a_comparison_has_the_market_figures_of_each_run():
    rules = ["cda", BestOffers(passes=1), BestOffers(passes=3)]
    result = scenarios.compare(small(), rules, seeds=2, jobs=1)
    alone, row = (
        run_small({"market.rule": rules[2], "run.seed": 1}, measures=True),
        result.runs.iloc[5],
    )
    assert row["rule"] == "best-offers(seller_power=0.1, passes=3)"
    np.testing.assert_allclose(row[list(alone.market)].tolist(), list(alone.market.values()), 1e-12)
    assert row["housed_share_2"] == alone.classes["housed_share"][1]


def test_each_rule_takes_only_the_parameters_that_it_has():
    def compare(rules):
        overrides = {"market.parameters.passes": 1}
        return scenarios.compare(small(), rules, overrides=overrides, seeds=1, jobs=1)

    alone = run_small({"market.rule": BestOffers(passes=1)}).summary
    assert compare(["cda", "best-offers"]).runs["mean_price"][1] == alone["mean_price"]
    with pytest.raises(InputError, match="none of the rules has that parameter"):
        compare(["cda", "call"])


@pytest.mark.usefixtures("pictures")
@pytest.mark.long
def test_the_compare_command_prints_and_plots(citybook, tmp_path):
    rules = ["--rules", "cda,call", "--seeds=3", "--jobs=1"]
    finished = citybook("compare", "baseline", *SMALL_FLAGS, *rules, "--out=c")
    assert finished.code == 0
    assert "Differences from cda, paired by seed" in finished.out
    assert finished.out.count("Time on the market") == finished.out.count("in class 10") == 2
    assert pd.read_csv(tmp_path / "c" / "runs.csv").columns[:2].tolist() == ["rule", "seed"]
    assert len(list((tmp_path / "c").glob("*.png"))) == 3
    assert (tmp_path / "c" / "differences.pdf").read_bytes().startswith(b"%PDF")
    assert finished.out.split("--\n")[1].startswith("Price paid")
    assert "among those who came" in finished.out
    assert "regret" not in finished.out
    assert "Public revenue" not in finished.out
    assert citybook("compare", "baseline", "--rules", "cda").code == 2


def test_a_sweep_passes_on_what_could_mislead():
    frozen = sweep({"city.initial_price": [3, 1e6, 2e6]}, seeds=2).warnings
    said = "frozen, in 4 of 6 runs (city.initial_price = 1000000.0, and 1 more cell)"
    assert any(said in warning for warning in frozen)
    alike = sweep({"market.seller_power": [0.1, 0.9]}, overrides={"market.rule": "cda-resting"})
    assert "no difference between (market.seller_power = 0.1) and" in alike.warnings[-1]
    rare = {"buyers.arrivals": 1, "run.clock": "continuous", "run.burn_in": 11}
    undefined = sweep(seeds=20, overrides=rare).warnings[-1]
    assert undefined.startswith("the means of trade_price, housed_share, price_received")
    assert "leave out runs in which they are undefined" in undefined


def test_a_comparison_that_a_change_would_overrule_is_refused():
    with pytest.raises(InputError, match="would replace every rule"):
        scenarios.compare(
            small({"changes": [{"time": 3, "market.rule": "call"}]}), [*RULES], seeds=1
        )


def test_a_terminal_without_unicode_still_gets_the_table(citybook):
    sys.stdout.reconfigure(encoding="ascii", errors="strict")
    assert citybook("sweep", "baseline", *SMALL_FLAGS, "--seeds=2", "--jobs=1").code == 0
