"""Whole commands, start-up included."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from tests.benchmarks import yardstick
from tests.benchmarks.timing import citybook, command, side_by_side

USERS_RULE = """
from market import Rule, weighted_price

class Mine(Rule):
    def on_clear(self, book):
        while (bid := book.best_bid) and (ask := book.best_ask) and bid.price >= ask.price:
            book.trade(bid, ask, weighted_price(bid.price, ask.price, 0.2))
"""
CASES = {
    "duty.toml": "policy.duty = [{ above = 40, rate = 0.1 }]",
    "build.toml": "build = { dwellings = 1000, radius = 2 }",
    "mortgage.toml": "mortgage.rate = 0.07",
}


def into_new_folder(*arguments):
    def work():
        with TemporaryDirectory() as out:
            citybook(*arguments, "--out", out)()

    return work


def measure_help():
    times = side_by_side({"help": citybook("--help"), "pandas": command("-c", "import pandas")}, 15)
    share = times["help"] / times["pandas"]
    print(f"citybook --help: {times['help']:.2f} s, {share:.2f} of the time to import pandas")


def measure_workers():
    sweep = ("sweep", "baseline", "--seeds", "1000", "--jobs")
    times = side_by_side({jobs: into_new_folder(*sweep, str(jobs)) for jobs in (1, 2)}, rounds=3)
    gain = times[1] / times[2]
    print(f"1,000 runs: {times[1]:.1f} s on one worker, {times[2]:.1f} s on two, {gain:.2f} times")


def measure_paper():
    paper = ("paper", "--seeds", "20", "--jobs", "2")
    against_the_yardstick(
        {
            "the paper": into_new_folder(*paper),
            "with --no-settling": into_new_folder(*paper, "--no-settling"),
        }
    )


def measure_headline():
    def work():
        # A cache of its own, so that the rule is compiled every time.
        with TemporaryDirectory() as home, patch.dict(os.environ, XDG_CACHE_HOME=home):
            Path(home, "mine.py").write_text(USERS_RULE, encoding="utf-8")
            rules = "--rules", f"{home}/mine.py:Mine"
            into_new_folder("paper", "--headline", *rules, "--seeds", "20", "--jobs", "2")()

    against_the_yardstick({"the headline findings under a user's rule": work})


def measure_what_if():
    with TemporaryDirectory() as home:
        for name, keys in CASES.items():
            Path(home, name).write_text(keys, encoding="utf-8")
        cases = "--what-if", ",".join(f"{home}/{name}" for name in CASES)
        work = into_new_folder("compare", "baseline", *cases, "--seeds", "20", "--jobs", "2")
        against_the_yardstick({"three cases and 20 seeds": work})


def against_the_yardstick(works):
    times = side_by_side({**works, "yardstick": yardstick.run}, rounds=3)
    for name in works:
        yardsticks = times[name] / times["yardstick"]
        print(f"{name}: {times[name]:.0f} s, or {yardsticks:.1f} runs of the yardstick")
