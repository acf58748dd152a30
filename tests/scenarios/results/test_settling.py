"""Finding the window, and the warnings of drift."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import scenarios
from city.inequality import segregation
from events.recording import Recorder
from scenarios import InputError, Simulation
from scenarios.results.drift import MIX, PRICES, SEGREGATION, drifts, levels
from scenarios.results.settling import truncation
from tests.cities import CLOCKS, run_small, small

AUTO = {"run.burn_in": "auto"}
UNEQUAL_CALL = {"market.rule": "call", "buyers.lowest_income": 5, "buyers.income_step": 21.74}
ONE_PLACE = AUTO | {"city.size": 1, "buyers.arrivals": 2}


def test_truncation_is_the_least_marginal_standard_error():
    rng = np.random.default_rng(0)
    for _ in range(20):
        series = 1e6 + rng.normal(size=(40, 3)) + 9 * 0.8 ** np.arange(40)[:, None]
        errors = [series[d:].var(axis=0).sum() / (40 - d) for d in range(35)]
        assert truncation(series) == np.argmin(errors)
    assert truncation(np.full((20, 1), 0.1)) == 0


@pytest.mark.parametrize(
    ("price", "households", "expected"),
    [
        (110, [[30, 20], [20, 30]], {PRICES: -10 / 105}),
        (102, [[30, 20], [20, 30]], {}),
        (100, [[50, 0], [0, 50]], {SEGREGATION: segregation([[30, 20], [20, 30]]) - 1 / 2}),
        (100, [[35, 15], [25, 25]], {MIX: 0.1}),
    ],
)
def test_each_quantity_is_watched_by_itself(price, households, expected):
    history = Recorder(100, 2, 2)
    history.price[:], history.households[:], history.incomes[:] = 100, [[30, 20], [20, 30]], [1, 2]
    history.price[:10], history.households[:10] = price, households
    assert drifts(history, np.ones(2, bool), 0, 100) == pytest.approx(expected)
    history.price[50:] += np.repeat([-9, 9, 0, 9, -9], 10)[:, None]
    assert PRICES not in drifts(history, np.ones(2, bool), 0, 100)


def test_the_papers_window_warns_under_call_and_not_under_cda():
    (warning,) = scenarios.run(scenarios.load("baseline", {"market.rule": "call"})).summary[
        "warnings"
    ]
    assert warning.startswith("segregation still drifts")
    summary = scenarios.run().summary
    assert (summary["warnings"], summary["settled"]) == ([], True)
    assert (summary["window_start"], summary["window_end"]) == (51, 150)


def test_a_slow_city_is_averaged_once_it_has_settled():
    summary = scenarios.run(scenarios.load("baseline", UNEQUAL_CALL | AUTO)).summary
    assert (summary["warnings"], summary["settled"]) == ([], True)
    assert summary["window_start"] > 250
    # Steps 51 to 150 give 30.8 and 0.222. The margins are four deviations of a single run.
    assert summary["mean_price"] == pytest.approx(27.9, abs=1.1)
    assert summary["segregation"] == pytest.approx(0.293, abs=0.017)


def test_a_city_that_has_not_settled_by_the_limit_says_so():
    summary = scenarios.run(
        scenarios.load("baseline", UNEQUAL_CALL | AUTO | {"run.max_steps": 210})
    ).summary
    assert (summary["window_start"], summary["window_end"], summary["settled"]) == (111, 210, False)
    assert "has not settled by run.max_steps" in summary["warnings"][0]


@pytest.mark.filterwarnings("ignore:prices start far above")
@pytest.mark.parametrize("stuck", [{"city.initial_price": 1e6}, {"sellers.listing_rate": 0}])
def test_a_frozen_city_stops_early_and_has_not_settled(stuck):
    summary = run_small(AUTO | stuck).summary
    assert (summary["window_end"], summary["settled"]) == (200, False)
    assert "frozen" in summary["warnings"][0]


def test_a_city_whose_places_freeze_one_by_one_has_not_settled():
    # A lone trade at the richest buyer's own bid leaves a price at which nobody comes again.
    result = scenarios.run(
        scenarios.load("baseline", AUTO | {"market.rule": "cda-resting", "run.steps": 1500})
    )
    dear = np.isclose(result.locations["price"], result.classes["bid"].max()).sum()
    warning, of_prices = result.summary["warnings"]
    assert of_prices.startswith("the published price is not what")
    assert warning.startswith(f"places are freezing one by one: the prices of {dear} of 121")
    assert not result.summary["settled"]


@pytest.mark.parametrize("seed", [6, 15, 17])  # In these, no place has frozen when the run ends.
def test_a_city_that_will_freeze_has_not_settled(seed):
    keys = AUTO | {"market.rule": "cda-resting", "run.seed": seed}
    summary = scenarios.run(scenarios.load("baseline", keys)).summary
    assert not summary["settled"]
    assert summary["warnings"][0].startswith("places are on their way to freezing")
    later = scenarios.run(scenarios.load("baseline", keys | {"run.steps": 1500})).summary
    assert later["warnings"][0].startswith("places are freezing one by one")


def test_a_price_at_a_whole_budget_is_no_omen_where_it_can_fall_again():
    keys = AUTO | {"market.rule": "cda-resting", "market.idle_price": "lowest-ask"}
    assert scenarios.run(scenarios.load("baseline", keys)).summary["settled"]


def test_one_dead_place_changes_the_verdict_and_not_the_window():
    unlucky = UNEQUAL_CALL | AUTO | {"run.seed": 700_019}  # Of 64 seeds, the one with such a place.
    summary = scenarios.run(scenarios.load("baseline", unlucky)).summary
    assert (summary["settled"], summary["window_end"]) == (False, 900)
    assert "the prices of 1 of 121 have risen" in summary["warnings"][0]


@pytest.mark.parametrize("idle_price", ["last", "lowest-ask"])
def test_a_place_that_a_shock_prices_out_dies_unless_it_shows_its_lowest_ask(idle_price):
    shock = {"changes": [{"time": 550, "buyers.budget_multiple": 0.5}]}
    result = scenarios.run(
        scenarios.load("baseline", AUTO | shock | {"market.idle_price": idle_price})
    )
    dead = result.locations.query("trades == 0")["name"].tolist()
    assert result.summary["settled"] == (idle_price == "lowest-ask") == (not dead)
    for name in dead:
        (warning,) = result.summary["warnings"]
        assert warning.startswith("places are priced out of every buyer's reach")
        assert name in warning
        assert 'market.idle_price = "lowest-ask"' in warning


@pytest.mark.filterwarnings("ignore:prices start far above")
def test_a_place_that_was_out_of_reach_from_the_start_is_named(tmp_path):
    (tmp_path / "town.csv").write_text(
        "name,x,y,dwellings,price\nA,0,0,20,10\nB,1,0,20,900\nC,2,0,20,900"
    )
    town = AUTO | {"city.table": tmp_path / "town.csv", "buyers.arrivals": 2}
    summary = scenarios.run(scenarios.load("baseline", town)).summary
    assert not summary["settled"]
    assert "2 of 3 stand where nobody can pay, at B, C," in summary["warnings"][0]


@pytest.mark.long
def test_a_mean_price_that_idle_places_hold_up_is_warned_of():
    haggling = AUTO | {"market.rule": "random-pairs", "market.seller_power": 0.5}
    summary = scenarios.run(scenarios.load("baseline", haggling)).summary
    assert summary["mean_price"] > 1.15 * summary["trade_price"]
    assert any(text.startswith("the published price is not what") for text in summary["warnings"])


def test_a_gap_between_the_prices_that_no_idle_place_makes_is_not_warned_of(tmp_path):
    (tmp_path / "town.csv").write_text("name,x,y,dwellings,price\nA,0,0,3000,25\nB,1,0,600,5")
    keys = {"city.table": tmp_path / "town.csv", "run.steps": 2, "run.burn_in": 0}
    summary = scenarios.run(scenarios.load("baseline", keys)).summary
    assert summary["trade_price"] > 1.1 * summary["mean_price"]
    assert not summary["warnings"]


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_run_is_the_one_with_that_window_and_its_folder_repeats_it(clock, tmp_path):
    city, kept = ONE_PLACE | {"run.clock": clock}, {"trades": True, "measures": True}
    found = run_small(city, **kept, out=tmp_path, progress=True)
    first, last = found.summary["window_start"], found.summary["window_end"]
    assert (last - first, found.summary["settled"]) == (99, True)
    fixed = run_small(city | {"run.burn_in": first - 1, "run.steps": last}, **kept)
    for other in (fixed, scenarios.read(tmp_path), scenarios.run(tmp_path, **kept)):
        assert other.summary == found.summary
        assert other.market == pytest.approx(found.market, nan_ok=True)
        for name in ("locations", "steps", "trades", "last_round"):
            assert_frame_equal(other.table(name), found.table(name))


@pytest.mark.parametrize("until", [30.5, 700])
@pytest.mark.parametrize("change", [{}, {"sellers.markup": 0.3}])
def test_a_simulation_driven_by_hand_is_repeated_by_its_scenario(until, change, tmp_path):
    simulation = Simulation(small(ONE_PLACE))
    simulation.advance(until)
    if change:
        simulation.change(change)
    result = simulation.finish()
    assert result.summary["window_end"] == simulation.now >= until + 200 * bool(change)
    result.save(tmp_path)
    assert scenarios.run(tmp_path).summary == result.summary


def test_a_sweep_gives_each_run_its_own_window():
    runs = scenarios.sweep(small(AUTO), seeds=3, jobs=1, measures=True).runs
    for row in runs.to_dict("records"):
        alone = run_small(AUTO | {"run.seed": row["seed"]}, measures=True)
        for key in ("window_start", "settled", "mean_price"):
            assert row[key] == alone.summary[key]
        assert row["efficiency"] == pytest.approx(alone.market["efficiency"])


@pytest.mark.parametrize(("other", "warned"), [("call", True), ("call-pairwise", False)])
@pytest.mark.long
def test_a_comparison_warns_if_a_rule_is_still_on_its_way(other, warned):
    warnings = scenarios.compare("baseline", ["cda", other], seeds=2, jobs=1).warnings
    assert any("speed of settling" in w and "call (2 of 2" in w for w in warnings) == warned
    assert bool(warnings) == warned


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"run.burn_in": "soon"}, 'run.burn_in must be "auto" or a whole number'),
        ({"run.burn_in": True}, 'run.burn_in must be "auto" or a whole number'),
        ({"run.max_steps": 500}, "run.max_steps has no meaning unless"),
        (AUTO | {"run.steps": 4000}, "run.max_steps must be at least run.steps"),
        (AUTO | {"city.size": 300}, "history to record, run.max_steps"),
    ],
)
def test_bad_windows_are_refused(keys, said):
    with pytest.raises(InputError, match=said):
        scenarios.load("baseline", keys)


def test_rounding_is_no_movement_in_the_segregation_of_a_single_place():
    history, rng = Recorder(50, 1, 10), np.random.default_rng(0)
    history.households[:, 0], history.incomes[:] = rng.multinomial(100, [0.1] * 10, 50), range(10)
    found = [levels(history, np.ones(1, bool), step, step + 1).segregation for step in range(50)]
    assert not np.any(found)
