import json
import re
from pathlib import Path

import pytest
from scipy import stats

import scenarios
from market.rules import Call
from scenarios.runs import equilibria
from scenarios.storage.stored import read_frame

AUCTION = "--buyers", 2, "--sellers", 1, "--costs", 0
ON_THE_BOOK = """
from market import Rule

class Mine(Rule):
    def on_clear(self, book):
        try:
            book.trade(book.best_bid, book.best_ask, book.bids[1].price)
        finally:
            pass
"""


@pytest.mark.long
def test_it_writes_what_the_call_gives(citybook):
    code, out, _ = citybook("equilibrium", "call", "--set", "seller_power=1", "--out", "found")
    expected = scenarios.equilibrium(Call(seller_power=1))
    assert (code, out.split(":")[0]) == (0, "An equilibrium")
    assert json.loads(Path("found/summary.json").read_text()) == expected.summary
    written = read_frame(Path("found/strategies.csv"))
    assert written.values.tolist() == expected.strategies.values.tolist()
    assert Path("found/strategies.png").read_bytes().startswith(b"\x89PNG")
    assert not Path("found/mixed_strategies.csv").exists()


@pytest.mark.long
def test_a_bidding_war_fails_first_exits_1_and_points_to_a_ceiling(citybook):
    pay_the_ask = "call-pairwise", "--set", "seller_power=0", "--draws", 16
    code, out, err = citybook("equilibrium", *pay_the_ask, "--out", "found")
    assert code == 1
    assert out.startswith("NO EQUILIBRIUM")
    assert "--ceiling 1.0" in err
    assert json.loads(Path("found/summary.json").read_text())["converged"] is False


@pytest.mark.long
def test_a_mixed_answer_says_so_and_has_a_file_of_its_own(citybook):
    pay_the_ask = "call-pairwise", "--set", "seller_power=0", "--draws", 128
    code, out, _ = citybook("equilibrium", *pay_the_ask, "--ceiling", 1, "--out", "found")
    assert code == 0
    assert re.match("An equilibrium in mixed strategies: .*no limit above 1\n", out)
    lotteries = read_frame(Path("found/mixed_strategies.csv"))
    assert lotteries["high"].max() == 1
    totals = lotteries.groupby(["side", "value"])["probability"].sum()
    assert totals.tolist() == pytest.approx([1] * len(read_frame(Path("found/strategies.csv"))))


def test_a_side_can_be_held_to_the_truth():
    found = scenarios.equilibrium("call", truthful="sellers", costs=stats.beta(2, 2))
    shading = (found.strategies["limit"] - found.strategies["value"]).abs()
    by_side = shading.groupby(found.strategies["side"]).max()
    assert by_side["sell"] == 0 < by_side["buy"]


def test_a_limit_that_never_trades_is_not_drawn():
    found = scenarios.equilibrium(Call(seller_power=0.5), buyers=1, sellers=1)
    _, bids, asks = (line.get_xydata() for line in found.plot().axes[0].lines)
    assert 0.2 < bids[bids[:, 1] >= 0][:, 0].min() < 0.35
    assert 0.65 < asks[asks[:, 1] >= 0][:, 0].max() < 0.8


@pytest.mark.long
def test_a_rule_that_does_not_compile_works_and_says_how_long(citybook, monkeypatch):
    monkeypatch.setattr(equilibria, "_SECONDS_TO_JUDGE_THE_PACE", 0)
    Path("mine.py").write_text(ON_THE_BOOK)
    code, out, err = citybook("equilibrium", "mine.py:Mine", *AUCTION, "--draws", 16)
    assert code == 0
    assert "efficiency           1\n" in out
    assert "on the book, expect about" in err
    assert "mine.py, line 6" in err


def test_an_error_in_the_rule_names_its_line(citybook):
    Path("mine.py").write_text(ON_THE_BOOK.replace("[1]", "[9]"))
    code, _, err = citybook("equilibrium", "mine.py:Mine", *AUCTION)
    assert code == 1
    assert "IndexError" in err
    assert "line 7" in err


def test_a_users_file_is_not_overwritten(citybook):
    Path("summary.json").write_text("mine")
    code, _, err = citybook("equilibrium", "call", "--out", ".", "--force")
    assert (code, Path("summary.json").read_text()) == (2, "mine")
    assert "summary.json" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--buyers", 0], "buyers must be a whole number from 1"),
        (["--values", "uniform:1,0"], "needs 0 <= LOW < HIGH"),
        (["--values", "normal:1"], "write normal:MEAN,SD"),
        (["--costs", "cauchy:0,1"], "costs must be one number"),
        (["--costs", "nan"], "costs must be one number"),
        (["--ceiling", 0.5], "ceiling must be from the highest value or cost, 1.0,"),
        (["--ceiling", "nan"], "ceiling must be"),
        (["--truthful", "both"], "buyers or sellers"),
        (["--values", 1, "--truthful", "sellers"], "nobody has a limit to choose"),
    ],
)
def test_bad_input_exits_2(citybook, arguments, message):
    code, out, err = citybook("equilibrium", "call", *arguments)
    assert (code, out) == (2, "")
    assert message in err
