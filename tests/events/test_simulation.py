import os
import subprocess
import sys

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import scenarios
from tests.cities import CLOCKS, SMALL, run_small, small, watched

every_clock = pytest.mark.parametrize("clock", CLOCKS)


@every_clock
def test_advancing_piece_by_piece_gives_the_same_run(clock):
    simulation = scenarios.Simulation(small({"run.clock": clock}), trades=True)
    for until in (0, 0.3, 1, 1, 4.999, 5, 12):
        simulation.advance(until)
        assert simulation.now == until
    whole = run_small({"run.clock": clock}, trades=True)
    assert_frame_equal(simulation.finish().trades, whole.trades, check_exact=True)


@every_clock
def test_a_process_of_ones_own_sees_each_step_complete(clock):
    simulation, seen = scenarios.Simulation(small({"run.clock": clock})), []

    def observer():
        while True:
            yield simulation.env.timeout(1)
            seen.extend(simulation.price)

    simulation.env.process(observer())
    assert simulation.finish().steps["price"].tolist() == seen


@every_clock
def test_a_process_can_react_with_a_change(clock):
    simulation = scenarios.Simulation(small({"run.clock": clock}))

    def government():
        yield simulation.env.timeout(6)
        simulation.change({"buyers.arrivals": 0})

    simulation.env.process(government())
    arrivals = simulation.finish().totals["arrivals"]
    assert arrivals[:6].all()
    assert not arrivals[6:].any()


@every_clock
@pytest.mark.parametrize("number", [np.float64, np.float32, np.int64])
def test_a_process_may_wait_for_one_of_numpys_numbers(clock, number):
    def summary(delay):
        def government():
            yield simulation.env.timeout(delay)
            simulation.change({"buyers.arrivals": 40})

        simulation = scenarios.Simulation(small({"run.clock": clock}))
        simulation.env.process(government())
        return simulation.finish().summary

    assert summary(number(4)) == summary(4)


def test_the_phases_of_a_step_come_in_the_papers_order():
    _, events = watched({"buyers.arrivals": 60, "sellers.markup": 0.5})
    kinds = dict.fromkeys(event.kind for event in events if event.time == 10)
    assert list(kinds) == ["revision", "listing", "arrival", "trade", "expiry", "publication"]


@pytest.mark.parametrize("until", [2, 13, float("nan")])
def test_time_stays_inside_the_run(until):
    simulation = scenarios.Simulation(small())
    simulation.advance(3)
    with pytest.raises(scenarios.InputError, match=r"from 3 \(now\) to 12"):
        simulation.advance(until)


def test_a_refused_change_leaves_the_run_as_it_was():
    simulation = scenarios.Simulation(small())
    with pytest.raises(scenarios.InputError, match=r"sellers\.discount must be from 0 to 1"):
        simulation.change({"sellers.discount": 2})
    assert simulation.finish().summary == run_small().summary


@every_clock
def test_a_run_stopped_by_an_error_gives_no_result(clock):
    simulation = scenarios.Simulation(small({"run.clock": clock}))
    simulation.watch(lambda event: 1 / (event.time < 3))
    with pytest.raises(ZeroDivisionError):
        simulation.finish()
    with pytest.raises(RuntimeError, match="stopped midway"):
        simulation.finish()


def test_books_live_through_a_continuous_run_and_never_stay_crossed():
    simulation = scenarios.Simulation(small({"run.clock": "continuous"}))
    books, quotes = simulation.books, []
    for book in books:
        book.watch(lambda event: quotes.append((event.best_bid, event.best_ask)))
    simulation.finish()
    assert simulation.books == books
    both = [(bid, ask) for bid, ask in quotes if None not in (bid, ask)]
    assert both
    assert all(bid < ask for bid, ask in both)
    for book in books:
        book.check_invariants()


@pytest.mark.long
def test_one_seed_gives_one_result_in_any_process():
    cities = [{"run.clock": c, "market.rule": r} for c in CLOCKS for r in ("cda", "best-offers")]
    program = (
        "import scenarios\n"
        f"for city in {cities}:\n"
        f"    print(scenarios.run(scenarios.load('baseline', {SMALL} | city)).summary)"
    )
    environment = os.environ | {"PYTHONHASHSEED": "77", "OPENBLAS_NUM_THREADS": "1"}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert printed.splitlines() == [str(run_small(city).summary) for city in cities]
    assert run_small({"run.seed": 1}).summary["mean_price"] != run_small().summary["mean_price"]
