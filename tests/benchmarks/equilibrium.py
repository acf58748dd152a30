"""The search for an equilibrium: its time, and the table of the built-in rules."""

import warnings
from functools import partial
from subprocess import CalledProcessError

import numpy as np

import scenarios
from market.rules import RULES
from tests.benchmarks import own_rules
from tests.benchmarks.commands import against_the_yardstick, into_new_folder

SEEDS = range(5)


def measure():
    rules = {name: name for name in ("call", "max-volume", "random-pairs", "best-offers")}
    rules["PayTheAsk"] = f"{own_rules.__file__}:PayTheAsk"
    market = "--buyers", "4", "--sellers", "4"

    def search(rule):
        try:
            into_new_folder("equilibrium", rule, *market)()
        except CalledProcessError as error:
            if not error.stdout.startswith(b"NO EQUILIBRIUM"):
                raise
            print(f"{rule} did not converge, so its time is that of every search")

    against_the_yardstick({name: partial(search, rule) for name, rule in rules.items()})


def measure_rules():
    warnings.simplefilter("ignore")  # Whether each search converged is counted.
    pay_the_ask = f"{own_rules.__file__}:PayTheAsk"
    for rule, ceiling in [*((each, None) for each in (*RULES, pay_the_ask)), (pay_the_ask, 1)]:
        search = partial(scenarios.equilibrium, rule, ceiling=ceiling, draws=2048)
        found = [search(seed=seed).summary for seed in SEEDS]
        name = found[0]["rule"] + f", ceiling {ceiling}" * bool(ceiling)
        print(f"{name}: {sum(each['converged'] for each in found)} of {len(found)} converged")
        for key in ("truthful_efficiency", "efficiency", "buyer_share", "relative_epsilon"):
            values = [each[key] for each in found]
            print(f"  {key}: {np.mean(values):.4f}, {min(values):.4f} to {max(values):.4f}")
