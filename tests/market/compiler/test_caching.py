"""Compiled code is used again wherever it may be, and never after an edit."""

import linecache
import os
import subprocess
import sys
from pathlib import Path

import pytest

from market.compiler import why_not_compilable
from market.compiler.building import build
from market.rules import CallPairwise
from tests.market.compiler.comparing import on_the_book, when_compiled

SOURCE = """
from market import Rule

SHARE = 0.25

def price(bid, ask):
    return ask.price + SHARE * (bid.price - ask.price)

class Mine(Rule):
    def on_clear(self, book):
        while (bid := book.best_bid) and (ask := book.best_ask) and bid.price > ask.price:
            book.trade(bid, ask, price(bid, ask))
"""


def defined(source, file):
    names = {"__name__": "mine"}
    exec(compile(source, str(file), "exec"), names)
    return names


def test_parameters_need_no_new_compilation():
    assert len({build(CallPairwise(seller_power=each)).entry for each in (0, 0.3, 1)}) == 1


@pytest.mark.parametrize(("old", "new"), [("0.25", "0.75"), ("SHARE *", "SHARE * SHARE *")])
def test_an_edit_is_never_missed(tmp_path, old, new):
    file, outcomes = tmp_path / "mine.py", []
    for source in (SOURCE, SOURCE.replace(old, new)):
        file.write_text(source)
        os.utime(file, (0, 0))
        rule = defined(source, file)["Mine"]()
        outcomes.append(when_compiled(rule))
        assert outcomes[-1] == on_the_book(rule)
    assert outcomes[0] != outcomes[1]


def test_a_file_edited_since_it_was_loaded_is_not_taken_for_the_rule(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text(SOURCE.replace("bid.price > ask", "bid.price < ask"))
    assert "does not compile" in why_not_compilable(defined(SOURCE, file)["Mine"]())


def test_a_constant_that_is_set_later_is_noticed(tmp_path):
    (file := tmp_path / "mine.py").write_text(SOURCE)
    names = defined(SOURCE, file)
    program = build(names["Mine"]()).program
    assert program.is_current()
    names["SHARE"] = 0.75
    assert not program.is_current()


@pytest.mark.parametrize(
    "edit", ["SHARES[0][0] = 0.75", "price.__code__ = (lambda bid, ask: bid.price).__code__"]
)
def test_an_edit_in_place_is_noticed(tmp_path, edit):
    source = SOURCE.replace("SHARE = 0.25", "SHARES = [[0.25]]").replace("SHARE ", "SHARES[0][0] ")
    (file := tmp_path / "mine.py").write_text(source)
    names = defined(source, file)
    program = build(names["Mine"]()).program
    assert program.is_current()
    exec(edit, names)
    assert not program.is_current()


def test_a_rule_in_a_notebook_compiles(monkeypatch):
    cell = "<ipython-input-1-0123456789ab>"  # IPython keeps a cell's text in linecache alone.
    monkeypatch.setitem(linecache.cache, cell, (len(SOURCE), None, SOURCE.splitlines(True), cell))
    rule = defined(SOURCE, cell)["Mine"]()
    assert when_compiled(rule) == on_the_book(rule)


@pytest.mark.long
def test_another_process_loads_the_code_and_a_damaged_copy_only_costs_a_compilation(tmp_path):
    (tmp_path / "mine.py").write_text(SOURCE)
    program = "import mine, market.compiler as c; print(c.why_not_compilable(mine.Mine()))"
    places = os.pathsep.join([str(tmp_path), str(Path(__file__).parents[3])])
    settings = {"XDG_CACHE_HOME": str(tmp_path), "NUMBA_DEBUG_CACHE": "1", "PYTHONPATH": places}
    settings["NUMBA_CACHE_DIR"] = ""  # The developer's own would go first.

    def said():
        command = [sys.executable, "-c", program]
        out = subprocess.check_output(command, env=os.environ | settings, text=True)
        assert out.endswith("None\n")
        return out

    assert "data saved" in said()
    assert "data saved" not in said()
    for file in (tmp_path / "citybook").rglob("*.*"):
        file.write_bytes(b"")
    assert "data loaded" not in said()
