import pickle
import re
import subprocess
import sys
from pathlib import Path

import cloudpickle
import pytest

from market.pickling import pickled
from market.rules import BestOffers, Call
from scenarios.common.input_error import InputError
from scenarios.usercode import references
from scenarios.usercode.digests import digest_of, mentions
from scenarios.usercode.rule_building import build_rule, parameters_of

RULES = """\
from __future__ import annotations
from dataclasses import dataclass
from market import Rule

@dataclass
class Fee(Rule):
    share: float = 0.25

    def on_clear(self, book):
        bid, ask = book.best_bid, book.best_ask
        book.trade(bid, ask, bid.price, bid.price * (1 - self.share))

class Plain(Rule):
    def __init__(self, tick):
        self.tick = 1 / tick

    def on_clear(self, book): ...

class Undeclared(Rule):
    share: float = 0.25

    def on_clear(self, book): ...

class Idle(Rule): ...

half = Fee(share=0.5)
"""
ORDERS = "time,action,id,side,price\n0,limit,s,sell,10\n0,limit,b,buy,100\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own_rules.py").write_text(RULES)
    yield
    for name in ("own_rules", "own_constants"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize(
    ("flags", "received"),
    [
        ("own_rules.py:Fee", "75.0"),
        ("own_rules:Fee", "75.0"),
        ("own_rules.py:half", "50.0"),
        ("own_rules.py:Fee --set share=0.125", "87.5"),
        ("own_rules.py:half --set market.parameters.share=0.125", "87.5"),
    ],
)
def test_a_users_rule_runs_from_the_command_line(citybook, flags, received):
    Path("orders.csv").write_text(ORDERS)
    code, out, _ = citybook("replay", "orders.csv", "--rule", *flags.split())
    assert (code, out.split()[1]) == (0, f"0.0,b,s,1,100.0,{received}")


def test_an_entry_point_names_a_rule(tmp_path, monkeypatch):
    (metadata := tmp_path / "own-1.0.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: own\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text("[citybook.rules]\nfee = own_rules:Fee\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert parameters_of(build_rule("fee", parameters={"share": 0.1})) == {"share": 0.1}
    with pytest.raises(InputError, match="did you mean fee"):
        build_rule("fees")


def test_an_object_is_copied_and_a_class_is_built():
    mine = BestOffers(passes=2, seller_power=0.3)
    assert build_rule(mine, parameters={"passes": 5}) == BestOffers(passes=5, seller_power=0.3)
    assert mine.passes == 2
    assert build_rule(Call, 0.5) == Call(seller_power=0.5)


def test_a_rule_with_its_own_init_gets_parameters_and_seller_power():
    rule = build_rule("own_rules.py:Plain", 0.5, {"tick": 4})
    assert (rule.tick, rule.seller_power) == (0.25, 0.5)


@pytest.mark.parametrize(
    ("reference", "parameters", "message"),
    [
        ("own_rules.py", {}, "write own_rules.py:Name"),
        ("absent.py:Fee", {}, "there is no file absent.py"),
        ("absent:Fee", {}, "No module named 'absent'"),
        ("own_rules.py:Plane", {}, "there is no Plane"),
        ("own_rules.py:dataclass", {}, "is not a subclass of market.Rule"),
        ("own_rules.py:Idle", {}, "never trades"),
        ("own_rules.py:Fee", {"shares": 1}, "did you mean share?"),
        ("own_rules.py:Undeclared", {"share": 1}, "mark the class with @dataclass"),
        ("own_rules.py:Plain", {}, "'tick'"),
        ("own_rules.py:Plain", {"tick": 0}, "division by zero (own_rules.py, line 15)"),
        ("own_rules.py:half", {"seller_power": 2}, "seller_power must be from 0 to 1"),
    ],
)
def test_a_wrong_reference_is_explained(reference, parameters, message):
    with pytest.raises(InputError, match=re.escape(message)):
        build_rule(reference, parameters=parameters)


@pytest.mark.parametrize("line", ["def (", "import absent", "1 / 0"])
def test_a_file_that_fails_to_load_is_named_with_its_line(line):
    Path("own_rules.py").write_text(f"\n{line}\n")
    path = list(sys.path)
    with pytest.raises(InputError, match=r"cannot load .*\(own_rules.py, line 2\)"):
        build_rule("own_rules.py:Fee")
    assert sys.path == path


def test_a_file_saved_on_windows_loads():
    Path("own_rules.py").write_text(RULES, encoding="utf-8-sig", newline="\r\n")
    assert build_rule("own_rules.py:Fee").share == 0.25


def test_an_edit_to_a_file_or_its_neighbour_is_picked_up():
    Path("own_constants.py").write_text("SHARE = 0.1")
    Path("own_rules.py").write_text(RULES + "from own_constants import SHARE\nmine = Fee(SHARE)")
    first = build_rule("own_rules.py:mine")
    assert type(build_rule("own_rules.py:mine")) is type(first)
    Path("own_constants.py").write_text("SHARE = 0.2")
    assert (first.share, build_rule("own_rules.py:mine").share) == (0.1, 0.2)
    files = [file.name for file in references.source_files("own_rules.py:mine")]
    assert files == ["own_rules.py", "own_constants.py"]


def test_files_of_one_name_in_two_folders_stay_apart(tmp_path):
    (other := tmp_path / "my rules").mkdir()
    (other / "own_rules.py").write_text(RULES.replace("0.25", "0.75"))
    named = [references.anchored("own_rules.py:Fee", each) for each in (tmp_path, other)]
    assert [build_rule(reference).share for reference in named] == [0.25, 0.75]


def test_a_rule_reaches_a_worker_that_lacks_its_file(monkeypatch):
    rule = build_rule("own_rules.py:half")
    sent = cloudpickle.dumps(rule)
    monkeypatch.delitem(sys.modules, type(rule).__module__)
    Path("own_rules.py").unlink()
    assert pickle.loads(sent).share == 0.5


@pytest.mark.parametrize(
    ("reference", "said"),
    [
        ("leaves.py:Mine", "cannot load leaves.py: SystemExit"),
        ("~nobody-at-all/own.py:Mine", "there is no file"),
        ("own.py:", "not of the form"),
        (":Mine", "not of the form"),
        ("own.py: MINE", "did you mean Mine"),
    ],
)
def test_a_reference_that_leads_nowhere_is_explained(citybook, tmp_path, reference, said):
    (tmp_path / "leaves.py").write_text("raise SystemExit(0)")
    (tmp_path / "own.py").write_text("class Mine: ...")
    finished = citybook("check", reference)
    assert finished.code == 2
    assert said in finished.err


def test_parameters_set_on_an_object_pass_its_own_checks():
    with pytest.raises(InputError, match="passes"):
        build_rule(BestOffers(), parameters={"passes": 0})


@pytest.mark.long
@pytest.mark.versions
def test_a_rule_with_a_record_compiles_and_keeps_its_digest_after_a_journey(tmp_path):
    source = """from dataclasses import dataclass
from market import Rule

@dataclass
class Pair:
    low: float

@dataclass
class Mine(Rule):
    margin: float = 0.0

    def on_clear(self, book):
        if (bid := book.best_bid) and (ask := book.best_ask) and bid.price >= ask.price:
            book.trade(bid, ask, Pair(ask.price).low)
"""
    (tmp_path / "mine.py").write_text(source)
    rule = references.find(f"{tmp_path / 'mine.py'}:Mine", "rule", {})()
    assert digest_of(rule) == digest_of(rule)
    assert not mentions(rule, "time")
    program = "import pickle, sys; from market.compiler import why_not_compilable as why; "
    program += "print(why(pickle.load(sys.stdin.buffer)))"
    said = subprocess.run([sys.executable, "-c", program], input=pickled(rule), capture_output=True)
    assert said.stdout.strip() == b"None"
