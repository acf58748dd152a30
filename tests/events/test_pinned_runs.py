"""Runs that must not move unexplained. They guard against accidents, and prove nothing right.

The values are citybook's own. If a change, or a new NumPy, moves them, say why in the commit.
"""

import json
from pathlib import Path

import pytest

from tests.cities import run_small
from tests.events.released import fingerprint


@pytest.mark.parametrize(
    ("overrides", "orders", "mean_price", "segregation"),
    [
        ({}, 417, 27.8045942178, 0.0843745436023),
        ({"market.keep_asks": True}, 421, 27.6734992238, 0.064938921645),
        ({"market.rule": "best-offers"}, 456, 60.8548362122, 0.0725221924538),
        ({"foreigners.arrivals": 3}, 438, 45.3571234688, 0.0588773388508),
        ({"run.clock": "continuous"}, 430, 28.2378033882, 0.0978254295407),
        ({"run.clock": "continuous", "market.rule": "call"}, 475, 58.3784691092, 0.0653200836934),
    ],
)
def test_a_seed_gives_the_run_that_it_always_gave(overrides, orders, mean_price, segregation):
    summary = run_small(overrides).summary
    found = summary["orders"], summary["mean_price"], summary["segregation"]
    assert found == pytest.approx((orders, mean_price, segregation), rel=1e-9)


@pytest.mark.parametrize("engine", ["auto", "book"])
@pytest.mark.parametrize("commit", ["80cf235", "9d2244b"])
@pytest.mark.parametrize("part", [range(12), pytest.param(range(12, 120), marks=pytest.mark.long)])
@pytest.mark.usefixtures("without_regret")
def test_random_scenarios_give_the_trades_of_the_release(commit, engine, part):
    released = json.loads(Path(__file__).with_name(f"released_{commit}.json").read_text())
    for number in part:
        who, *sums = released[number]
        assert fingerprint(number, commit, engine) == [who, *map(pytest.approx, sums)], number
