from itertools import permutations
from math import nan, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from market.measures import Schedules, Tape, measure_rounds, pool_rounds

# Each round: bids and asks as (limit, quantity), the trades as rows of a Tape, and the spread.
WORKED = (
    [(100, 1), (80, 2), (30, 1)],
    [(20, 2), (60, 1), (90, 2)],
    [(100, 20, 50, 40, 1, 3), (80, 60, 80, 80, 1, 1)],
    -60,
)
EFFICIENT = ([(10, 3)], [(6, 3)], [(10, 6, 7, 7, 3, 0)], nan)
ONE_SIDED = ([(10, 2)], [], [], nan)
EMPTY = ([], [], [], nan)


def measure(*rounds):
    orders = [
        (number, is_bid, *order)
        for number, (bids, asks, *_) in enumerate(rounds)
        for is_bid, side in ((True, bids), (False, asks))
        for order in side
    ]
    trades = [(number, *trade) for number, each in enumerate(rounds) for trade in each[2]]
    number, is_bid, *rest = np.array(orders, float).reshape(-1, 4).T
    schedules = Schedules(number.astype(int), is_bid.astype(bool), *rest)
    number, *rest = np.array(trades, float).reshape(-1, 7).T
    spread = np.array([each[3] for each in rounds], float)
    return measure_rounds(schedules, Tape(number.astype(int), *rest), spread)


def of_round(measures, number):
    return {name: values[number] for name, values in measures.items()}


def test_a_round_worked_by_hand():
    # Units: bids 100 80 80 30 against asks 20 20 60 90 90. Three trade, at any price in [60, 80].
    assert of_round(measure(EMPTY, WORKED, ONE_SIDED), 1) == pytest.approx(
        {
            "demand": 4,
            "supply": 5,
            "tightness": 0.8,
            "volume": 2,
            "trade_price": 65,
            "spread": -60,
            "equilibrium_price": 70,
            "equilibrium_volume": 3,
            "possible_surplus": 80 + 60 + 20,
            "buyer_surplus": 50,
            "seller_surplus": 40,
            "auctioneer_surplus": 10,
            "efficiency": 100 / 160,
            "buyer_share": 0.5,
            "seller_share": 0.4,
            "smiths_alpha": 100 * sqrt((20**2 + 10**2) / 2) / 70,
            "price_dispersion": 15 / 65,
            "time_on_market": 2,
        }
    )


@pytest.mark.parametrize("round_", [EMPTY, ONE_SIDED])
def test_what_is_undefined_is_nan_and_not_zero(round_):
    measures = of_round(measure(round_), 0)
    defined = {name: value for name, value in measures.items() if not np.isnan(value)}
    zeros = ["supply", "volume", "equilibrium_volume", "possible_surplus", "buyer_surplus"]
    zeros += ["seller_surplus", "auctioneer_surplus"]
    assert defined == {"demand": 2 * len(round_[0]), **dict.fromkeys(zeros, 0)}


def test_pooling_takes_ratios_of_totals_and_weights_means_by_volume():
    assert pool_rounds(measure(WORKED, EFFICIENT, ONE_SIDED, EMPTY)) == pytest.approx(
        {
            "efficiency": 112 / 172,
            "buyer_share": 59 / 112,
            "seller_share": 43 / 112,
            "auctioneer_share": 10 / 112,
            "tightness": 9 / 8,
            "spread": -60,
            "trade_price": (130 + 21) / 5,
            "smiths_alpha": (2 * 100 * sqrt(250) / 70 + 3 * 12.5) / 5,
            "price_dispersion": 2 * 15 / 65 / 5,
            "time_on_market": 4 / 5,
        }
    )


def test_pooling_nothing_gives_nan():
    assert np.isnan(list(pool_rounds(measure(EMPTY)).values())).all()


side = st.lists(st.tuples(st.integers(0, 6), st.integers(1, 2)), max_size=3)


@settings(max_examples=150)
@given(st.lists(st.tuples(side, side), min_size=1, max_size=3))
def test_the_equilibrium_agrees_with_brute_force(rounds):
    measures = measure(*[(bids, asks, [], nan) for bids, asks in rounds])
    for number, sides in enumerate(rounds):
        bids, asks = ([limit for limit, n in orders for _ in range(n)] for orders in sides)
        pairings = [
            [bid - ask for bid, ask in zip(bid_order, ask_order, strict=False) if bid >= ask]
            for bid_order, ask_order in (
                *((each, asks) for each in set(permutations(bids))),
                *((bids, each) for each in set(permutations(asks))),
            )
        ]
        surplus, volume = max((sum(gains), len(gains)) for gains in pairings)
        # A price clears if all who strictly want to trade at it can find someone willing.
        clearing = [
            price
            for price in range(7)
            if sum(bid > price for bid in bids) <= sum(ask <= price for ask in asks)
            and sum(ask < price for ask in asks) <= sum(bid >= price for bid in bids)
        ]
        middle = (clearing[0] + clearing[-1]) / 2 if bids and asks else nan
        found = of_round(measures, number)
        assert (found["possible_surplus"], found["equilibrium_volume"]) == (surplus, volume)
        assert found["equilibrium_price"] == pytest.approx(middle, nan_ok=True)
