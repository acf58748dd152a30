"""A rule sees each ask's time of listing, whatever the clock and the engine."""

import pytest

import scenarios
from market import Rule
from market.rules import Cda
from tests.cities import run_small, small

WAYS = [{}, {"market.keep_asks": True}, {"run.clock": "continuous"}]
every_way = pytest.mark.parametrize("way", WAYS, ids=str)
every_engine = pytest.mark.parametrize("engine", ["compiled", "book"])


class ShowsAge(Rule):
    """A home may sell from the age of two, and its age can be read from the price."""

    def on_clear(self, book):
        asks = [ask for ask in book.asks if book.now - ask.time >= 2]
        for bid, ask in zip(book.bids, asks, strict=False):
            price = ask.price + (book.now - ask.time) / 1000
            if price <= bid.price:
                book.trade(bid, ask, price)


def assert_ages_were_seen(trades):
    assert len(trades) > 20
    seen = 1000 * (trades["price"] - trades["ask"])
    assert seen.tolist() == pytest.approx(trades["time_on_market"].tolist())
    assert seen.max() > 2.5  # That is after a cut.


@every_way
@every_engine
@pytest.mark.long
def test_a_rule_with_a_waiting_period_trades_after_a_change_of_rule_and_a_fork(way, engine):
    change = {"time": 4, "market.rule": ShowsAge}
    simulation = scenarios.Simulation(
        small(way | {"run.engine": engine, "changes": [change]}), trades=True
    )
    simulation.advance(6)
    assert_ages_were_seen(simulation.fork().finish().trades.query("time > 4"))


def test_it_does_so_while_orders_are_logged():
    assert_ages_were_seen(run_small({"market.rule": ShowsAge}, trades=True, orders=True).trades)


@every_engine
def test_regrets_trials_see_the_same_ages(engine):
    """If no ask were old enough in a trial, no bid would earn anything there."""
    keys = {"market.rule": ShowsAge, "buyers.bidding": "learning", "buyers.exploration": 1}
    assert run_small(keys | {"run.engine": engine}).summary["regret"] > 0.05


class OldAsksOnly(Cda):
    def on_order(self, book, order):
        if book.best_ask is not None and book.now - book.best_ask.time > 0.1:
            super().on_order(book, order)


@every_engine
@pytest.mark.long
def test_crossed_orders_meet_a_continuous_rule_with_the_ages_that_they_had(engine):
    keys = {"run.clock": "continuous", "market.rule": "call", "market.interval": 100}
    keys |= {"run.engine": engine, "changes": [{"time": 5.5, "market.rule": OldAsksOnly}]}
    assert (run_small(keys, trades=True).trades["time"] == 5.5).any()
