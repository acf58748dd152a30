import json
import subprocess
import sys

import pytest

from scenarios.spec.loading import bundled
from tests.cities import SMALL_FLAGS, run_small


def test_run_prints_the_summary_and_writes_the_folder(citybook, tmp_path):
    finished = citybook("run", "baseline", *SMALL_FLAGS, "--trades", "--out", "out")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert finished.code == 0
    assert summary == run_small().summary
    assert f"{summary['segregation']:.4f}" in finished.out
    promised = {"locations.csv", "steps.parquet", "scenario.toml", "report.html", "trades.parquet"}
    assert promised | {"city.png"} <= {path.name for path in (tmp_path / "out").iterdir()}


def test_no_report_leaves_out_the_report(citybook, tmp_path):
    assert citybook("run", "baseline", *SMALL_FLAGS, "--no-report", "--out", "out").code == 0
    assert (tmp_path / "out" / "summary.json").exists()
    assert not (tmp_path / "out" / "report.html").exists()


def test_a_warning_of_drift_goes_to_standard_error(citybook):
    falling = ["--set", "city.initial_price=120", "--set", "buyers.arrivals=200"]
    finished = citybook("run", "baseline", *falling)
    assert "warning: prices still drift" in finished.err
    assert "drift" not in finished.out


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["nowhere.toml"], "nowhere.toml"),
        (["baseline", "--set", "sellers.markup"], "KEY=VALUE"),
        (["baseline", "--set", "sellers.markup=-1"], "sellers.markup must be from 0"),
        (["baseline", "--trades"], "needs --out"),
    ],
)
def test_bad_input_exits_2(citybook, arguments, said):
    finished = citybook("run", *arguments)
    assert (finished.code, finished.out) == (2, "")
    assert said in finished.err


@pytest.mark.parametrize("clock", ["stepped", "continuous"])
@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("1 / 0", "ZeroDivisionError: division by zero (mine.py, line 4)"),
        ("book.bids and book.asks and book.trade(book.bids[0], book.asks[0], 1e9)", "at location"),
    ],
)
@pytest.mark.long
def test_a_rule_that_fails_exits_1_with_one_message(citybook, tmp_path, clock, body, said):
    rule = f"from market import Rule\nclass Mine(Rule):\n  def on_clear(self, book):\n    {body}"
    (tmp_path / "mine.py").write_text(rule)
    own = ["--set", "market.rule=mine.py:Mine", "--set", f"run.clock={clock}"]
    finished = citybook("run", "baseline", *SMALL_FLAGS, *own)
    assert finished.code == 1
    assert said in finished.err


def test_scenarios_lists_each_bundled_one(citybook):
    listed = [line.split()[0] for line in citybook("scenarios").out.splitlines()[2:]]
    assert listed == list(bundled())


@pytest.mark.parametrize(
    ("program", "unwanted"),
    [
        ("import city, market, scenarios; scenarios.load()", "numba pandas"),
        ("import scenarios.cli", "numpy pandas pydantic numba hypothesis matplotlib"),
        (
            "from scenarios import load, run; "
            "run(load('baseline', dict(city={'size': 1}, run={'engine': 'book'})))",
            "matplotlib plotly dask hypothesis",
        ),
    ],
)
@pytest.mark.long
def test_heavy_libraries_are_imported_only_when_used(program, unwanted):
    program += "; import sys; print(*sys.modules)"
    imported = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not set(unwanted.split()) & set(imported)


@pytest.mark.parametrize(
    ("key", "code", "said"),
    [
        ("market.rule", "class Mine(Rule):\n def on_order(self, book): ...", "book and order"),
        ("market.rule", "class Mine(Rule):\n def on_clear(book): ...", "on_clear must take book"),
        ("market.rule", "class Mine(Cda):\n def __init__(s): s.x = (x for x in ())", "a copy"),
        ("buyers.choice", "def Mine(search, power): ...", "must take one argument"),
    ],
)
def test_code_of_the_wrong_shape_is_refused_before_the_run(citybook, tmp_path, key, code, said):
    (tmp_path / "mine.py").write_text(f"from market.rules import Cda, Rule\n{code}")
    finished = citybook("run", "baseline", "--set", f"{key}=mine.py:Mine")
    assert finished.code == 2
    assert said in finished.err


@pytest.mark.parametrize("command", ["run", "sweep"])
@pytest.mark.parametrize("own", ["scenario.toml", "locations.csv"])
def test_not_even_force_replaces_the_users_own_files(citybook, tmp_path, command, own):
    text = "# mine" if own.endswith(".toml") else "name,x,y\nA,0,0"
    (tmp_path / own).write_text(text)
    scenario = [own] if own.endswith(".toml") else ["baseline", f"--set=city.table={own}"]
    finished = citybook(command, *scenario, "--out", ".", "--force")
    assert finished.code == 2
    assert "would replace your" in finished.err
    assert (tmp_path / own).read_text() == text


def test_a_folder_with_a_bundled_name_is_pointed_out(citybook, tmp_path):
    (tmp_path / "taxes").mkdir()
    assert "write ./taxes" in citybook("run", "taxes", *SMALL_FLAGS).err


def test_a_market_without_trades_is_warned_of(citybook):
    finished = citybook("run", "baseline", *SMALL_FLAGS, "--set=city.radius=.01")
    assert "no trade in the averaging window" in finished.err
    assert "in km" in finished.err


def test_the_version_is_the_one_in_the_results(citybook):
    assert citybook("--version").out == f"citybook {run_small().summary['version']}\n"
