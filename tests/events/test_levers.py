"""Duty, mortgages and building: values worked out by hand, and accounts that must balance."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import scenarios
from tests.cities import CLOCKS, random_cities, run_small, small, watched

every_clock = pytest.mark.parametrize("clock", CLOCKS)
BANDS = [{"above": 50, "rate": 0.05}, {"above": 100, "rate": 0.2}]
TWO = {"buyers.shares": [0.5, 0.5], "buyers.incomes": [40, 130]}
LOAN = {"rate": 0.05, "years": 2, "payment_share": 0.441, "loan_to_income": 1, "loan_to_value": 0.8}


def duty(price):
    return 0.05 * np.clip(price - 50, 0, 50) + 0.2 * np.maximum(price - 100, 0)


def test_a_reservation_price_uses_up_the_budget_with_tax_duty_and_surcharge():
    keys = TWO | {"policy.duty": BANDS, "policy.rates": [-0.5, 0.1], "foreigners.arrivals": 1}
    classes = run_small(keys | {"foreigners.surcharge": 0.3}).classes
    # 0.5 P + 0.05 (P - 50) = 40; 1.1 P + 2.5 + 0.2 (P - 100) = 130; 1.3 P + the same = 220.
    assert classes["bid"].tolist() == pytest.approx([42.5 / 0.55, 147.5 / 1.3, 237.5 / 1.5])


def test_buyers_see_the_duty_when_they_choose():
    seen = []
    keys = {"buyers.choice": lambda search: seen.append(search) or 1, "city.initial_price": 110}
    run_small(keys | TWO | {"policy.duty": BANDS})
    assert seen[0].consumption[:, 0].tolist() == pytest.approx([0, 130 - 110 - 2.5 - 2])


@pytest.mark.parametrize(
    ("terms", "budgets", "binds"),
    [
        # Two yearly payments of 0.441 repay 0.42 + 0.40 = 0.82 times the income.
        ({"savings": 1}, [72.8, 236.6], "payment_share"),
        ({"savings": 1, "rate": 0}, [75.28, 244.66], "payment_share"),
        ({"savings": [1, 2], "loan_to_income": 0.5}, [60, 325], "loan_to_income"),
        ({"savings": 0.1}, [20, 65], "loan_to_value"),
        ({"savings": 0, "loan_to_value": 1}, [32.8, 106.6], "payment_share"),
    ],
)
def test_a_mortgage_gives_the_least_of_three_budgets(terms, budgets, binds):
    classes = run_small(TWO | {"mortgage": LOAN | terms}).classes
    assert classes["budget"].tolist() == pytest.approx(budgets)
    assert classes[f"bound_by_{binds}"].tolist() == [1, 1]
    assert classes.filter(like="bound_by").sum(axis=1).tolist() == [1, 1]


@every_clock
@pytest.mark.long
def test_the_share_short_of_a_deposit_is_that_of_the_buyers_who_come(clock):
    keys = TWO | {"mortgage": LOAN | {"savings": 0.3, "savings_spread": 0.7}, "run.clock": clock}
    result, events = watched(keys | {"buyers.arrivals": 6000, "run.steps": 1, "run.burn_in": 0})
    bids = np.array([e.price for e in events if e.kind == "arrival" and e.income_class == 2])
    short = (bids < 130 * 0.82 / 0.8).mean()  # Their loan is less than they could repay.
    assert result.classes["bound_by_loan_to_value"][1] == pytest.approx(short, abs=0.033)
    assert 0.2 < short < 0.4


@every_clock
def test_new_homes_are_shared_by_size_listed_at_once_and_sold_by_nobody(clock, tmp_path):
    (tmp_path / "town.csv").write_text(
        "name,x,y,dwellings,price\nA,0,0,10,9\nB,1,0,30,9\nC,9,0,5,9"
    )
    builds = [{"dwellings": 8, "places": ["A", "B"]}, {"dwellings": 3, "radius": 1}]
    changes = [{"time": time, "build": build} for time, build in zip((3, 5), builds, strict=True)]
    keys = {"city.size": None, "city.dwellings": None, "city.table": tmp_path / "town.csv"}
    keys |= {"run.clock": clock, "changes": changes, "buyers.arrivals": 8}
    incomes = []
    keys["sellers.pricing"] = lambda homes: incomes.extend(homes.income) or homes.ask * 0.99
    result, events = watched(keys, trades=True)
    new = [(e.time, e.place) for e in events if e.kind == "listing" and e.income_class == 0]
    assert new == [(3, 0)] * 2 + [(3, 1)] * 6 + [(5, 1)] * 3
    assert result.locations["dwellings"].tolist() == [12, 39, 5]
    assert result.scenario["buyers"]["arrivals"] == 8
    first_sales = result.trades.query("dwelling >= 45").drop_duplicates("dwelling")
    assert len(first_sales) == (result.trades["seller_class"] == 0).sum() > 0
    assert 0 in incomes


@every_clock
@settings(max_examples=20)
@given(data=st.data())
@pytest.mark.long
def test_homes_households_and_money_balance(clock, data):
    levers = {
        "market.rule": st.sampled_from(["cda", "mcafee", "best-offers"]),
        "buyers.bidding": st.sampled_from(["budget", "learning"]),
        "mortgage": st.sampled_from([{}, {"savings_spread": 0.5}]),
        "buyers.budget_spread": st.just(0),
    }
    city = data.draw(random_cities(clock)) | data.draw(st.fixed_dictionaries(levers))
    city |= {"policy.duty": BANDS, "foreigners.surcharge": 0.2, "market.idle_price": "lowest-ask"}
    city["changes"] = [{"time": 4, "build.dwellings": 7}]
    result, book = (run_small(city | {"run.engine": e}, trades=True) for e in ("auto", "book"))
    trades, steps, homes = (
        result.trades,
        result.steps,
        city["city.size"] ** 2 * city["city.dwellings"],
    )
    assert_frame_equal(trades, book.trades, check_exact=True)

    assert result.locations["dwellings"].sum() == homes + 7
    households = steps.filter(like="households_").sum(axis=1).groupby(steps["step"]).sum()
    sold_new = trades.query("seller_class == 0").groupby("step").size()
    assert (
        households.tolist()
        == (homes + sold_new.reindex(households.index, fill_value=0).cumsum()).tolist()
    )
    assert (steps["mean_income"] <= result.classes["income"].max() * (1 + 1e-9)).all()

    rate = np.array([*city["policy.rates"], 0.2])[trades["buyer_class"] - 1]
    tax = rate * trades["price"] + duty(trades["price"])
    totals = result.totals.fillna(0)
    assert totals["public_revenue"].sum() == pytest.approx(tax.sum())
    assert (totals["trade_price"] * totals["trades"]).sum() == pytest.approx(trades["price"].sum())
    received = trades["seller_price"].sum() + totals[["public_revenue", "auctioneer_revenue"]].sum(
        axis=None
    )
    assert received == pytest.approx((trades["price"] + tax).sum())
    assert result.summary["public_revenue_per_step"] == pytest.approx(
        tax[trades["step"] > 4].sum() / 8
    )


def test_a_waiting_buyer_pays_the_duty_of_the_day_on_which_it_bid():
    keys = {"run.clock": "continuous", "market.rule": "call", "market.interval": 2}
    change = {"time": 1.5, "policy.duty": [{"above": 0, "rate": 0.5}]}
    result, events = watched(keys | {"changes": [change], "buyers.patience": 3}, trades=True)
    later = [event.bid_id for event in events if event.kind == "arrival" and event.time > 1.5]
    taxed = result.trades["bid_id"].isin(later)
    assert not taxed.all()
    assert result.totals["public_revenue"].sum() == pytest.approx(
        result.trades["price"][taxed].sum() / 2
    )


def test_levers_are_stored_and_swept(tmp_path):
    changes = [{"time": 3, "build": {"dwellings": 4, "radius": 1}, "mortgage.rate": 0.1}]
    result = run_small({"policy.duty": BANDS, "changes": changes}, out=tmp_path)
    assert scenarios.run(tmp_path).summary == result.summary
    grid = {"policy.duty": [[], BANDS]}, {"mortgage.rate": [0.02, 0.2]}
    runs = scenarios.sweep(small(), *grid, seeds=1, jobs=1).runs
    assert (runs["public_revenue_per_step"] > 0).tolist() == [False, False, True, True]
    assert runs["trade_price"][0] > runs["trade_price"][1]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (
            {"mortgage.rate": 0.1, "buyers.budget_multiple": 2},
            "budget_multiple has no meaning with a",
        ),
        (
            {"mortgage.rate": 0.1, "buyers.budget_spread": 0.1},
            "budget_spread has no meaning with a",
        ),
        ({"mortgage.savings": [1, 2]}, "mortgage.savings needs one value for each of the 10"),
        ({"mortgage.savings": "much"}, "mortgage.savings must be a number"),
        ({"mortgage.rate": 5}, "mortgage.rate must be from 0 to 1"),
        ({"buyers.budgets": [1, 2]}, "buyers.budgets needs one value for each"),
        ({"buyers.bidding": "clever"}, "must be budget, learning, or a function"),
        ({"buyers.exploration": 0.1}, "has no meaning unless buyers.bidding"),
        ({"policy.duty": BANDS[::-1]}, "policy.duty must rise"),
        ({"policy.duty": [{"above": 1}]}, r"policy.duty \(entry 1\) needs the key rate"),
        ({"policy.duty": [{"above": 1, "rate": 0, "rat": 1}]}, "unknown key rat in policy.duty"),
        ({"build.dwellings": 5}, "build belongs in a change"),
        ({"changes": [{"time": 1, "build": 5}]}, "build must be a table of dwellings"),
        ({"changes": [{"time": 1, "build": {"radius": 1}}]}, "build needs the key dwellings"),
        ({"changes": [{"time": 1, "build": {"dwellings": 1, "places": ["Z"]}}]}, "no place 'Z'"),
        ({"sellers.first_cut": -1}, "sellers.first_cut must be 0, or from"),
    ],
)
def test_bad_levers_are_refused(keys, said):
    with pytest.raises(scenarios.InputError, match=said):
        small(keys)


def test_a_class_with_no_savings_does_not_start_prices_at_0():
    result = run_small(TWO | {"mortgage": LOAN | {"savings": [0, 1]}})
    assert result.scenario["city"]["initial_price"] == pytest.approx(23.66)


def test_a_change_after_the_last_publication_leaves_the_results_alone():
    late = {"time": 12, "buyers.budget_multiple": 0.01, "market.rule": "call", "build.dwellings": 9}
    plain, changed = (run_small({"run.clock": "continuous", "changes": c}) for c in ([], [late]))
    assert changed.summary | {"warnings": plain.summary["warnings"]} == plain.summary
    for name in ("locations", "classes"):
        assert_frame_equal(changed.table(name), plain.table(name))
