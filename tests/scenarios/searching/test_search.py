"""Searches of a city so small that a run takes milliseconds."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import scenarios
from scenarios.plots import style
from scenarios.plots.trials import plot_trials
from scenarios.searching import procedure, trials
from scenarios.searching.goal import Condition, Goal
from scenarios.searching.space import Space
from scenarios.searching.verdict import cautions, failure_of
from scenarios.spec.loading import gather
from scenarios.storage.stored import read_frame
from scenarios.sweeps import local
from tests.scenarios.sweeps.rigs import RULE, started, wait_until

pytest.importorskip("optuna")

# A window of two steps shows no drift, so these runs count as settled.
TINY = {"city.size": 1, "buyers.arrivals": 20, "run.steps": 4, "run.burn_in": 2}
TINY |= {"sellers.listing_rate": 1, "market.seller_power": 0}
FLAGS = [part for key, value in TINY.items() for part in ("--set", f"{key}={value}")]
ARRIVALS = {"buyers.arrivals": (1, 90)}

RULES = """
from dataclasses import dataclass
from market import Rule

@dataclass
class Subsidy(Rule):
    '''Sellers get more than buyers pay once `share` is above a half.'''
    share: float = 0
    passes: int = 1
    name_of_fee: str = "fee"

    def on_clear(self, book):
        while (bid := book.best_bid) and (ask := book.best_ask) and bid.price >= ask.price:
            book.trade(bid, ask, ask.price, bid.price if self.share > 0.5 else ask.price)

class Plain(Subsidy):
    def __init__(self, fee=0):
        self.fee = fee

def nothing_trades(round):
    assert not round.trades
"""


@pytest.fixture(autouse=True)
def _quick(request, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(RULES)
    monkeypatch.setattr(trials, "QUICK_CASES", 20)
    monkeypatch.setattr(procedure, "FULL_CASES", 20)
    if not request.node.get_closest_marker("long"):  # A picture takes longer than these runs.
        monkeypatch.setattr(style, "save_figure", lambda *_: None)


@pytest.fixture
def made(monkeypatch):
    """The runs that were made, as tasks."""
    tasks, replicate = [], local.replicate
    monkeypatch.setattr(local, "replicate", lambda task: tasks.append(task) or replicate(task))
    return tasks


def search(over=ARRIVALS, overrides=None, **options):
    options = {"runs": 24, "jobs": 1} | options
    return scenarios.search("baseline", over, overrides=TINY | (overrides or {}), **options)


def test_the_answer_is_the_best_that_meets_the_conditions_and_is_reported_from_fresh_seeds(made):
    found = search(maximise="trades_per_step", subject_to="trades_per_step<=50", runs=50)
    allowed = found.trials.query("trades_per_step <= 50")["buyers.arrivals"]
    assert found.failure is None
    assert found.best == {"buyers.arrivals": allowed.max()}
    assert 40 <= found.best["buyers.arrivals"] <= 50
    assert len(made) == 50
    assert [task.seed for task in made] == [0, 1] * 21 + [1000, 1001, 1002, 1003] * 2
    vary = {"buyers.arrivals": [found.best["buyers.arrivals"], 20]}
    again = scenarios.sweep("baseline", vary, seeds=4, overrides=TINY | {"run.seed": 1000}, jobs=1)
    assert found.figures["trade_price"] == again.cells["trade_price"][0]
    columns = ["trade_price", "trade_price_low", "trade_price_high"]
    assert_frame_equal(found.fresh[columns], again.cells[columns])


@pytest.mark.long
def test_three_keys_meet_the_figures_that_known_values_gave():
    city = {"city.size": 5, "buyers.arrivals": 200, "run.steps": 300, "run.burn_in": 200}
    known = {"sellers.markup": 0.15, "sellers.listing_rate": 0.17, "buyers.arrivals": 290}
    observed = scenarios.run(scenarios.load("baseline", city | known | {"run.seed": 500})).summary
    match = {name: observed[name] for name in ("trade_price", "housed_share", "orders")}
    over = {"sellers.markup": (0, 0.4), "sellers.listing_rate": (0.05, 0.2)}
    over["buyers.arrivals"] = (100, 400)
    found = scenarios.search("baseline", over, match=match, overrides=city, jobs=1)
    assert found.failure is None
    assert {name: found.figures[name] for name in match} == pytest.approx(match, rel=0.03)


def test_a_target_is_met_and_a_key_without_effect_is_named():
    found = search(ARRIVALS | {"city.radius": (1, 9)}, match={"trades_per_step": 61}, runs=60)
    assert found.failure is None
    assert found.figures["trades_per_step"] == pytest.approx(61, rel=0.03)
    (rival,) = [text for text in found.warnings if "equally well" in text]
    assert "values of city.radius" in rival


@pytest.mark.long
def test_choices_are_all_tried_and_an_end_of_the_range_is_warned_of():
    found = search({"market.rule": ["cda", "call", "mcafee"]}, minimise="trade_price")
    assert sorted(found.trials["market.rule"]) == ["call", "cda", "mcafee"]
    assert found.best["market.rule"] == found.trials.set_index("market.rule").trade_price.idxmin()
    assert not any("at the bound" in text for text in found.warnings)
    found = search({"buyers.arrivals": (3, 6)}, minimise="trades_per_step")
    assert found.best == {"buyers.arrivals": 3}
    assert "lies at the bound 3" in found.warnings[0]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, []),
        ({"buyers.bidding": "budget"}, ["buyers do not respond"]),
        ({"sellers.pricing": "habit"}, ["sellers do not respond in full"]),
        ({"sellers.pricing": "habit", "sellers.reserve": 0}, ["sellers do not respond"]),
    ],
)
def test_the_warnings_of_people_who_do_not_respond(keys, expected):
    tried = _tried(gather("two-sided", keys), {0.5: [1, 1]})
    assert [text.partition(":")[0] for text in cautions(tried, tried.candidates[0])] == expected


@pytest.mark.parametrize(("at_the_bound", "count"), [([9, 10.5], 2), ([5, 5.5], 0)])
def test_a_bound_that_does_as_well_but_for_chance_is_warned_of(at_the_bound, count):
    tried = _tried(gather("two-sided"), {0.5: [10, 10], 1.0: at_the_bound})
    assert len([*cautions(tried, tried.candidates[0])]) == count


@pytest.mark.parametrize(("figure", "is_advised"), [(5, True), (9, False)])
def test_longer_runs_are_advised_only_if_unsettled_values_meet_the_targets(figure, is_advised):
    goal = Goal(None, None, {"x": 5}, [])
    nearest, unsettled = trials.Candidate({}, None), trials.Candidate({}, None)
    nearest.judge(pd.DataFrame({"x": [7, 7], "settled": True, "error": None}), goal)
    unsettled.judge(pd.DataFrame({"x": [figure] * 2, "settled": False, "error": None}), goal)
    tried = trials.Trials(None, goal, keep=[], run=None, left=0, candidates=[nearest, unsettled])
    assert ("run.burn_in" in failure_of(tried, nearest, nearest)) == is_advised


def _tried(base, aims_by_power):
    space = Space(base, {"market.seller_power": (0, 1)})
    tried = trials.Trials(space, Goal("x", None, {}, []), keep=[], run=None, left=0)
    for power, aims in aims_by_power.items():
        point = {"market.seller_power": power}
        tried.candidates.append(candidate := trials.Candidate(point, space.cell(point)))
        candidate.judge(pd.DataFrame({"x": aims, "settled": True, "error": None}), tried.goal)
    return tried


@pytest.mark.parametrize(
    ("key", "ends", "is_whole"),
    [
        ("buyers.arrivals", (1.0, 9.0), True),
        ("sellers.patience", (1, 9), True),
        ("sellers.markup", (0, 1), False),
        ("market.parameters.share", (0, 1), False),
        ("market.parameters.passes", (np.int64(1), 9), True),
        ("market.parameters.fee", (0, 4), True),
        ("market.parameters.fee", (0, 4.0), False),
    ],
)
def test_whether_a_key_is_whole(key, ends, is_whole):
    rule = "mine.py:Plain" if key.endswith("fee") else "mine.py:Subsidy"
    space = Space(gather("baseline", {"market.rule": rule}), {key: ends})
    assert space.spans[key].is_whole == is_whole


def test_a_candidate_whose_scenario_is_invalid_fails_and_costs_no_run(made):
    found = search({"sellers.listing_rate": (0.1, 2)}, maximise="trades_per_step")
    failed = found.trials.query("status == 'failed'")
    assert found.failure is None
    assert list(failed.index) == list(found.trials.query("`sellers.listing_rate` > 1").index)
    assert failed["reason"].str.contains("must be from 0 to 1").all()
    assert f"{len(failed)} of {len(found.trials)} candidates do not count" in str(found.warnings)
    assert len(made) == 24


@pytest.mark.parametrize(
    ("columns", "status"),
    [
        ({}, "meets all"),
        ({"settled": [True, True, True, False]}, "meets all"),
        ({"settled": [True, True, False, False]}, "not settled"),
        ({"error": [None, None, "no", None]}, "failed"),
        ({"x": [9, 9, 9, None]}, "failed"),
        ({"x": [4, 7, 4, 7]}, "barely meets a condition"),
        ({"x": [4, 5, 4, 5]}, "misses a condition or target"),
        ({"x": [5, 5, 5, 5]}, "misses a condition or target"),
    ],
)
def test_what_counts(columns, status):
    runs = pd.DataFrame({"x": [9] * 4, "settled": True, "error": None} | columns)
    candidate = trials.Candidate({}, None)
    candidate.judge(runs, Goal("x", None, {}, [Condition.read("x > 5")]))
    assert candidate.status == status


@pytest.mark.long
def test_a_city_that_has_not_settled_gives_no_answer():
    rising = {"run.steps": 12, "run.burn_in": 0, "market.seller_power": 0.1}
    found = search({"buyers.arrivals": (150, 200)}, rising, maximise="trade_price", out="out")
    assert found.failure.startswith("no candidate counts")
    assert 'need longer to settle: set run.burn_in = "auto"' in found.failure
    assert (found.best, found.figures) == ({}, {})
    assert "8 of 8 candidates do not count: they had not settled" in found.warnings[0]
    assert not Path("out/scenario.toml").exists()


@pytest.mark.long
def test_an_answer_that_only_its_own_seeds_favour_fails():
    def lucky(result):
        return result.summary["seed"] < 2

    found = search(maximise="trades_per_step", subject_to=["lucky>0.5"], figures=[lucky], runs=16)
    assert found.failure == "the best candidate fails on fresh seeds: it misses lucky > 0.5"
    assert found.figures["lucky"] == 0


def test_a_market_measure_serves_as_the_aim():
    found = search(maximise="efficiency", subject_to="housed_share_1>=0", runs=16)
    assert found.figures["efficiency"] > 0


@pytest.mark.long
def test_a_candidate_that_breaks_a_property_is_shown_and_is_never_the_answer(citybook):
    flags = [*FLAGS, "--set", "market.rule=mine.py:Subsidy", "--set", "run.engine=book"]
    flags += ["--over", "market.parameters.share=0:1", "--runs", 24, "--jobs", 1]
    flags += ["--minimise", "auctioneer_revenue_per_step"]
    finished = citybook("search", "baseline", *flags, "--keep", "no-deficit", "--out", "out")
    assert finished.code == 0
    assert "no-deficit fails" in finished.out
    assert "t=" in finished.out
    assert scenarios.load("out").market.parameters["share"] <= 0.5
    table = read_frame(Path("out/trials.csv"))
    broken = table["status"] == "breaks a property"
    assert list(broken) == list(table["market.parameters.share"] > 0.5)
    assert Path("out/inputs/mine.py").is_file()
    assert Path("out/search.png").is_file()
    finished = citybook("search", "baseline", *flags, "--keep", "mine.py:nothing_trades")
    assert finished.code == 1
    assert finished.out.startswith("NO ANSWER: no candidate counts; of the nearest: nothing_trades")


def test_the_command_says_first_that_no_candidate_meets_the_target(citybook):
    flags = ["--over", "buyers.arrivals=1:9", "--match", "trades_per_step=50", "--runs", 16]
    finished = citybook("search", "baseline", *FLAGS, *flags, "--jobs", 1, "--out", "out")
    assert finished.code == 1
    assert finished.out.startswith("NO ANSWER: no candidate meets all")
    assert "4 fresh seeds" in finished.out
    assert "buyers do not respond" in finished.err
    assert "sellers do not respond" in finished.err
    index = json.loads(Path("out/search.json").read_text())
    assert index["format"] == 1
    assert scenarios.load("out").description == f"No answer: {index['failure']}"


def test_a_folder_goes_on_and_keeps_its_results_until_new_ones_are_whole(made, monkeypatch):
    first = search(maximise="trade_price", out="out")
    made.clear()
    assert_frame_equal(search(maximise="trade_price", out="out").trials, first.trials)
    assert not made
    search(maximise="trade_price", out="out", runs=26)
    assert len(made) in (2, 6)  # One more candidate, and its fresh seeds if it is the best.
    with pytest.raises(scenarios.InputError, match="holds other results"):
        search(minimise="trade_price", out="out")
    old = Path("out/trials.csv").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(procedure, "_tested", lambda *_: sys.exit())
        with pytest.raises(SystemExit):
            search(minimise="trade_price", out="out", force=True)
    assert Path("out/trials.csv").read_bytes() == old
    made.clear()
    last = search(minimise="trade_price", out="out", force=True)
    assert len(made) == 8
    assert scenarios.load("out").buyers.arrivals == last.best["buyers.arrivals"]
    assert not list(Path("out").glob(".replacement*"))


@pytest.mark.long
def test_after_a_kill_other_workers_end_with_the_same_tables(citybook, tmp_path):
    Path("rig.py").write_text(RULE)
    Path("hold").touch()
    flags = ["search", "baseline", *FLAGS, "--set", "market.rule=rig.py:Rig", "--runs", "24"]
    flags += ["--over", "sellers.markup=0:1", "--maximise", "mean_price"]
    command = [sys.executable, "-m", "scenarios.cli", *flags, "--jobs", "2", "--out", "killed"]
    with subprocess.Popen(command, start_new_session=True, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: len(started(tmp_path)) >= 6)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
    Path("hold").unlink()
    assert citybook(*flags, "--jobs", 2, "--out", "killed").code == 0
    assert citybook(*flags, "--jobs", 1, "--out", "whole").code == 0
    for name in ("trials.csv", "fresh.csv", "scenario.toml"):
        assert Path("killed", name).read_bytes() == Path("whole", name).read_bytes()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "exactly one aim"),
        ("--maximise gini --minimise gini", "exactly one aim"),
        ("--maximise gini --maximise orders", "exactly one aim"),
        ("--maximise gini --match gini=1", "exactly one aim"),
        ("--maximise ginni", "no figure 'ginni'; did you mean gini?"),
        ("--maximise housed_share_11", "no figure 'housed_share_11'"),
        ("--match gini=0", "must be a number, and not 0"),
        ("--match gini=high", "must be a number"),
        ("--match gini=1 --match gini=2", "given twice"),
        ("--match gini=1 --subject-to gini=1", "a condition is FIGURE>=NUMBER"),
        ("--match gini=1 --subject-to gini", "a condition is FIGURE>=NUMBER"),
        ("--match gini=1 --subject-to gin>1", "no figure 'gin'"),
        ("--match gini=1 --keep no-defict", "did you mean no-deficit?"),
        ("--match gini=1 --runs 15", "runs must be from 16"),
        ("--match gini=1 --over city.radius=3:1", "the lower first"),
        ("--match gini=1 --over city.radius=1:x", "needs two numbers"),
        ("--match gini=1 --over city.radius=1:inf", "needs two numbers"),
        ("--match gini=1 --over city.radius=1", "two choices or more"),
        ("--match gini=1 --over city.radios=1:2", "did you mean city.radius?"),
        ("--match gini=1 --over city.social=0:1", "must be true or false"),
        ("--match gini=1 --over run.seed=0:9", "run.seed cannot be varied"),
        ("--match gini=1 --over market.rule=cda,cal", "unknown rule 'cal'"),
        ("--match gini=1 --over market.parameters.share=0:1", "has no parameter 'share'"),
        ("--match gini=1 --over Sellers.Markup=0:2", "each given once"),
        (
            "--match gini=1 --set market.rule=mine.py:Subsidy "
            "--over market.parameters.name_of_fee=0:1",
            "is no number",
        ),
    ],
)
def test_bad_input_is_refused_before_any_run(flags, message, citybook, made):
    usual = ["--over", "sellers.markup=0:1", "--out", "out", "--jobs", 1]
    finished = citybook("search", "baseline", *usual, *flags.split())
    assert (finished.code, made) == (2, [])
    assert message in finished.err
    assert not Path("out").exists()


def test_without_optuna_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "optuna", None)
    with pytest.raises(scenarios.InputError, match=r"citybook\[search\]"):
        search(maximise="gini")


def test_users_text_stays_text():
    texts = ["=1+1", r"$\nosuch$"]
    found = search({"description": texts}, maximise="trade_price", out="out")
    assert "\n=1+1" not in Path("out/trials.csv").read_text()
    assert sorted(read_frame(Path("out/trials.csv"))["description"]) == sorted(texts)
    table = found.trials.rename(columns={"trade_price": texts[1]})
    picture = plot_trials(table, ["description"], texts[1], 0)
    picture.draw_without_rendering()
    assert r"\$\nosuch\$" in [each.get_text() for each in picture.axes[0].get_xticklabels()]
