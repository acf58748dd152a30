import os
import re
import shlex
import subprocess
import sys
import time
from importlib import import_module
from pathlib import Path

import pytest

from market.rules import Cda
from market.testing import check, tracing, worker
from scenarios.readers.order_file import read_orders

RULE = """
from dataclasses import dataclass
from market import Rule

@dataclass
class Mine(Rule):
    margin: float = 0.0
    promises = ("no-cross-left",)

    def on_clear(self, book):
        while book.spread is not None and book.spread <= -self.margin:
            book.trade(book.best_bid, book.best_ask, book.best_ask.price)
"""
PRICED = """
import itertools, os, sys, time
from market import Rule

seen = []

class Mine(Rule):
    def on_clear(self, book):
        while (bid := book.best_bid) and (ask := book.best_ask) and bid.price >= ask.price:
            book.trade(bid, ask, self.price(bid.price, ask.price))

    def price(self, bid, ask):
        return {price}
"""


def section(output, name):
    [found] = [part for part in output.split("\n\n") if f": {name} fails" in part]
    return found


def replay_lines(text):
    return [shlex.split(line)[1:] for line in text.splitlines() if "citybook replay" in line]


OWN = """
from hypothesis import assume

def no_group_buys(round):
    "Only those in no group buy."
    group = {order.id: order.group for order in round.orders}
    assert not any(group[trade.bid_id] for trade in round.trades)

def holds(round):
    assert all(
        trade.quantity > 0 for trade in round.trades
    ), (
        f"in round {round.number}"
    )

def never_applies(round):
    assume(False)

def misspelt(round):
    assert round.trade
"""


def check_own(citybook, *names):
    Path("own.py").write_text(OWN)
    flags = [word for name in names for word in ("--property", f"own.py:{name}")]
    return citybook("check", "call", "--cases", 12, *flags)


def test_a_users_property_is_a_promise_with_a_replay_line(citybook):
    code, out, _ = check_own(citybook, "no_group_buys", "holds")
    assert code == 1
    assert "BROKEN PROMISE: no_group_buys fails. Only those in no group buy." in out
    assert re.search(r"holds +yes +no counterexample in 12 cases +proved", out)
    assert "in round {round.number}" not in out  # A message is no untested line.
    [line] = replay_lines(section(out, "no_group_buys"))
    assert len(citybook(*line).out.splitlines()) == 2
    assert [each.group for each in read_orders(line[1]) if each.side == "buy"] == [1]


@pytest.mark.parametrize(
    ("name", "code", "words"),
    [
        ("never_applies", 1, "NOT A PASS: never_applies"),
        ("misspelt", 2, "(own.py, line 20: assert round.trade)"),
        ("absent", 2, "there is no absent"),
    ],
)
def test_a_property_that_tests_nothing_does_not_pass(citybook, name, code, words):
    finished = check_own(citybook, name)
    assert finished.code == code
    assert words in finished.out + finished.err
    assert "No counterexample was found" not in finished.out


@pytest.mark.long
def test_a_sound_rule_exits_0_and_says_how_many_cases_were_tried(citybook):
    code, out, _ = citybook("check", "cda", "--cases", 60)
    assert code == 0
    assert "price-time-priority  yes       no counterexample in 60 cases" in out
    assert "truthfulness         no        fails" in out
    assert "Proved means true of all 24 first rounds of up to 1 bid and 1 ask" in out
    assert section(out, "truthfulness").endswith("  citybook equilibrium cda")
    assert [path.name for path in Path().iterdir()] == ["counterexamples"]


@pytest.mark.long
def test_the_files_hold_the_counterexamples_exactly(citybook):
    out = citybook("check", "cda", "--cases", 60, "--seed", 3, "--set", "seller_power=0.3").out
    findings = check(Cda(seller_power=0.3), cases=60, seed=3).values()
    failed = {each.property: each.counterexample for each in findings if each.counterexample}
    assert len(failed) >= 3
    for name, found in failed.items():
        saved = [tuple(read_orders(line[1])) for line in replay_lines(section(out, name))]
        assert saved == [flow for flow in (found.flow, found.altered) if flow]


def test_a_broken_promise_exits_1_with_a_line_that_replays_it(citybook):
    Path("my rule.py").write_text(RULE)
    assert citybook("check", "my rule.py:Mine", "--cases", 60).code == 0
    code, out, _ = citybook("check", "my rule.py:Mine", "--cases", 60, "--set", "margin=0.5")
    assert code == 1
    assert out.endswith("Rule Mine breaks its promise of no-cross-left.\n")
    assert "Rule Mine compiles." in out
    [line] = replay_lines(section(out, "no-cross-left"))
    with_margin, without = citybook(*line), citybook(*line[:-2])
    assert (with_margin.code, len(with_margin.out.splitlines())) == (0, 1)
    assert len(without.out.splitlines()) == 2


@pytest.mark.long
def test_the_line_for_a_random_rule_has_the_seed_that_shows_the_fault(citybook):
    out = section(citybook("check", "random-pairs", "--cases", 60).out, "price-time-priority")
    [line] = replay_lines(out)
    jumper = out.splitlines()[1].split()[0]
    assert "--seed" in line
    assert f",{jumper}," in citybook(*line).out


def test_an_exception_in_the_rule_is_a_counterexample(citybook):
    Path("mine.py").write_text(RULE.replace("best_ask.price", "best_ask.prize"))
    code, out, err = citybook("check", "mine.py:Mine", "--cases", 60)
    assert code == 1
    assert "AttributeError" in section(out, "conservation")
    assert "(mine.py, line 12)" in out
    assert "Traceback" not in out + err


@pytest.mark.long
def test_no_file_is_overwritten_and_a_second_run_adds_none(citybook):
    Path("here").mkdir()
    Path("here/cda-truthfulness.csv").write_text("mine")
    first = citybook("check", "cda", "--cases", 20, "--out", "here")
    files = set(Path("here").iterdir())
    assert citybook("check", "cda", "--cases", 20, "--out", "here").out == first.out
    assert set(Path("here").iterdir()) == files
    assert Path("here/cda-truthfulness.csv").read_text() == "mine"
    assert "cda-truthfulness-2.csv" in first.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["mcafe"], "did you mean mcafee?"),
        (["mine.py:Mine"], "did you mean no-cross-left?"),
        (["cda", "--set", "seller_power=2"], "seller_power must be from 0 to 1"),
        (["cda", "--cases", 0], "--cases"),
        (["cda", "--seed", -1], "--seed"),
        (["cda", "--out", "mine.py/inside"], "mine.py is a file"),
    ],
)
def test_bad_input_exits_2(citybook, arguments, message):
    Path("mine.py").write_text(RULE.replace("no-cross-left", "no_cross"))
    code, out, err = citybook("check", *arguments)
    assert (code, out) == (2, "")
    assert message in err


def checked(citybook, price, cases=30):
    """What `check` says of a sound rule whose price is the given code."""
    Path("mine.py").write_text(PRICED.format(price=price))
    return citybook("check", "mine.py:Mine", "--cases", cases)


@pytest.mark.parametrize(
    ("price", "said"),
    [
        ("sys.exit(0)", "raised SystemExit: 0 (mine.py, line 13)"),
        ("os._exit(0)", "ended its process with exit code 0 (mine.py, line 13"),
        ("time.sleep(1e6)", "had not returned after 1 seconds (mine.py, line 13"),
        ("sum(1 for _ in itertools.count())", "had not returned after"),
    ],
)
@pytest.mark.long
def test_a_rule_that_does_not_come_back_fails_with_its_line(citybook, monkeypatch, price, said):
    monkeypatch.setattr(worker, "PATIENCE", 1.0)
    monkeypatch.setattr(tracing, "MOST_LINES", 5000)
    code, out, _ = checked(citybook, price)
    assert code == 1
    assert said in section(out, "conservation")
    assert section(out, "conservation").count(" limit ") == 2


@pytest.mark.long
def test_state_that_books_share_is_shown_by_the_lines_that_are_printed(citybook):
    out = checked(citybook, "seen.append(1) or (bid if len(seen) > 1 else ask)").out
    alone, after = (in_a_new_process(line) for line in replay_lines(section(out, "determinism")))
    assert alone != after


@pytest.mark.long
def test_hash_order_is_shown_by_the_lines_that_are_printed(citybook):
    out = checked(citybook, "bid if [*{'bid', 'ask', 'x'}][0] == 'bid' else ask", cases=300).out
    lines = re.findall(r"PYTHONHASHSEED=(\d+) citybook (.*)", section(out, "determinism"))
    one, other = (in_a_new_process(line.split(), PYTHONHASHSEED=seed) for seed, line in lines)
    assert one != other


@pytest.mark.long
def test_the_wall_clock_is_no_part_of_a_rule(citybook):
    out = checked(citybook, f"bid if time.time() < {time.time() + 86_400} else ask").out
    assert "with the computer's clock 400 days later" in section(out, "determinism")


def test_it_names_the_lines_that_no_case_reached_and_what_stops_compiling(citybook):
    out = checked(citybook, "(\n        print()\n        if ask < 0\n        else ask)").out
    assert "which no case reached.\n  mine.py, line 14: print()\nRule Mine does not" in out


def in_a_new_process(arguments, **environment):
    command = [sys.executable, "-m", "scenarios.cli", *arguments]
    return subprocess.run(command, env=os.environ | environment, capture_output=True).stdout


WITH_A_RECORD = """
from dataclasses import dataclass
from market import Rule

@dataclass
class Pair:
    low: float
    high: float

class Mine(Rule):
    def on_clear(self, book):
        while (bid := book.best_bid) and (ask := book.best_ask) and bid.price >= ask.price:
            book.trade(bid, ask, Pair(ask.price, bid.price).low)
            if bid.quantity < 0:
                break
"""


@pytest.mark.long
@pytest.mark.versions
def test_workers_that_are_not_forked_find_the_same(citybook, monkeypatch):
    """As on a Mac or on Windows."""
    Path("mine.py").write_text(WITH_A_RECORD)
    monkeypatch.setattr(worker, "CAN_FORK", False)
    spawned = citybook("check", "mine.py:Mine", "--cases", "20")
    assert "Rule Mine compiles." in spawned.out
    assert "mine.py, line 15: break" in spawned.out
    monkeypatch.setattr(worker, "CAN_FORK", sys.platform == "linux")
    assert citybook("check", "mine.py:Mine", "--cases", "20") == spawned


def test_commands_are_quoted_for_windows_there(monkeypatch):
    command = import_module("scenarios.cli.check")
    monkeypatch.setattr(command, "_ON_WINDOWS", True)
    line = command._command("replay", r"out\a.csv", r"C:\My rules\a.py:A", 'word="a&b"')
    assert line == r'''citybook replay out\a.csv "C:\My rules\a.py:A" "word=""a&b"""'''
