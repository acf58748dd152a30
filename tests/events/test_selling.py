"""Sellers with a reserve, who may withdraw, and who may learn what to list at."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import scenarios
from city import Listings
from city.learning import Outcomes
from events import seller_regret
from tests.cities import CLOCKS, run_small, small, watched

every_clock = pytest.mark.parametrize("clock", CLOCKS)
RESERVES = {"city.initial_price": 40, "sellers.reserve": 0.8, "sellers.reserve_spread": 0.3}
REFUSERS = RESERVES | {"sellers.withdraw_after": 12}
LONGER = {"run.steps": 60, "city.dwellings": 60, "buyers.arrivals": 45}
TOWN = {"city.size": 5, "buyers.arrivals": 200}
DUTY = {"policy.duty": [{"above": 0, "rate": 0.1}]}


def warns_of(text, summary):
    return any(text in each for each in summary["warnings"])


@every_clock
def test_reserves_are_log_normal_around_a_share_of_the_starting_price(clock):
    listings = run_small(REFUSERS | LONGER | {"run.clock": clock}, trades=True).listings
    logs = np.log(listings["reserve"] / (0.8 * 40))
    assert logs.mean() == pytest.approx(0, abs=4 * 0.3 / len(logs) ** 0.5)
    assert logs.std() == pytest.approx(0.3, abs=4 * 0.3 / len(logs) ** 0.5)


@every_clock
@pytest.mark.parametrize("pricing", ["habit", "learning", lambda listings: listings.ask / 3])
def test_no_ask_and_no_sale_goes_below_the_reserve(clock, pricing):
    keys = REFUSERS | LONGER | {"run.clock": clock, "sellers.pricing": pricing}
    listings = run_small(keys, trades=True).listings
    assert (listings["first_ask"] >= listings["last_ask"]).all()
    assert (listings["last_ask"] >= listings["reserve"]).all()
    assert (listings["last_ask"] == listings["reserve"]).any()
    assert not (listings["seller_price"] < listings["reserve"]).any()
    assert ((listings["cuts"] > 0) == (listings["last_ask"] < listings["first_ask"])).all()


def test_a_users_pricing_reads_the_reserve_and_still_unpacks_nine_fields():
    def pricing(listings):
        assert len(listings) == len(Listings._fields) == 9
        return 1.5 * listings._replace(markup=0).reserve

    listings = run_small(RESERVES | {"sellers.pricing": pricing}, trades=True).listings
    assert listings["first_ask"].tolist() == (1.5 * listings["reserve"]).tolist()


@pytest.mark.parametrize(("clock", "age"), [("stepped", 11), ("continuous", 12)])
def test_a_home_is_withdrawn_after_its_last_auction_and_listed_again(clock, age):
    result, events = watched(REFUSERS | LONGER | {"run.clock": clock}, trades=True)
    listings = result.listings.sort_values("ask_id")
    withdrawn = listings.query("outcome == 'withdrawn'")
    assert (withdrawn["ended_at"] - withdrawn["listed_at"]).tolist() == pytest.approx(
        [age] * len(withdrawn)
    )
    assert result.trades["time_on_market"].max() <= age
    told = sorted(event.ask_id for event in events if event.kind == "withdrawal")
    assert told == withdrawn["ask_id"].tolist()
    assert len(listings) == sum(event.kind == "listing" for event in events)
    following = listings.groupby("dwelling").shift(-1).loc[withdrawn.index].dropna(how="all")
    assert len(following) > 20
    assert (following["seller_class"] == withdrawn["seller_class"][following.index]).all()


@every_clock
def test_the_summarys_figures_are_those_of_the_listings(clock, tmp_path):
    keys = REFUSERS | LONGER | {"run.clock": clock, "market.rule": "mcafee"}
    run_small(keys, trades=True, measures=True, out=tmp_path)
    result = scenarios.read(tmp_path)
    listings = result.listings
    ended = listings.query("ended_at > 4")
    sold = ended.query("outcome == 'sold'")
    ends = listings["ended_at"].fillna(np.inf)
    on_sale = sum(((listings["listed_at"] <= t) & (ends > t - 1)).sum() for t in range(5, 61))
    expected = {
        "price_received": sold["seller_price"].mean(),
        "on_sale_share": on_sale / (56 * 9 * 60),
        "steps_of_supply": on_sale / len(sold),
        "time_on_market": (sold["ended_at"] - sold["listed_at"]).mean(),
        "sale_to_list": (sold["price"] / sold["first_ask"]).mean(),
        "above_list_share": (sold["price"] > sold["first_ask"]).mean(),
        "withdrawn_share": 1 - len(sold) / len(ended),
    }
    assert {name: result.summary[name] for name in expected} == pytest.approx(expected)
    assert result.summary["price_received"] < result.summary["trade_price"]
    surplus = (listings["seller_price"] - listings["reserve"]).sum()
    assert result.measures["seller_surplus"].sum() == pytest.approx(surplus)


@pytest.mark.parametrize(
    ("keys", "figures", "shares"),
    [
        ({}, (47.46, 734, 7.48, 0.904), (0, 0.099, 0.237)),
        (DUTY, (43.20, 734, 7.48, 0.904), (0, 0.099, 0.238)),
        (REFUSERS, (50.69, 634, 8.96, 0.907), (0.112, 0.097, 0.206)),
        (REFUSERS | DUTY, (47.28, 601, 9.55, 0.909), (0.150, 0.096, 0.192)),
        (
            REFUSERS | {"market.rule": "call", "market.seller_power": 0.5},
            (46.97, 691, 7.35, 0.908),
            (0.116, 0.007, 0.200),
        ),
    ],
)
def test_sellers_with_a_habit_agree_with_an_independent_model(keys, figures, shares):
    city = {"city.initial_price": 40, "market.idle_price": "lowest-ask"}
    window = {"run.steps": 800, "run.burn_in": 400}
    summary = scenarios.run(scenarios.load("baseline", city | window | keys)).summary
    names = "trade_price", "trades_per_step", "steps_of_supply", "sale_to_list"
    assert [summary[name] for name in names] == pytest.approx(figures, rel=0.025)
    names = "withdrawn_share", "above_list_share", "segregation"
    assert [summary[name] for name in names] == pytest.approx(shares, abs=0.01)
    assert not summary["warnings"]


@pytest.mark.parametrize(
    ("rule", "power", "pricing", "paid", "trades"),
    [
        ("cda", 0.1, "habit", 46.8, 696),
        ("cda", 0.5, "habit", 49.0, 651),
        ("call", 0.5, "habit", 46.9, 689),
        ("cda", 0.1, "learning", 42.8, 739),
        ("cda", 0.5, "learning", 42.9, 711),
        ("call", 0.5, "learning", 41.4, 735),
    ],
)
@pytest.mark.long
def test_learners_on_both_sides_agree_with_an_independent_model(rule, power, pricing, paid, trades):
    keys = {"market.rule": rule, "market.seller_power": power, "sellers.pricing": pricing}
    summary = scenarios.run(scenarios.load("two-sided", keys)).summary
    assert (summary["trade_price"], summary["trades_per_step"]) == pytest.approx(
        (paid, trades), rel=0.05
    )
    assert summary["settled"]


def test_sellers_who_have_not_learnt_are_not_settled_and_those_who_have_are():
    first_price = TOWN | {"market.seller_power": 1, "run.burn_in": 5, "run.steps": 10}
    early = scenarios.run(scenarios.load("two-sided", first_price)).summary
    assert early["seller_regret"] > 0.1
    assert warns_of("sellers are still learning", early)
    late = scenarios.run(scenarios.load("two-sided", first_price | {"run.burn_in": "auto"}))
    assert late.summary["seller_regret"] < 0.05
    at_the_reserve = late.list_prices.query("multiple == 0")["listings"].sum()
    assert at_the_reserve > 0.5 * late.list_prices["listings"].sum()


def test_an_automatic_burn_in_waits_for_the_sellers(monkeypatch):
    def regret(clock):
        return float(clock.env.now < 1500)

    monkeypatch.setattr("scenarios.results.settling.seller_regret", regret)
    assert run_small({"run.burn_in": "auto"} | REFUSERS).summary["window_end"] >= 1500


@pytest.mark.parametrize("gain", [0.0, 0.2])
def test_regret_is_estimated_without_the_bias_of_picking_the_best(gain):
    rng = np.random.default_rng(0)
    always_the_first = np.eye(10)[[0, 0]]
    found = []
    for _ in range(200):
        choice = rng.integers(0, 10, 4000)
        earned = 1 + gain * (choice == 3) + rng.normal(0, 0.5, len(choice))
        outcomes = Outcomes(choice, earned, np.zeros(len(choice)))
        found.append(seller_regret._estimate(outcomes, always_the_first)[0])
    assert np.median(found) == pytest.approx(gain, abs=0.01)


@pytest.mark.long
@every_clock
def test_measuring_sellers_regret_leaves_the_run_alone_and_is_the_same_on_real_books(clock):
    keys = REFUSERS | {"sellers.pricing": "learning", "run.clock": clock, "city.size": 1}
    keys |= {"city.dwellings": 150, "sellers.listing_rate": 0.3, "buyers.arrivals": 25}
    fast, (real, events) = run_small(keys, trades=True), watched(keys, trades=True, orders=True)
    assert fast.summary["seller_regret"] is not None
    assert fast.summary["seller_regret"] == real.summary["seller_regret"]
    assert max(event.time for event in events) == real.orders["time"].max() == 12
    assert_frame_equal(fast.listings, real.listings)


def test_sellers_regret_can_be_measured_while_a_step_is_kept_for_the_buyers():
    keys = REFUSERS | {"sellers.pricing": "learning", "buyers.bidding": "learning"}
    simulation = scenarios.Simulation(small(keys | LONGER | {"run.clock": "continuous"}))
    simulation.advance(20)
    assert simulation._clock.flow is not None
    assert seller_regret.seller_regret(simulation._clock) >= 0


def test_a_change_after_the_last_publication_leaves_sellers_regret_as_it_is():
    keys = REFUSERS | LONGER | {"sellers.pricing": "learning", "run.clock": "continuous"}
    late = {"changes": [{"time": 60, "sellers.pricing": "habit"}]}
    assert (
        run_small(keys | late).summary["seller_regret"] == run_small(keys).summary["seller_regret"]
    )


def test_code_that_cannot_go_beyond_the_run_costs_only_sellers_regret():
    def bidding(bidders):
        return bidders.reservation_price * shares.pop()

    shares = [0.9] * 12
    keys = REFUSERS | {"sellers.pricing": "learning", "buyers.bidding": bidding}
    summary = run_small(keys).summary
    assert summary["seller_regret"] is None
    assert warns_of("IndexError", summary)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"sellers.pricing": "learning"}, "needs a reserve"),
        (
            RESERVES | {"sellers.pricing": "learning", "sellers.markup": 0.3},
            "markup has no meaning",
        ),
        ({"sellers.waiting_cost": 0.05}, "waiting_cost has no meaning"),
        ({"sellers.withdraw_after": 2.5}, "withdraw_after must be a whole number"),
        (RESERVES | {"city.initial_price": 0}, "starting price, which is 0"),
    ],
)
def test_sellers_that_make_no_sense_are_refused(keys, said):
    with pytest.raises(scenarios.InputError, match=said):
        small(keys)


def test_reserves_that_cannot_matter_and_early_withdrawals_are_warned_of():
    low = scenarios.run(scenarios.load("baseline", REFUSERS | {"city.initial_price": None}))
    assert warns_of("reserves are too far below prices", low.summary)
    with pytest.warns(UserWarning, match="withdraw before their cuts have undone the markup"):
        small(RESERVES | {"sellers.withdraw_after": 6})


@pytest.mark.long
@pytest.mark.parametrize("name", ["sale_to_list", "time_on_market"])
def test_a_sweep_has_the_figures_and_a_users_own_takes_the_column(name):
    base = small(REFUSERS)
    own = {name: lambda result: len(result.listings)}
    runs = scenarios.sweep(base, {"sellers.reserve": [0.5, 0.8]}, seeds=1, jobs=1, figures=own).runs
    alone = scenarios.run(base, trades=True)
    assert runs["steps_of_supply"][1] == alone.summary["steps_of_supply"]
    assert runs[name][1] == len(alone.listings)
