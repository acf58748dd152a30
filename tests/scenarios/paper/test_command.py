"""The command under other rules, in a city small enough to be quick."""

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from scenarios.paper import report
from scenarios.paper.figures import PLATES

SMALL = ["--jobs=1", "--set=city.size=5", "--set=city.dwellings=6", "--set=buyers.arrivals=50"]
SMALL += ["--set=run.steps=3", "--set=run.burn_in=1", "--no-settling"]

RULES = """
from market.rules import RULES

class Fussy(RULES["cda"]):
    def on_order(self, book, order):
        if order.price == 5:  # The bid of class 1 at Gini 0.48.
            raise ValueError("too poor")
        super().on_order(book, order)

class Broken(RULES["cda"]):
    def on_order(self, book, order):
        raise ValueError("out of order")
"""


def line_of(text, start):
    return next(line for line in text.splitlines() if line.startswith(start))


@pytest.mark.long
def test_another_rule_is_not_held_to_the_theory(citybook, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "PLATES", [PLATES[0], PLATES[-1]])  # Drawing is slow.
    settings = ["--set=market.rule=call", "--set=buyers.attractiveness_weight=1"]
    code, out, _ = citybook("paper", *SMALL, *settings, "--seeds=1", "--out=out")
    assert code == 0
    assert "The theory does not apply to the rule call" in out
    assert "One seed gives no interval" in out
    assert "a verdict may be that of a transient" in out

    claims = pd.read_csv(tmp_path / "out/claims.csv")
    assert set(claims["verdict"]) == {"unclear"}
    on_theory = claims[claims["claim"].str.contains("theory|formula|closed form|fixed point")]
    assert on_theory["estimate"].isna().all()
    assert on_theory["criterion"].str.startswith("Not judged: the theory does not apply").all()
    assert claims.loc[claims["claim"].str.startswith("More inequality"), "estimate"].notna().all()
    assert set(pd.read_csv(tmp_path / "out/1-prices.csv")["source"]) == {"simulation"}

    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "The theory does not apply to the rule call" in page
    assert "Not drawn: the compensating variation is undefined" in page
    assert not (tmp_path / "out/7-welfare.png").exists()

    code, _, err = citybook("paper", *SMALL, "--seeds=1", "--out=out")
    assert code == 2
    assert "--force" in err


@pytest.mark.long
def test_the_paper_also_judges_the_settled_city(citybook, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "PLATES", [])
    code, out, _ = citybook("paper", *SMALL[:-1], "--set=run.max_steps=250", "--seeds=1", "--out=o")
    assert code == 0
    assert "polynomial, settled" in line_of(out, "Claims on segregation")
    specs, claims = (pd.read_csv(tmp_path / f"o/{name}.csv") for name in ("robustness", "claims"))
    as_released = specs.query("window == 'paper' and method != 'polynomial'")
    columns = list(claims.columns.drop("paper"))
    assert_frame_equal(as_released[columns].reset_index(drop=True), claims[columns])
    assert set(pd.read_csv(tmp_path / "o/runs.csv")["window_end"]) == {3}
    assert set(specs.loc[specs["claim"].str.contains("settle"), "window"]) == {"paper"}

    runs = pd.read_csv(tmp_path / "o/settled_runs.csv")
    assert set(runs["window_end"]) == {200, 250}
    # A claim on the settled city has an estimate only if all of its runs settled.
    extremes = runs[runs["experiment"].str.fullmatch(r"ten classes; Gini 0\.(26|48); no policy")]
    rise = specs.query("claim == 'Inequality lowers the mean price' and window == 'settled'")
    for row in rise.itertuples():
        pair = extremes[extremes["reading"] == row.reading]
        low, high = pair["mean_price"].where(pair["settled"])
        assert row.estimate == pytest.approx(100 * (high / low - 1), nan_ok=True)


@pytest.mark.long
def test_failed_runs_cost_only_the_claims_that_need_them(citybook, tmp_path):
    (tmp_path / "mine.py").write_text(RULES)
    code, out, err = citybook("paper", *SMALL, "--set=market.rule=mine.py:Fussy", "--seeds=1")
    assert code == 1
    assert "too poor" in err
    assert "runs failed. A claim that needs any of them is not judged" in out
    assert line_of(out, "More inequality brings").count("not judged") == 3
    assert "not judged" not in line_of(out, "Taxes leave prices")
    assert {path.name for path in tmp_path.iterdir()} <= {"mine.py", "__pycache__"}


@pytest.mark.long
def test_a_rule_that_always_fails_leaves_no_verdict_and_no_figure(citybook, tmp_path):
    (tmp_path / "mine.py").write_text(RULES)
    arguments = "--set=market.rule=mine.py:Broken", "--seeds=1", "--out=out"
    code, _, err = citybook("paper", *SMALL, *arguments)
    assert code == 1
    assert "out of order" in err
    assert pd.read_csv(tmp_path / "out/claims.csv")["estimate"].isna().all()
    assert (tmp_path / "out/report.html").read_text(encoding="utf-8").count("Not drawn") == 7
