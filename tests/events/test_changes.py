import pytest
from pandas.testing import assert_frame_equal

import scenarios
from market import Rule, weighted_price
from tests.cities import CLOCKS, run_small, small, watched

every_clock = pytest.mark.parametrize("clock", CLOCKS)

CHANGES = [
    {"foreigners.arrivals": 5},
    {"policy.rates": [-0.2] * 10},
    {"buyers.arrivals": 40},
    {"buyers.lowest_income": 60.0},
    {"sellers.listing_rate": 0.6},
    {"sellers.markup": 0.5},
    {"market.rule": "call"},
    {"market.rule": "best-offers"},
    {"market.seller_power": 0.9},
]


@every_clock
@pytest.mark.parametrize("values", CHANGES, ids=str)
@pytest.mark.long
def test_up_to_a_change_the_run_is_the_one_without_it(clock, values):
    plain = run_small({"run.clock": clock}, trades=True).trades
    changed = run_small(
        {"run.clock": clock, "changes": [{"time": 6, **values}]}, trades=True
    ).trades
    assert (plain["time"] < 6).any()
    assert_frame_equal(plain[plain["time"] < 6], changed[changed["time"] < 6], check_exact=True)
    assert not plain.equals(changed)


@pytest.mark.parametrize("time", [0, 1])
@pytest.mark.parametrize("values", [each for each in CHANGES if "sellers.listing_rate" not in each])
def test_a_change_before_the_first_step_is_the_same_as_the_key(time, values):
    start = {"city.initial_price": 3.0}
    changed = run_small(start | {"changes": [{"time": time, **values}]})
    assert_frame_equal(changed.steps, run_small(start | values).steps, check_exact=True)


@pytest.mark.parametrize("time", [0, 1, 5])
def test_a_new_listing_rate_holds_from_its_own_step(time):
    city = {"city.dwellings": 2000, "sellers.listing_rate": 0, "buyers.arrivals": 0}
    asks = run_small(city | {"changes": [{"time": time, "sellers.listing_rate": 0.5}]}).totals[
        "asks"
    ]
    first = max(time, 1)
    assert asks[: first - 1].sum() == 0
    assert asks[first - 1] == pytest.approx(9000, abs=4 * 18000**0.5 / 2)


@every_clock
@pytest.mark.parametrize("values", CHANGES, ids=str)
@pytest.mark.long
def test_a_change_made_live_is_recorded_and_repeats(clock, values, tmp_path):
    planned = [{"time": 2, "sellers.discount": 0.9}, {"time": 9, "sellers.discount": 0.8}]
    simulation = scenarios.Simulation(small({"run.clock": clock, "changes": planned}))
    simulation.advance(5 if len(str(values)) % 2 else 5.5)
    simulation.change(values)
    live = simulation.finish()
    live.save(tmp_path)
    assert len(live.scenario["changes"]) == 3
    assert_frame_equal(
        scenarios.run(tmp_path / "scenario.toml").steps, live.steps, check_exact=True
    )


def test_engines_agree_through_changes():
    changes = [{"time": 4, "market.rule": "call"}, {"time": 8, "market.rule": "best-offers"}]
    for keep_asks in (False, True):
        city = {"changes": changes, "market.keep_asks": keep_asks}
        auto, book = (run_small(city | {"run.engine": e}, trades=True) for e in ("auto", "book"))
        assert_frame_equal(auto.trades, book.trades, check_exact=True)


class ReadsThePast(Rule):
    """Its prices show all that a book knows of an order."""

    arrivals = 0

    def on_order(self, book, order):
        self.arrivals += 1

    def on_clear(self, book):
        for bid, ask in zip(book.bids, book.asks, strict=False):
            if ask.price <= bid.price:
                seen = bid.sequence / 7 + ask.sequence / 11 + ask.time / 13 + ask.id / 17
                seen += ask.group / 19 + self.arrivals / 23
                book.trade(bid, ask, weighted_price(bid.price, ask.price, seen % 1))


class ReadsThePastOnTheBook(ReadsThePast):
    def on_order(self, book, order):
        self.last = {"order": order.id}
        super().on_order(book, order)


@pytest.mark.parametrize("keep_asks", [False, True])
@pytest.mark.parametrize("is_live", [False, True])
@pytest.mark.parametrize(
    ("rule", "engine"), [(ReadsThePast, "compiled"), (ReadsThePastOnTheBook, "book")]
)
@pytest.mark.long
def test_a_rule_that_follows_kernels_finds_the_books_as_they_would_be(
    keep_asks, is_live, rule, engine
):
    changes = [{"time": 4, "market.rule": "call"}, {"time": 8, "market.rule": rule}]
    city = {"market.keep_asks": keep_asks, "sellers.listing_rate": 0.3, "changes": changes}
    book = run_small(city | {"run.engine": "book"}, trades=True)
    planned = {"changes": changes[:1]} if is_live else {}
    simulation = scenarios.Simulation(small(city | planned), trades=True)
    simulation.advance(7)
    if is_live:
        simulation.change({"market.rule": rule})
    result = simulation.finish()
    assert result.summary["engine"] == engine
    assert_frame_equal(result.trades, book.trades, check_exact=True)


def test_a_continuous_rule_takes_over_a_crossed_book():
    city = {"run.clock": "continuous", "market.rule": "call", "market.interval": 100}
    city["changes"] = [{"time": 5.5, "market.rule": "cda"}]
    assert run_small(city, trades=True).trades["time"].min() == 5.5


def test_a_sealed_rule_clears_at_each_interval_even_as_that_changes():
    city = {"run.clock": "continuous", "market.rule": "call", "market.interval": 0.25}
    city |= {"changes": [{"time": 6, "market.interval": 2}], "buyers.arrivals": 60}
    times = run_small(city, trades=True).trades["time"]
    assert set(times[times <= 6] % 1) == {0, 0.25, 0.5, 0.75}
    assert set(times[times > 6]) == {8, 10, 12}


@every_clock
def test_foreigners_come_from_the_time_given(clock):
    _, events = watched({"run.clock": clock, "changes": [{"time": 7, "foreigners.arrivals": 30}]})
    first = next(event for event in events if event.income_class == 11)
    assert first.kind == "arrival"
    assert 7 <= first.time < 7.5


@pytest.mark.parametrize(("time", "said"), [(8, "mix before and after"), (13, "has no effect")])
def test_a_change_that_would_mislead_is_warned_of(time, said):
    summary = run_small({"changes": [{"time": time, "sellers.markup": 0.2}]}).summary
    assert any(said in warning for warning in summary["warnings"])


def test_a_change_may_bring_far_more_buyers_than_came_before():
    result, events = watched({"changes": [{"time": 6, "buyers.arrivals": 4000}]})
    totals = result.totals.set_index("step")
    assert totals["arrivals"].tolist() == [15] * 5 + [4000] * 7
    assert sum(event.kind == "arrival" for event in events) == totals["bids"].sum()
