import json

import numpy as np
import pytest

from tests.cities import CLOCKS, TABLES, run_small

pytestmark = pytest.mark.parametrize("clock", CLOCKS)


def run(clock, overrides):
    result = run_small(overrides | {"run.clock": clock}, trades=True, measures=True)
    json.dumps(result.summary, allow_nan=False)
    assert np.isfinite(result.steps.drop(columns="location")).all(axis=None)
    assert all(len(getattr(result, table)) for table in TABLES)
    return result


@pytest.mark.parametrize("overrides", [{"buyers.arrivals": 0}, {"sellers.listing_rate": 0}])
def test_without_one_side_nothing_trades_and_prices_stay(clock, overrides):
    result = run(clock, overrides)
    assert result.trades.empty
    assert (result.steps["price"] == 3).all()
    assert np.isnan(result.market["efficiency"])


def test_without_buyers_their_figures_are_undefined(clock):
    summary = run(clock, {"buyers.arrivals": 0}).summary
    assert summary["gini"] is summary["housed_share"] is None


def test_a_class_priced_out_everywhere_stays_away_and_is_counted(clock):
    high = {"city.initial_price": 35.0, "sellers.discount": 1, "buyers.arrivals": 40}
    result = run(clock, high)
    poorest = result.classes.iloc[0]
    assert poorest["priced_out"] == poorest["arrivals"] > 0
    assert set(result.trades["buyer_class"]) - {1} == set(result.trades["buyer_class"]) != set()


def test_a_city_that_nobody_can_afford_is_said_to_be_frozen(clock):
    summary = run(clock, {"city.initial_price": 1e6}).summary
    assert summary["trades_per_step"] == 0
    assert "frozen: 100.0% of buyers" in summary["warnings"][0]


def test_a_crowded_city_that_still_trades_is_not_said_to_be_frozen(clock):
    summary = run(clock, {"buyers.arrivals": 200, "city.initial_price": 115.0}).summary
    assert summary["priced_out_per_step"] > 180
    assert "frozen" not in str(summary["warnings"])


@pytest.mark.parametrize("overrides", [{"city.size": 1}, {"buyers.shares": [1.0]}])
def test_one_location_or_one_class_is_not_segregated(clock, overrides):
    summary = run(clock, overrides).summary
    assert summary["trades_per_step"] > 0
    assert summary["segregation"] == pytest.approx(0, abs=1e-12)


def test_an_even_grid_has_half_integer_coordinates(clock):
    assert sorted(set(run(clock, {"city.size": 4}).locations["x"])) == [-1.5, -0.5, 0.5, 1.5]


def test_at_listing_rate_one_every_dwelling_is_always_on_sale(clock):
    assert (run(clock, {"sellers.listing_rate": 1}).steps["asks"] >= 12).all()


@pytest.mark.parametrize(("power", "limit"), [(0, "ask"), (1, "bid")])
def test_all_power_to_one_side_puts_the_price_at_the_others_limit(clock, power, limit):
    trades = run(clock, {"market.seller_power": power}).trades
    assert len(trades)
    assert (trades["price"] == trades[limit]).all()


def test_with_no_markup_cut_or_power_prices_never_move(clock):
    result = run(clock, {"sellers.markup": 0, "sellers.discount": 1, "market.seller_power": 0})
    assert len(result.trades)
    assert (result.steps["price"] == 3).all()


@pytest.mark.parametrize("radius", [0.01, 1e-200])
@pytest.mark.parametrize("weight", [0.5, 1])
def test_where_attractiveness_underflows_buyers_still_go_to_the_best_places(clock, radius, weight):
    steep = {"city.size": 4, "city.radius": radius, "buyers.attractiveness_weight": weight}
    result = run(clock, steep)
    assert (result.locations["attractiveness"] == 0).all()
    first = result.steps[result.steps["step"] == 1]
    assert first["bids"].sum() == first["bids"][result.locations["distance"] < 1].sum() > 0


def test_at_weight_zero_attractiveness_does_not_matter(clock):
    flat = {"buyers.attractiveness_weight": 0}
    wide, narrow = run(clock, flat), run(clock, flat | {"city.radius": 0.01})
    assert len(wide.trades)
    assert wide.trades.equals(narrow.trades)


def test_without_the_social_part_attractiveness_is_intrinsic(clock):
    locations = run(clock, {"city.social": False}).locations
    intrinsic = np.exp(-(locations["distance"] ** 2) / 9)
    np.testing.assert_allclose(locations["attractiveness"], intrinsic)


def test_a_bid_is_the_budget_after_tax_and_foreigners_pay_none(clock):
    policy = {"buyers.shares": [0.5, 0.5], "policy.rates": [-0.25, 0.5], "foreigners.arrivals": 3}
    money = {"buyers.income_step": 15.0, "buyers.budget_multiple": 2.0, "foreigners.radius": 0}
    result = run(clock, policy | money)
    trades = result.trades
    assert set(zip(trades["buyer_class"], trades["bid"], strict=True)) == {
        (1, 80),
        (2, 60),
        (3, 120),
    }
    assert set(trades["location"][trades["buyer_class"] == 3]) == {"(0, 0)"}
    assert result.classes["foreign"].tolist() == [False, False, True]
