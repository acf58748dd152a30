"""A stored scenario repeats its run or refuses, and changed code never passes for the same."""

import os
import subprocess
import sys
import threading
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

import scenarios
from market.rules import Cda
from scenarios import InputError
from scenarios.usercode.digests import digest_of
from tests.cities import run_small, small


class InPercent(Cda):
    def __init__(self, percent=50):
        self.percent = percent / 100

    def on_order(self, book, order):
        self.seller_power = float(np.mean(self.percent))
        super().on_order(book, order)


@dataclass
class Capped(Cda):
    cap: float | None = 0.2

    def on_order(self, book, order):
        self.seller_power = self.cap or 1.0
        super().on_order(book, order)


def by_power(search, power=3):
    return search.consumption**power


def repeated(result, folder, overrides=None):
    result.save(folder)
    return scenarios.run(scenarios.load(folder, overrides)).summary


@pytest.mark.parametrize(
    "overrides",
    [
        {"market.rule": InPercent},
        {"market.rule": InPercent, "market.parameters.percent": 20},
        {"market.rule": Capped(cap=0.7)},
        {
            "buyers.incomes": list(range(10, 110, 10)),
            "changes": [{"time": 3, "buyers.incomes": None}],
        },
        {"buyers.choice": by_power, "changes": [{"time": 3, "unset": ["buyers.choice"]}]},
    ],
)
def test_the_stored_scenario_gives_the_same_run(tmp_path, overrides):
    first = run_small(overrides)
    assert repeated(first, tmp_path) == first.summary


@pytest.mark.parametrize(
    ("given", "key"),
    [
        ({"market.rule": InPercent(20)}, "market.rule"),
        ({"market.rule": Capped(cap=None)}, "market.rule"),
        ({"market.rule": Capped(cap=None), "market.parameters.cap": 0.4}, "market.rule"),
        ({"market.rule": type("Mine", (Capped,), {}), "market.parameters.cap": 0.9}, "market.rule"),
        (
            {"market.rule": InPercent, "market.parameters.percent": np.ones(2)},
            "market.parameters.percent",
        ),
        ({"buyers.choice": partial(by_power, power=2)}, "buyers.choice"),
        ({"changes": [{"time": 3, "buyers.choice": lambda search: search.price}]}, "changes"),
    ],
)
@pytest.mark.long
def test_what_a_file_cannot_hold_must_be_given_again(tmp_path, given, key):
    first = run_small(given)
    with pytest.raises(InputError, match=f"Python objects for {key},"):
        repeated(first, tmp_path)
    assert repeated(first, tmp_path, {key: given[key]}) == first.summary


def test_a_change_made_by_a_watcher_repeats(tmp_path):
    simulation, done = scenarios.Simulation(small({"run.clock": "continuous"})), []

    def react(event):
        if event.kind == "trade" and event.time > 5 and not done:
            done.append(simulation.change({"market.seller_power": 0.9}))

    simulation.watch(react)
    first = simulation.finish()
    assert repeated(first, tmp_path) == first.summary | {"engine": "compiled"}


NOTEBOOK = """
from dataclasses import dataclass
from functools import cache, partial
import numpy as np
from market import Rule

WEIGHTS, WORDS = np.array([1.0, 2.0]), {"a", "b", "c", "d"}

@cache
def helper(x):
    return helper(x - 1) if x else 3

def choice(search, power, *, shift=4):
    return [helper(power) * w + shift for w in WEIGHTS if str(w) not in WORDS]

@dataclass
class Mine(Rule):
    fee: float = 5.0

    @property
    def twice(self):
        return 6 * self.fee

    @staticmethod
    def fixed():
        return 7

everything = partial(choice, power=8), Mine(), Mine
"""


def digest_in_notebook(text):
    namespace = {"__name__": "__main__"}
    exec(text, namespace)
    return digest_of(namespace["everything"])


@pytest.mark.parametrize("old", ["2.0", '"d"', "3", "4", "5.0", "6", "7", "8"])
def test_any_edit_to_a_notebooks_code_shows(old):
    same = digest_in_notebook(NOTEBOOK)
    assert same == digest_in_notebook(NOTEBOOK) != digest_in_notebook(NOTEBOOK.replace(old, "9"))


def test_a_digest_is_the_same_in_every_process():
    program = f"{NOTEBOOK}\nfrom scenarios.usercode.digests import *\nprint(digest_of(everything))"
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", program], env=os.environ | {"PYTHONHASHSEED": n}
        )
        for n in "12"
    }
    assert len(printed) == 1


def test_a_cycle_has_a_digest_and_what_cannot_be_read_never_matches():
    cycle, lock = [], threading.Lock()
    cycle.append(cycle)
    assert digest_of(cycle) == digest_of(cycle)
    assert digest_of(lock) != digest_of(lock)
