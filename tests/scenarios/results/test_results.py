import json
import shutil

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from pyarrow import parquet

import city
import scenarios
from market.rules import BestOffers
from scenarios import InputError
from scenarios.plots.layout import change_steps
from scenarios.results import logs
from scenarios.results.summary import FIGURES, price_drift
from tests.cities import CLOCKS, TABLES, run_small, small

EVERYTHING = {"trades": True, "measures": True, "orders": True}
ALL_TABLES = (*TABLES, "trades", "measures", "orders", "last_round")
RULE = """
from dataclasses import dataclass
from market import Rule
from fee import FEE

@dataclass
class Mine(Rule):
    most: int = 1

    def on_clear(self, book):
        for bid, ask in list(zip(book.bids, book.asks))[: self.most]:
            if bid.price >= ask.price + FEE:
                book.trade(bid, ask, ask.price + FEE, ask.price)
"""


def assert_same(one, other, tables=TABLES):
    assert (one.summary, one.scenario) == (other.summary, other.scenario)
    for name in tables:
        assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)


def test_a_run_writes_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(run_small(**EVERYTHING).trades)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_summary_follows_from_the_tables(clock):
    result = run_small({"run.clock": clock, "market.rule": "mcafee"}, **EVERYTHING)
    steps, trades = result.steps.query("step > 4"), result.trades.query("step > 4")
    means = steps.drop(columns="step").groupby("location", sort=False).mean()
    counts = means.filter(like="households_")
    for column in ("price", "attractiveness", "mean_income", "trades", *counts):
        np.testing.assert_allclose(result.locations[column], means[column])
    arrivals = result.totals.query("step > 4")["arrivals"].sum()
    expected = {
        "mean_price": steps["price"].mean(),
        "segregation": city.segregation(counts),
        "segregation_polynomial": city.segregation(counts, "polynomial"),
        "trades_per_step": len(trades) / 8,
        "housed_share": len(trades) / arrivals,
        "priced_out_per_step": (arrivals - steps["bids"].sum()) / 8,
        "auctioneer_revenue_per_step": (trades["price"] - trades["seller_price"]).sum() / 8,
        "orders": result.steps[["bids", "asks"]].to_numpy().sum(),
    }
    assert {key: result.summary[key] for key in expected} == pytest.approx(expected)
    assert result.market["time_on_market"] == pytest.approx(trades["time_on_market"].mean())
    numbers = {k for k, v in result.summary.items() if v is None or type(v) in (int, float)}
    assert numbers - {"seed", "format", "window_start", "window_end"} == set(FIGURES)


def test_a_polynomial_fit_out_of_range_is_blank_and_costs_no_run(tmp_path):
    table = tmp_path / "t.csv"
    table.write_text("name,x,y,households_0,households_1,households_2\na,0,0,0,9,9\nb,1,0,80,0,0")
    still = scenarios.load("baseline", {"city.table": table, "sellers.listing_rate": 0})
    scenarios.run(still, out=tmp_path / "run")
    summary = scenarios.read(tmp_path / "run").summary
    assert (summary["segregation_polynomial"], summary["segregation"] > 0) == (None, True)
    sweep = scenarios.sweep(still, seeds=2, jobs=1)
    assert sweep.cells["segregation_polynomial"].isna().all()
    for warnings in summary["warnings"], sweep.warnings:
        assert "is blank, since the polynomial fit has left [0, 1]" in warnings[-1]


def test_in_the_city_a_call_auction_is_efficient_and_has_one_price():
    market = run_small({"market.rule": "call"}, measures=True).market
    assert (market["efficiency"], market["price_dispersion"]) == pytest.approx((1, 0), abs=1e-12)
    assert run_small({"buyers.arrivals": 40}, measures=True).market["efficiency"] < 1


def test_drift_is_a_trend_that_stands_clear_of_the_noise():
    rising = np.linspace(95, 105, 100)
    assert price_drift(rising) == (pytest.approx(0.1), True)
    assert not price_drift(rising + 10 * (-1) ** np.arange(100))[1]
    assert not price_drift(np.linspace(99.5, 100.5, 100))[1]
    assert price_drift(np.zeros(100)) == price_drift(rising[:2]) == (None, False)


@pytest.mark.parametrize("arrivals", [15, 0])
@pytest.mark.parametrize("clock", CLOCKS)
def test_a_folder_gives_the_same_result_back(tmp_path, clock, arrivals):
    city = {"run.clock": clock, "foreigners.arrivals": arrivals // 5, "buyers.arrivals": arrivals}
    in_memory = run_small(city, **EVERYTHING)
    streamed = run_small(city, **EVERYTHING, out=tmp_path / "streamed")
    in_memory.save(tmp_path / "saved")
    scenarios.read(tmp_path / "saved").save(tmp_path / "again")
    for other in (streamed, *map(scenarios.read, tmp_path.iterdir())):
        assert_same(in_memory, other, ALL_TABLES)


def test_trades_stream_to_disk_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(logs, "_ROWS_A_GROUP", 300)
    result = run_small(trades=True, out=tmp_path)
    assert parquet.ParquetFile(tmp_path / "trades.parquet").num_row_groups == 4
    assert_frame_equal(result.trades, run_small(trades=True).trades)


def test_streamed_trades_that_were_replaced_are_not_passed_off_as_the_runs(tmp_path):
    first = run_small(trades=True, out=tmp_path)
    run_small({"run.seed": 1}, trades=True, out=tmp_path, force=True)
    with pytest.raises(InputError, match="replaced"):
        _ = first.trades


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"run.clock": "continuous", "market.rule": BestOffers(passes=2, seller_power=0.4)},
        {"buyers.incomes": [9.0, 20.0], "buyers.shares": [0.4, 0.6], "foreigners.arrivals": 2},
        {"changes": [{"time": 3, "sellers.patience": 1, "buyers.income_step": 5.0}]},
        {"market.rule": "best-offers", "changes": [{"time": 3, "market.rule": "cda"}]},
        {"city.centres": [{"x": 1, "y": 0, "weight": 2}]},
    ],
)
def test_the_stored_scenario_repeats_the_run(tmp_path, overrides):
    first = run_small(overrides, out=tmp_path)
    again = scenarios.run(tmp_path / "scenario.toml")
    assert again.summary == first.summary
    assert_frame_equal(again.steps, first.steps, check_exact=True)


def test_a_folder_carries_its_table_and_its_rule_wherever_it_goes(tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    (home / "mine.py").write_text(RULE)
    (home / "fee.py").write_text("FEE = 0.5")
    (home / "t.csv").write_text("name,x,y\n=1+1,0,0\n007,1,0\nNA,2,0\n")
    (home / "s.toml").write_text(
        'city.table = "t.csv"\nmarket = {rule = "mine.py:Mine", parameters.most = 2}\n'
        "run = {steps = 5, burn_in = 0}"
    )
    first = scenarios.run(home / "s.toml", out=home / "out")
    moved = (home / "out").rename(tmp_path / "moved")
    shutil.rmtree(home)
    trades, revenue = first.summary["trades_per_step"], first.summary["auctioneer_revenue_per_step"]
    assert (trades, revenue) == pytest.approx((6, 3))
    assert_same(first, scenarios.run(moved / "scenario.toml", out=moved))
    assert "\n'=1+1," in (moved / "locations.csv").read_text()
    (moved / "inputs" / "mine.py").write_text("raise SystemExit")
    assert_same(first, scenarios.read(moved))


def test_other_results_are_replaced_only_by_force_and_then_whole(tmp_path):
    run_small(trades=True, out=tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    run_small(out=tmp_path)
    with pytest.raises(InputError, match="--force"):
        run_small({"run.seed": 1}, out=tmp_path)
    assert len(scenarios.read(tmp_path).trades)
    run_small({"run.seed": 1}, out=tmp_path, force=True)
    assert scenarios.read(tmp_path).summary["seed"] == 1
    assert not (tmp_path / "trades.parquet").exists()
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_forced_run_that_fails_leaves_the_old_results(tmp_path):
    run_small(trades=True, out=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ZeroDivisionError):
        run_small({"buyers.choice": lambda search: 1 / 0}, trades=True, out=tmp_path, force=True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("file", "content", "said"),
    [
        ("summary.json", None, "holds no finished run"),
        ("summary.json", json.dumps({"format": 2}), "has format 2"),
        ("summary.json", "[", "not as citybook wrote it"),
        ("steps.parquet", "x", "steps.parquet is not as citybook wrote it"),
        ("locations.csv", None, "locations.csv"),
    ],
)
def test_a_damaged_folder_is_refused(tmp_path, file, content, said):
    run_small(out=tmp_path)
    (tmp_path / file).unlink() if content is None else (tmp_path / file).write_text(content)
    with pytest.raises(InputError, match=said):
        scenarios.read(tmp_path)


def test_a_table_that_was_not_kept_says_how_to_get_it():
    with pytest.raises(AttributeError, match="trades=True"):
        _ = run_small().trades
    with pytest.raises(InputError, match="order events need books"):
        scenarios.run(small({"run.engine": "compiled"}), orders=True)


def test_a_notebook_shows_the_summary_with_names_as_text():
    result = run_small({"market.rule": type("<b>x</b>", (BestOffers,), {})})
    html = result._repr_html_()
    assert f"{result.summary['segregation']:.4f}" in html
    assert "&lt;b&gt;x" in html
    assert "<b>" not in html


@pytest.mark.parametrize(
    ("clock", "time", "first_step", "said"),
    [
        ("stepped", 0, 1, None),
        ("stepped", 5, 5, None),
        ("stepped", 6, 6, "mix before and after"),
        ("stepped", 12, 12, "mix before and after"),
        ("stepped", 13, 13, "has no effect"),
        ("continuous", 4, 5, None),
        ("continuous", 4.5, 5, "mix before and after"),
        ("continuous", 12, 13, "has no effect"),
    ],
)
def test_pictures_warnings_and_tables_agree_on_when_a_change_acts(clock, time, first_step, said):
    keys = {"city.size": 3, "run.clock": clock, "run.steps": 12, "run.burn_in": 4}
    keys["changes"] = [{"time": time, "buyers.lowest_income": 40}]
    result = scenarios.run(scenarios.load("baseline", keys))
    of_the_change = [text for text in result.summary["warnings"] if "the change at" in text]
    assert change_steps(result) == [first_step]
    assert [text.count(said) for text in of_the_change] == ([1] if said else [])
    assert result.classes["income"][0] == (40 if first_step <= 12 else 30)


@pytest.mark.parametrize("time", [11, 12])
def test_places_that_a_late_change_puts_out_of_reach_are_not_said_to_freeze(time):
    keys = {"city.size": 3, "city.initial_price": 20, "run.steps": 12, "run.burn_in": 4}
    keys["changes"] = [{"time": time, "buyers.budget_multiple": 0.001}]
    warnings = scenarios.run(scenarios.load("baseline", keys)).summary["warnings"]
    kinds = [text.partition(":")[0] for text in warnings]
    assert "places are priced out of every buyer's reach" in kinds
    assert "places are freezing one by one" not in kinds
