"""A user's hooks in the city: compiled where they can be, and with the book's answer always."""

import json
import os
import subprocess
import sys
import traceback
import warnings

import pytest
from pandas.testing import assert_frame_equal

import scenarios
from market import Rule, RuleError
from market.compiler import compiled_rules
from market.rules import CallPairwise, Cda, McAfee
from tests.cities import CLOCKS, SMALL, SMALL_FLAGS, run_small, small
from tests.market.compiler.test_equality import Continuous
from tests.market.compiler.test_obstacles import GoesWrong

CONTINUOUS = {"run.clock": "continuous"}


class Talks(CallPairwise):
    def on_clear(self, book):
        print(end="")
        super().on_clear(book)


class Bans(Rule):
    """Nobody of one group may buy, and nobody of another may sell."""

    buyers, sellers = 11, 1

    def on_clear(self, book):
        bids = [bid for bid in book.bids if bid.group != self.buyers]
        asks = [ask for ask in book.asks if ask.group != self.sellers]
        for bid, ask in zip(bids, asks, strict=False):
            if bid.price >= ask.price:
                book.trade(bid, ask, ask.price)


def both_ways(overrides):
    auto, book = (run_small(overrides | {"run.engine": e}, trades=True) for e in ("auto", "book"))
    assert_frame_equal(auto.trades, book.trades, check_exact=True)
    assert len(auto.trades)
    return auto


@pytest.mark.parametrize("way", [{}, {"market.keep_asks": True}, CONTINUOUS], ids=str)
@pytest.mark.long
def test_a_rule_that_reads_every_field_and_keeps_state_runs_compiled(way):
    result = both_ways({"market.rule": Continuous} | way)
    assert result.summary["engine"] == "compiled"


@pytest.mark.parametrize("way", [{}, {"market.keep_asks": True}, CONTINUOUS], ids=str)
@pytest.mark.long
def test_a_run_goes_on_on_the_book_from_the_step_that_overflows(way):
    class Overflows(CallPairwise):
        count = 1

        def on_clear(self, book):
            self.count *= 1013
            if self.count % 7 + book.rng.random() > 2:
                super().on_clear(book)

    city = {"market.rule": Overflows} | way
    assert both_ways(city | {"run.steps": 5}).summary["engine"] == "compiled"
    summary = both_ways(city).summary
    assert summary["engine"] == "book"
    assert any(
        "fell back to real books" in each and "2**53" in each for each in summary["warnings"]
    )


class Hesitates(Cda):
    """It reads when a bid expires, draws, and overflows in the middle of some step."""

    count = 1

    def on_order(self, book, order):
        self.count *= 9
        if (
            order.expires is None
            or order.expires - book.now > book.rng.random() + self.count % 2 - 0.7
        ):
            super().on_order(book, order)


@pytest.mark.long
def test_continuous_hooks_that_give_up_on_an_order_leave_the_books_answer():
    def trades(engine):
        city = CONTINUOUS | {"market.rule": Hesitates, "run.engine": engine}
        simulation = scenarios.Simulation(small(city), trades=True)
        simulation.advance(1)
        assert simulation._clock.driver.engine == engine
        result = simulation.finish()
        assert result.summary["engine"] == "book"
        return result.trades

    assert_frame_equal(trades("compiled"), trades("book"), check_exact=True)


def test_the_real_book_checks_a_sample_of_the_continuous_clock(monkeypatch):
    build = compiled_rules.build

    def miscompiled(rule, books_last):
        other = build(Bids(seller_power=0.9), books_last=books_last).first_state
        return build(rule, books_last=books_last)._replace(first_state=other)

    class Bids(Cda):
        pass

    monkeypatch.setattr(compiled_rules, "build", miscompiled)
    with pytest.raises(RuleError, match="did otherwise when compiled"):
        run_small(CONTINUOUS | {"market.rule": Bids})


def test_an_error_is_the_books_with_the_users_own_line():
    said = []
    for engine in ("auto", "book"):
        with pytest.raises(KeyError, match="mine") as raised:
            run_small({"market.rule": GoesWrong("raise"), "run.engine": engine})
        said.append(traceback.extract_tb(raised.tb)[-1].line)
    assert said == ['raise KeyError("mine")'] * 2


def test_auto_falls_back_and_compiled_refuses_with_the_line():
    assert both_ways({"market.rule": Talks}).summary["engine"] == "book"
    with pytest.raises(
        scenarios.InputError, match=r"line \d+: print\(end=..\)\nTake the print out"
    ):
        run_small({"market.rule": Talks, "run.engine": "compiled"})


def test_the_command_says_why_a_run_is_on_the_book(citybook):
    rule = "market.rule=tests.events.test_engines:Talks"
    assert "Take the print out" in citybook("run", "baseline", *SMALL_FLAGS, "--set", rule).err


def test_a_long_sweep_on_the_book_says_why_once():
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        base = small({"market.rule": Talks, "run.steps": 5})
        scenarios.sweep(base, {"market.seller_power": [0.1, 0.2]}, seeds=10, jobs=1)
    assert sum("Take the print out" in str(each.message) for each in said) == 1


@pytest.mark.parametrize("way", [{"market.keep_asks": True}, CONTINUOUS], ids=str)
def test_books_can_be_read_in_the_middle_of_a_compiled_run(way):
    def halfway(engine):
        city = {"market.rule": Continuous, "run.engine": engine} | way
        simulation = scenarios.Simulation(small(city), trades=True)
        simulation.advance(6.5)
        seen = [(vars(b.rule).copy(), repr(b.asks + b.bids)) for b in simulation.books]
        return seen, simulation.finish().trades.to_dict()

    assert halfway("auto") == halfway("book")


@pytest.mark.parametrize(
    "way",
    [{"run.engine": "compiled"}, {"run.engine": "book"}, {"run.clock": "continuous"}],
    ids=str,
)
@pytest.mark.long
def test_an_orders_group_is_its_class_and_foreigners_come_last(way):
    city = way | {"foreigners.arrivals": 5, "sellers.listing_rate": 0.4}
    free, banned = (
        run_small(city | {"market.rule": r}, trades=True).trades for r in ("call", Bans)
    )
    assert set(free["buyer_class"]) - set(banned["buyer_class"]) == {11}
    assert set(free["seller_class"]) - set(banned["seller_class"]) >= {1}


class PublishesReceipts(McAfee):
    published_price = "received"


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(
    ("rule", "key", "share_paid"),
    [("mcafee", None, 0.5), ("mcafee", "paid", 1), (PublishesReceipts, None, 0)],
)
def test_the_published_price_is_the_rules_unless_the_scenario_says(clock, rule, key, share_paid):
    city = {"market.rule": rule, "run.clock": clock, "run.engine": "book"}
    result = run_small(city | ({"market.published_price": key} if key else {}), trades=True)
    means = result.trades.groupby(["step", "location"])[["price", "seller_price"]].mean()
    published = result.steps.set_index(["step", "location"])["price"][means.index]
    assert (means["price"] > means["seller_price"]).any()
    assert published.tolist() == pytest.approx((means @ [share_paid, 1 - share_paid]).tolist())


@pytest.mark.long
def test_the_figures_are_the_same_with_numba_switched_off():
    cities = [
        SMALL | {"market.rule": rule, "market.keep_asks": kept}
        for rule in ("cda", "call", "mcafee", "best-offers")
        for kept in (False, True)
    ]
    program = (
        "import json, scenarios\n"
        f"runs = [scenarios.run(scenarios.load('baseline', city)) for city in {cities}]\n"
        "print(json.dumps([run.summary for run in runs]))"
    )
    off = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    plain = json.loads(subprocess.check_output([sys.executable, "-c", program], env=off))
    for city, summary in zip(cities, plain, strict=True):
        assert summary | {"engine": "compiled"} == run_small(city).summary
