import pickle
import re

import numpy as np
import pytest

import city
import market
import scenarios
from market import lab, testing

SMALL = scenarios.load("baseline", {"city.size": 3, "run.steps": 2, "run.burn_in": 1})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: scenarios.sweep(SMALL, seeds=1, measures={"a": len}), "measures must be True or"),
        (
            lambda: scenarios.sweep(SMALL, 5, seeds=1),
            "vary must be a dict or text or a path, not 5",
        ),
        (lambda: scenarios.run(SMALL, force="no"), "force must be True or False, not 'no' (str)"),
        (lambda: scenarios.run(SMALL, out=5), "out must be text or a path"),
        (lambda: scenarios.compare(SMALL, ["cda", "call"], seeds=1, out=5), "out must be"),
        (lambda: scenarios.headline(overrides=5), "overrides must be a dict or None"),
        (lambda: scenarios.load(5), "scenario must be"),
        (lambda: scenarios.read(None), "folder must be"),
        (lambda: scenarios.read_sweep([]), "folder must be"),
        (lambda: scenarios.replay(5.0), "orders must be"),
        (lambda: scenarios.equilibrium("call", progress="yes"), "progress must be"),
        (lambda: scenarios.Simulation(SMALL).advance("1"), "until must be a number"),
        (lambda: scenarios.Simulation(SMALL).watch([]), "watcher must be a function"),
    ],
)
def test_scenarios_names_an_argument_of_the_wrong_type(call, message):
    with pytest.raises(scenarios.InputError, match=re.escape(message)):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: city.gini([1], {"a": 1}), "counts must be numbers"),
        (lambda: city.segregation("table.csv"), "counts must be numbers"),
        (lambda: market.replay("cda", [market.Request(0, "clear")]), "book must be an OrderBook"),
        (lambda: market.replay(market.OrderBook(), [1]), "flow must be a list, each item a Req"),
        (lambda: lab.run_session(lab.Design(), "cda", "zi", "zi"), "buyers must be a Trader"),
        (lambda: testing.check("cda", 5), "properties must be a list"),
    ],
)
def test_the_other_packages_name_it_too(call, message):
    with pytest.raises(TypeError, match=message):
        call()


def test_what_serves_for_a_type_is_let_through_and_functions_still_pickle():
    run = pickle.loads(pickle.dumps(scenarios.run))
    assert run(SMALL, trades=np.True_, measures=1, progress=None).has("trades")
