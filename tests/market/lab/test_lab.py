import sys
from math import isnan

import pytest

from market.lab import (
    Design,
    Trader,
    TraderError,
    Truthful,
    Unconstrained,
    ZeroIntelligence,
    run_session,
    summarise,
)
from market.measures import Round
from market.orders import Trade
from market.rules import RULES


def sessions(trader, count, rule="cda", **design):
    return [run_session(Design(**design), rule, trader, trader, seed) for seed in range(count)]


def turns_seen(rule, **design):
    seen = []

    class Watcher(Truthful):
        def shout(self, turn):
            seen.append(turn)
            return turn.value

    sessions(Watcher(), 1, rule, **design)
    return seen


@pytest.mark.parametrize(
    ("trader", "target"), [(ZeroIntelligence(), 0.98), (Unconstrained(), 0.93)]
)
@pytest.mark.long
def test_zero_intelligence_reaches_the_known_efficiency(trader, target):
    mean, low, high, _ = summarise(sessions(trader, 200))["efficiency"]
    # The target is rounded to 0.01, and twice the 95% margin is about four standard errors.
    assert abs(mean - target) <= 0.005 + (high - low)
    assert high - low < 0.01


def test_unconstrained_traders_all_trade_and_some_at_a_loss():
    [[period]] = sessions(Unconstrained(), 1)
    assert sum(trade.bid - trade.ask for trade in period.trades) == 1620 - 780
    assert any(not trade.ask <= trade.price <= trade.bid for trade in period.trades)


@pytest.mark.parametrize("keep_book", [False, True])
@pytest.mark.parametrize("rule", RULES)
def test_constrained_traders_trade_once_a_period_and_never_at_a_loss(rule, keep_book):
    [session] = sessions(ZeroIntelligence(), 1, rule, periods=2, rounds=20, keep_book=keep_book)
    for period in session:
        who = [id for trade in period.trades for id in (trade.bid_id, trade.ask_id)]
        assert 0 < len(who) == len(set(who))
        assert all(t.ask <= t.seller_price <= t.price <= t.bid for t in period.trades)


def test_constrained_traders_beyond_the_range_stay_silent():
    [[period]] = sessions(ZeroIntelligence(), 1, values=[0.5], costs=[250])
    assert (period.trades, period.spread) == ([], None)


def test_truthful_traders_under_mcafee_lose_only_the_last_pair():
    summary = summarise(sessions(Truthful(), 1, "mcafee", values=[90, 60], costs=[10, 40]))
    assert summary["efficiency"].mean == pytest.approx(80 / 100)
    assert summary["auctioneer_share"].mean == pytest.approx(20 / 80)


def test_a_seed_repeats_a_session():
    first, second = sessions(ZeroIntelligence(), 2, "random-pairs", rounds=5)
    assert sessions(ZeroIntelligence(), 1, "random-pairs", rounds=5) == [first] != [second]


@pytest.mark.parametrize(("keep_book", "quotes"), [(False, (None, None)), (True, (5, 95))])
def test_a_trade_empties_the_book_unless_it_is_kept(keep_book, quotes):
    seen = []

    class Late(Trader):
        def shout(self, turn):
            seen.append((turn.round, turn.best_bid, turn.best_ask))
            return turn.value if turn.round == (2 if turn.value == 50 else 1) else None

    sessions(Late(), 1, values=[50, 5], costs=[50, 95], rounds=3, keep_book=keep_book)
    assert seen[-1] == (3, *quotes)


def test_a_sealed_rule_hides_the_quotes():
    assert {(turn.best_bid, turn.best_ask) for turn in turns_seen("call")} == {(None, None)}


def test_traders_see_the_prices_of_earlier_periods():
    seen = turns_seen("call", values=[20], costs=[10], periods=2)
    assert [(turn.period, turn.prices) for turn in seen] == [(1, ())] * 2 + [(2, (11,))] * 2


def test_each_seat_has_its_own_trader_for_a_session():
    class Counter(Trader):
        turns = 0

        def shout(self, turn):
            self.turns += 1
            return self.turns

    both = sessions(Counter(), 2, values=[9], costs=[0], periods=3)
    assert [[period.trades[0].price for period in each] for each in both] == [[1, 2, 3]] * 2


@pytest.mark.parametrize("shout", [-1, float("nan"), "5", True, sys.float_info.max])
def test_a_shout_that_is_no_price_names_the_trader(shout):
    class Odd(Trader):
        def shout(self, turn):
            return shout

    with pytest.raises(TraderError, match="trader Odd, as seller 1, failed in round 1 of period 1"):
        run_session(Design(costs=[5]), "cda", Truthful(), Odd())


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"values": []}, "values must hold"),
        ({"costs": [float("nan")]}, "costs must be finite"),
        ({"values": [1e200]}, "at most"),
        ({"low": 5, "high": 5}, "low < high"),
        ({"periods": 0}, "periods must be"),
        ({"rounds": 1.5}, "rounds must be"),
    ],
)
def test_a_wrong_design_is_refused(design, message):
    with pytest.raises(ValueError, match=message):
        Design(**design)


def one_trade(price, value=10.0):
    trade = Trade(0, "b", "s", 1, price, price, value, 0, None, 0)
    return [Round([(value, 1)], [(0, 1)], [trade], None)]


def test_the_interval_is_students_over_the_sessions_that_have_the_measure():
    idle = [Round([(10, 1)], [(0, 1)], [], None)]
    summary = summarise([one_trade(4), one_trade(5), one_trade(6), idle])
    margin = 4.302653 / 3**0.5
    assert summary["trade_price"] == pytest.approx((5, 5 - margin, 5 + margin, 3))
    assert (summary["efficiency"].mean, summary["efficiency"].sessions) == (0.75, 4)
    assert isnan(summarise([one_trade(4)])["trade_price"].low)


@pytest.mark.filterwarnings("ignore:overflow")
def test_a_measure_that_overflows_is_left_out():
    assert summarise([one_trade(100, value=1e-300)] * 2)["smiths_alpha"].sessions == 0
