"""Buyers with budgets and bids of their own."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import scenarios
from city import BehaviourError, Bidders
from market import Rule
from market.rules import Cda
from tests.benchmarks.own_rules import PayTheAsk
from tests.cities import CLOCKS, random_cities, run_small, small, watched
from tests.market.compiler.test_equality import Continuous

every_clock = pytest.mark.parametrize("clock", CLOCKS)
LEARNERS = {"buyers.bidding": "learning"}
NEVER_EXPLORE = LEARNERS | {"buyers.bid_multiples": [], "buyers.exploration": 0}


def run_responsive(keys):
    small_city = {"city.size": 5, "buyers.arrivals": 200}
    return scenarios.run(scenarios.load("responsive", small_city | keys))


def bids_by_class(keys):
    _, events = watched({"run.steps": 1, "run.burn_in": 0} | keys)
    arrivals = [event for event in events if event.kind == "arrival"]
    return {k: np.array([e.price for e in arrivals if e.income_class == k]) for k in (1, 2, 3)}


@every_clock
def test_budgets_are_log_normal_around_each_classs_median_and_tax_comes_out_of_them(clock):
    keys = {"buyers.shares": [0.5, 0.5], "buyers.incomes": [10, 20], "buyers.budgets": [300, 500]}
    keys |= {"buyers.budget_spread": 0.3, "policy.rates": [0.5, 0], "buyers.arrivals": 4000}
    bids = bids_by_class(keys | {"foreigners.arrivals": 2000, "run.clock": clock})
    for k, median in {1: 300 / 1.5, 2: 500, 3: 500 * 30 / 20}.items():
        assert np.log(bids[k] / median).mean() == pytest.approx(0, abs=4 * 0.3 / 2000**0.5)
        assert np.log(bids[k]).std() == pytest.approx(0.3, abs=4 * 0.3 / 4000**0.5)


@every_clock
def test_the_defaults_spelt_out_change_no_trade(clock):
    incomes = run_small().classes["income"].tolist()
    same = {"buyers.budgets": incomes, "buyers.bidding": lambda b: b.reservation_price}
    same["policy.duty"] = [{"above": 1, "rate": 0}, {"above": 1e6, "rate": 0.5}]
    plain, spelt = (run_small({"run.clock": clock} | k, trades=True) for k in ({}, same))
    assert_frame_equal(spelt.trades[plain.trades.columns], plain.trades, check_exact=True)


@pytest.mark.parametrize("choice", [None, lambda search: 1 + search.distance])
def test_nobody_looks_where_its_own_budget_falls_short(choice):
    def bidding(bidders):
        assert (bidders.reservation_price > bidders.price).all()
        return bidders.reservation_price

    keys = {"buyers.budget_spread": 0.5, "city.initial_price": 50, "buyers.choice": choice}
    result = run_small(keys | {"buyers.bidding": bidding, "buyers.arrivals": 100})
    assert 0 < result.classes["priced_out"][0] < result.classes["arrivals"][0]


@every_clock
def test_a_function_sees_what_was_last_published(clock):
    seen = []

    def bidding(bidders):
        seen.append(bidders)
        return np.minimum(bidders.reservation_price, 1.2 * bidders.price)

    keys = {"run.clock": clock, "foreigners.arrivals": 3, "buyers.bidding": bidding}
    result = run_small(keys, trades=True, measures=True)
    last, before = seen[-1], result.steps.query("step == 11")
    assert isinstance(last, Bidders)
    for name in ("price", "attractiveness", "bids", "asks"):
        assert getattr(last, name).tolist() == before[name].to_numpy()[last.place].tolist()
    assert last.income.tolist() == result.classes["income"][last.income_class - 1].tolist()
    unsold = (before["asks"] > before["trades"]).to_numpy()[last.place]
    assert np.isfinite(last.lowest_ask).tolist() == unsold.tolist()
    trades = result.trades
    assert (trades["bid"] < trades["reservation_price"]).all()
    surplus = (trades["reservation_price"] - trades["price"]).sum()
    assert result.measures["buyer_surplus"].sum() == pytest.approx(surplus)


@every_clock
@pytest.mark.parametrize("factor", [1.0001, -1, np.nan, np.inf])
def test_a_bid_that_a_buyer_cannot_make_stops_the_run(clock, factor):
    def mine(bidders):
        bidders.reservation_price[:] *= factor  # Its own copy.
        return bidders.reservation_price

    with pytest.raises(BehaviourError, match=r"mine (must return|bid .* reservation price)"):
        run_small({"buyers.bidding": mine, "run.clock": clock})


@every_clock
@pytest.mark.parametrize("rule", ["cda", "best-offers", Continuous], ids=str)
@settings(max_examples=4)
@given(data=st.data())
@pytest.mark.long
def test_learners_and_their_regret_are_the_same_on_every_engine(clock, rule, data):
    city = data.draw(random_cities(clock)) | LEARNERS | {"market.rule": rule, "run.steps": 8}
    auto, book = (run_small(city | {"run.engine": e}, trades=True) for e in ("auto", "book"))
    assert_frame_equal(auto.trades, book.trades, check_exact=True)
    assert auto.summary["regret"] == book.summary["regret"]
    assert (auto.trades["bid"] <= auto.trades["reservation_price"]).all()


def test_regret_is_what_a_better_bid_would_have_left():
    """One buyer a step pays its whole bid of 100, where half of the price would have done."""
    keys = NEVER_EXPLORE | {"city.size": 1, "city.dwellings": 50, "buyers.arrivals": 1}
    keys |= {"buyers.shares": [1], "buyers.incomes": [100], "market.seller_power": 0.5}
    keys |= {"city.initial_price": 40, "sellers.listing_rate": 1, "sellers.markup": 0}
    summary = run_small(keys | {"run.steps": 1, "run.burn_in": 0}).summary
    # It pays 70, halfway from the ask of 40 to 100. A bid of 40 would have left it 60, not 30.
    assert summary["trade_price"] == 70
    assert summary["regret"] == pytest.approx((60 / 30) ** 0.5 - 1)


@every_clock
def test_learners_who_only_explore_cannot_pass(clock):
    keys = {"buyers.exploration": 1, "market.seller_power": 0.5, "run.clock": clock}
    summary = run_responsive(keys | {"run.max_steps": 300}).summary
    assert summary["regret"] > 0.1
    assert (summary["settled"], summary["window_end"]) == (False, 300)
    assert any(text.startswith("buyers are still learning") for text in summary["warnings"])
    assert any(text.startswith("some classes have not learnt") for text in summary["warnings"])


@every_clock
def test_regret_off_the_learners_multiples_is_reported_but_does_not_unsettle(clock):
    keys = NEVER_EXPLORE | {"market.seller_power": 0.5, "run.clock": clock}
    summary = run_responsive(keys).summary
    assert summary["regret"] > 0.1
    assert summary["settled"]
    assert any(text.startswith("buyers.bid_multiples is too") for text in summary["warnings"])


class ThreeSales(Rule):
    def on_clear(self, book):
        for bid, ask in list(zip(book.bids, book.asks, strict=False))[:3]:
            if ask.price <= bid.price:
                book.trade(bid, ask, bid.price)


@pytest.mark.long
def test_regret_counts_the_cent_more_that_beats_those_who_pile_up_on_a_multiple():
    keys = {"market.rule": ThreeSales, "run.steps": 800, "run.burn_in": 500}
    summary = run_responsive(keys | {"buyers.arrivals": 220}).summary
    assert summary["regret"] > 0.25  # A cent more than one's own bid gains about that.
    assert any(text.startswith("buyers.bid_multiples is too") for text in summary["warnings"])


def test_a_class_with_one_buyer_a_step_learns_as_the_others_do():
    result = run_responsive({"market.rule": "call", "city.size": 3, "buyers.arrivals": 60})
    assert result.classes["arrivals"].iloc[-1] == 1
    assert result.classes["housed_share"].iloc[-1] > 0.9


def test_a_class_that_has_not_learnt_is_named(monkeypatch):
    monkeypatch.setattr("city.learning._MEMORY", 0.0)  # A lone buyer has nobody to compare with.
    summary = run_responsive({"market.rule": "call", "city.size": 3, "buyers.arrivals": 60}).summary
    assert any("not learnt" in text and "class 10" in text for text in summary["warnings"])


@pytest.mark.long
def test_a_bid_that_does_not_set_the_price_leaves_nothing_to_regret():
    result = run_small(NEVER_EXPLORE | {"market.rule": PayTheAsk, "city.dwellings": 200})
    assert result.summary["regret"] == 0
    assert run_small().summary["regret"] is None


def test_an_automatic_burn_in_waits_for_the_learning(monkeypatch):
    city = small({"run.burn_in": "auto", "market.idle_price": "lowest-ask"} | LEARNERS)
    monkeypatch.setattr("events.regret.RecordedRounds.regret", lambda _, start, stop: stop < 2000)
    assert scenarios.run(city).summary["window_end"] >= 2000


@pytest.mark.parametrize(
    ("rule", "power", "paid", "trades", "margin"),
    [
        ("cda", 0, 39.6, 850, 0.05),
        ("cda", 0.1, 40.9, 820, 0.05),
        ("cda", 0.5, 43.7, 759, 0.05),
        ("cda", 1, 59.1, 546, 0.1),
        ("call-pairwise", 1, 65.8, 512, 0.1),
        ("call", 0.5, 40.7, 821, 0.05),
    ],
)
@pytest.mark.long
def test_learners_come_near_an_independent_model(rule, power, paid, trades, margin):
    keys = {"market.rule": rule, "market.seller_power": power}
    summary = scenarios.run(scenarios.load("responsive", keys)).summary
    found = summary["trade_price"], summary["trades_per_step"]
    assert found == pytest.approx((paid, trades), rel=margin)
    assert summary["settled"]
    assert summary["regret"] < (0.1 if power == 1 else 0.03)  # A bid between two gains more at 1.


@pytest.mark.parametrize(
    ("keys", "paid", "trades"),
    [
        ({"buyers.budget_spread": 0.25}, 48.1, 726),
        ({"market.idle_price": "lowest-ask", "market.seller_power": 0.5}, 68.6, 512),
        ({"market.idle_price": "lowest-ask", "market.seller_power": 1}, 84.5, 470),
    ],
)
def test_budgets_and_idle_prices_agree_with_an_independent_model(keys, paid, trades):
    summary = scenarios.run(scenarios.load("baseline", keys | {"run.burn_in": "auto"})).summary
    found = summary["trade_price"], summary["trades_per_step"]
    assert found == pytest.approx((paid, trades), rel=0.02)


@every_clock
def test_learning_can_begin_change_its_ways_and_end_during_a_run(clock, tmp_path):
    changes = [
        {"time": 2} | LEARNERS,
        {"time": 6, "buyers.bid_multiples": [1.0, 1.5], "market.rule": Cda},
        {"time": 10, "unset": ["buyers.bidding", "buyers.bid_multiples"]},
    ]
    result = run_small({"run.clock": clock, "changes": changes}, trades=True, out=tmp_path)
    shaded = result.trades.query("bid < reservation_price")["time"]
    assert 2 <= shaded.min() < shaded.max() < 11
    assert result.bidding.groupby(["class", "market"])["share"].sum().round(9).isin([0, 1]).all()
    assert_frame_equal(scenarios.read(tmp_path).bidding, result.bidding)
    assert scenarios.run(tmp_path).summary == result.summary


@every_clock
@pytest.mark.parametrize("engine", ["compiled", "book"])
def test_a_cut_at_age_0_comes_before_the_first_auction_with_a_users_pricing_too(clock, engine):
    ages = []

    def pricing(listings):
        ages.extend([] if listings.new else listings.age.round(9))
        return listings.ask * (1 + listings.markup if listings.new else listings.discount)

    city = {"run.clock": clock, "run.engine": engine, "sellers.first_cut": 0}
    plain, own = (run_small(city | k, trades=True) for k in ({}, {"sellers.pricing": pricing}))
    assert_frame_equal(own.trades, plain.trades, check_exact=True)
    assert plain.trades["ask"][0] == pytest.approx(3 * 1.1 * 0.95)
    assert {0, 2} <= set(ages) <= set(range(0, 12, 2))


@pytest.mark.long
def test_the_steps_on_which_regret_is_measured_do_not_keep_time_with_the_clearings():
    keys = LEARNERS | {"run.clock": "continuous", "market.interval": 2, "buyers.exploration": 1}
    keys |= {"market.rule": "call-pairwise", "market.seller_power": 1, "city.dwellings": 100}
    keys |= {
        "buyers.arrivals": 301,
        "run.steps": 150,
        "run.burn_in": 50,
    }  # One step in two is kept.
    assert run_small(keys | {"market.idle_price": "lowest-ask"}).summary["regret"] > 0.5
