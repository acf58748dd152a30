"""A copy of a run goes on as the run would, and shares nothing with it."""

import copy
import pickle
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import scenarios
from tests.cities import CLOCKS, random_cities, run_small, small
from tests.market.compiler.test_equality import Continuous

every_clock = pytest.mark.parametrize("clock", CLOCKS)
COPIES = {
    "fork": scenarios.Simulation.fork,
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "pickle": lambda simulation: pickle.loads(pickle.dumps(simulation)),
}
SHOCKS = [
    {"time": 2, "sellers.listing_rate": 0.5, "build": {"dwellings": 5}},
    {"time": 7, "market.rule": "call", "policy.duty": [{"above": 5, "rate": 0.1}]},
]


def assert_same(result, other, tables=("trades", "steps", "totals")):
    for name in tables:
        assert_frame_equal(result.table(name), other.table(name), check_exact=True)
    assert result.summary == other.summary


@pytest.mark.long
@every_clock
@settings(max_examples=30)
@given(data=st.data())
def test_a_copy_at_any_time_makes_the_trades_of_the_whole_run(clock, data):
    more = {
        "market.rule": st.sampled_from(["cda", "best-offers", Continuous()]),
        "buyers.bidding": st.sampled_from(["budget", "learning"]),
        "run.engine": st.sampled_from(["auto", "auto", "book"]),
        "changes": st.sampled_from([[], SHOCKS]),
    }
    city = data.draw(random_cities(clock)) | data.draw(st.fixed_dictionaries(more))
    original = scenarios.Simulation(small(city), trades=True, measures=True)
    if (time := data.draw(st.sampled_from([None, 0, 0.4, 2, 4.75, 7, 12]))) is not None:
        original.advance(time)
    twin = COPIES[data.draw(st.sampled_from(list(COPIES)))](original)
    whole = run_small(city, trades=True, measures=True)
    for simulation in (twin, original):
        assert_same(simulation.finish(), whole, ("trades", "steps", "measures"))


@every_clock
@pytest.mark.parametrize("how", COPIES)
def test_a_changed_copy_is_the_run_with_that_change_and_leaves_the_original(clock, how):
    city = {"run.clock": clock, "market.rule": Continuous()}  # Its state must survive the change.
    original = scenarios.Simulation(small(city), trades=True)
    original.advance(5)
    twin = COPIES[how](original)
    twin.change(change := {"buyers.arrivals": 40})
    time = 5 if clock == "continuous" else 6
    changed = run_small(city | {"changes": [change | {"time": time}]}, trades=True)
    assert_same(twin.finish(), changed)
    assert original.now == 5
    assert_same(original.finish(), run_small(city, trades=True))


@every_clock
def test_a_copy_keeps_the_log_of_orders(clock):
    original = scenarios.Simulation(small({"run.clock": clock}), orders=True)
    original.advance(3.5)
    assert_same(original.fork().finish(), original.finish(), ["orders"])


@every_clock
@pytest.mark.long
def test_a_pickle_goes_on_in_another_process_without_the_users_file(clock, tmp_path):
    (tmp_path / "mine.py").write_text("def shy(bidders):\n    return bidders.reservation_price / 2")
    city = small({"run.clock": clock, "buyers.bidding": f"{tmp_path}/mine.py:shy"})
    original = scenarios.Simulation(city)
    original.advance(4.5)
    packed, price = pickle.dumps(original), original.finish().summary["trade_price"]
    (tmp_path / "mine.py").unlink()
    program = (
        "import pickle, sys; print(pickle.load(sys.stdin.buffer).finish().summary['trade_price'])"
    )
    assert float(subprocess.check_output([sys.executable, "-c", program], input=packed)) == price


@every_clock
def test_watchers_and_processes_stay_behind_and_that_is_said(clock):
    original, seen = scenarios.Simulation(small({"run.clock": clock, "run.engine": "book"})), []

    def waits_for_ever():
        yield original.env.event()

    original.watch(seen.append)
    original.books[0].watch(seen.append)
    original.env.process(waits_for_ever())
    with pytest.warns(UserWarning, match=r"processes \(1 here\) or watchers \(2 here\)"):
        original.fork().finish()
    assert not seen
    original.finish()
    assert {type(event).__name__ for event in seen} == {"Event", "OrderEvent"}


@every_clock
@pytest.mark.filterwarnings("ignore:a copy of a simulation")
def test_a_process_or_a_watcher_of_publications_can_fork(clock):
    original, twins = scenarios.Simulation(small({"run.clock": clock}), trades=True), []

    def forks():
        yield original.env.timeout(3.3)
        twins.append(original.fork())

    def watcher(event):
        if event.kind == "publication" and event.time == 6:
            twins.append(original.fork())
        elif event.kind == "trade":
            with pytest.raises(RuntimeError, match="middle of an event"):
                original.fork()

    original.env.process(forks())
    original.watch(watcher)
    whole = original.finish()
    assert [twin.now for twin in twins] == [3.3, 6]
    for twin in twins:
        assert_same(twin.finish(), whole)


RAMP = """
calls = [0]
def bid(bidders):
    calls[0] += 1
    return bidders.reservation_price * min(1, 0.3 + 0.02 * calls[0])
"""


@every_clock
@pytest.mark.parametrize("change", [{}, {"sellers.markup": 0.2}], ids=str)
def test_what_a_users_function_remembers_is_copied_too(clock, change, tmp_path):
    (tmp_path / "ramp.py").write_text(RAMP)
    city = small({"run.clock": clock, "buyers.bidding": f"{tmp_path}/ramp.py:bid"})
    original = scenarios.Simulation(city, trades=True)
    original.advance(4)
    twin, results = original.fork(), []
    for simulation in (twin.fork(), twin, original):
        if change:
            simulation.change(change)
        results.append(simulation.finish())
    assert_same(results[0], results[2])
    assert_same(results[1], results[2])
