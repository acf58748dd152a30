from math import sqrt

import numpy as np
import pytest

import scenarios
from market import Rule
from market.equilibrium import solver
from market.equilibrium.solver import FINE_STEPS, SURPLUS_DRAWS
from market.rules import Call, CallPairwise, McAfee

DRAWS = 512
# Four standard errors: of a uniform value's mean over the draws behind a strategy, and of a share's
# mean over those behind the surplus.
LIMIT_ERROR = 4 * sqrt(1 / 12 / (FINE_STEPS * DRAWS))
EFFICIENCY_ERROR = 4 * sqrt(1 / 4 / (SURPLUS_DRAWS * DRAWS))

AUCTION = {"buyers": 3, "sellers": 1, "costs": 0}
# The rule, the market, the bid and the ask as (slope, intercept), and the efficiency.
KNOWN = {
    "first price": (CallPairwise(seller_power=1), AUCTION, (2 / 3, 0), (1, 0), 1),
    "second price": (Call(seller_power=0), AUCTION, (1, 0), (1, 0), 1),
    "Chatterjee and Samuelson": (
        Call(seller_power=0.5),
        {"buyers": 1, "sellers": 1},
        (2 / 3, 1 / 12),
        (2 / 3, 1 / 4),
        27 / 32,
    ),
    "buyer's bid, 2 x 2": (
        Call(seller_power=1),
        {"buyers": 2, "sellers": 2},
        (2 / 3, 0),
        (1, 0),
        25 / 27,
    ),
    "buyer's bid, 4 x 4": (
        Call(seller_power=1),
        {"buyers": 4, "sellers": 4},
        (4 / 5, 0),
        (1, 0),
        0.9825,
    ),
    "McAfee": (McAfee(), {}, (1, 0), (1, 0), 0.8819),
}


def distance(strategies, side, slope, intercept):
    """From a line: the root mean square, weighted by the chance of trading."""
    rows = strategies[strategies["side"] == side]
    errors = rows["limit"] - slope * rows["value"] - intercept
    return sqrt(np.average(errors**2, weights=rows["chance"]))


@pytest.mark.parametrize("name", KNOWN)
@pytest.mark.long
def test_it_finds_a_known_equilibrium(name):
    rule, market, bid, ask, efficiency = KNOWN[name]
    found = scenarios.equilibrium(rule, draws=DRAWS, **market)
    assert found.summary["converged"]
    assert distance(found.strategies, "buy", *bid) < LIMIT_ERROR
    assert distance(found.strategies, "sell", *ask) < LIMIT_ERROR
    assert found.summary["efficiency"] == pytest.approx(efficiency, abs=EFFICIENCY_ERROR)


def test_a_seller_who_may_choose_sets_myersons_reserve():
    found = scenarios.equilibrium(Call(seller_power=0), buyers=3, sellers=1).strategies
    assert distance(found, "sell", 1 / 2, 1 / 2) < 2 * LIMIT_ERROR  # Its gain is flat at the top.


@pytest.mark.long
def test_the_scale_of_prices_changes_nothing():
    small, large = (
        scenarios.equilibrium("call", values=f"uniform:0,{top}", costs=f"uniform:0,{top}")
        for top in (1, 2**20)
    )
    assert large.summary["efficiency"] == pytest.approx(small.summary["efficiency"])
    assert large.summary["epsilon"] == pytest.approx(2**20 * small.summary["epsilon"])


def test_the_shares_add_up_and_the_auctioneers_is_what_it_keeps():
    summary = scenarios.equilibrium("mcafee", draws=64).summary
    assert summary["auctioneer_share"] > 0.05
    assert sum(summary[f"{who}_share"] for who in ("buyer", "seller", "auctioneer")) == (
        pytest.approx(1)
    )
    assert summary["efficiency"] == summary["truthful_efficiency"]


class FirstOrSecondPrice(Rule):
    """By the toss of a coin. Two buyers then bid 2/3 of their values."""

    def on_clear(self, book):
        bids, ask = book.bids, book.best_ask
        book.trade(bids[0], ask, bids[0].price if book.rng.random() < 0.5 else bids[1].price)


@pytest.mark.long
def test_a_users_rule_that_draws_random_numbers():
    found = scenarios.equilibrium(FirstOrSecondPrice, buyers=2, sellers=1, costs=0)
    assert found.summary["converged"]
    assert distance(found.strategies, "buy", 2 / 3, 0) < LIMIT_ERROR


@pytest.mark.long
def test_a_near_miss_goes_on_with_more_draws():
    summary = scenarios.equilibrium("call", draws=64).summary
    assert summary["converged"]
    assert not summary["mixed"]
    assert summary["final_draws"] > summary["draws"]


@pytest.mark.long
def test_the_mixed_search_finds_a_known_equilibrium_too(monkeypatch):
    monkeypatch.setattr(solver, "TOLERANCE", -1)
    found = scenarios.equilibrium(CallPairwise(seller_power=1), draws=128, **AUCTION)
    assert found.summary["converged"]
    assert found.summary["mixed"]
    assert distance(found.strategies, "buy", 2 / 3, 0) < 2 * LIMIT_ERROR
    assert set(found.mixed_strategies["side"]) == {"buy"}


def play_by_hand(lotteries, seller_power, ceiling, rounds=20_000):
    """Relative epsilon and efficiency under `call-pairwise`, by no code of the package's."""
    rng = np.random.default_rng(0)

    def limits(side, values):
        table = lotteries[lotteries["side"] == side]
        listed, sent = table["value"].unique(), np.empty(values.shape)
        nearest = listed[np.abs(values[..., None] - listed).argmin(axis=-1)]
        for value, rows in table.groupby("value"):
            drawn = rng.choice(len(rows), (nearest == value).sum(), p=rows["probability"])
            sent[nearest == value] = rng.uniform(*rows[["low", "high"]].to_numpy()[drawn].T)
        return sent

    values, costs = rng.random((2, rounds, 3))
    bids, asks = limits("buy", values), limits("sell", costs)
    rising, tie = np.sort(asks), rng.random((rounds, 3))

    def first_buyer(bid):
        """Whether it trades, and what it pays."""
        rivals = bids[:, 1:]
        ahead = (rivals > bid) | ((rivals == bid) & (tie[:, 1:] < tie[:, :1]))
        ask = np.take_along_axis(rising, ahead.sum(axis=1, keepdims=True), 1)
        return ask <= bid, (ask <= bid) * (ask + seller_power * (bid - ask))

    tried = np.linspace(0, ceiling, 150)
    chance, paid = np.array([[each.mean() for each in first_buyer(bid)] for bid in tried]).T
    best = (values[:, :1] * chance - paid).max(axis=1).mean()
    own = values[:, 0] * np.interp(bids[:, 0], tried, chance) - np.interp(bids[:, 0], tried, paid)
    by_bid, by_ask = np.lexsort((tie, -bids)), np.argsort(asks)
    gains = np.take_along_axis(values, by_bid, 1) - np.take_along_axis(costs, by_ask, 1)
    made = gains * (np.take_along_axis(bids, by_bid, 1) >= rising)
    possible = np.maximum(np.sort(values)[:, ::-1] - np.sort(costs), 0)
    return 1 - own.mean() / best, made.sum() / possible.sum()


@pytest.mark.long
def test_a_mixed_equilibrium_holds_when_its_table_is_played_by_hand():
    found = scenarios.equilibrium("call-pairwise", draws=128)
    epsilon, efficiency = play_by_hand(found.mixed_strategies, 0.1, ceiling=2)
    assert found.summary["converged"]
    assert epsilon < 0.01
    assert efficiency == pytest.approx(found.summary["efficiency"], abs=EFFICIENCY_ERROR)
    assert len(found.plot().axes[0].patches) > len(found.strategies)


@pytest.mark.long
def test_where_the_search_fails_a_deviation_really_pays():
    with pytest.warns(UserWarning, match="no equilibrium was found.*outbid each other"):
        found = scenarios.equilibrium(CallPairwise(seller_power=0), draws=32)
    epsilon, _ = play_by_hand(found.mixed_strategies, 0, ceiling=4)
    assert epsilon > 0.1
