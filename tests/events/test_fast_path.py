"""The fast path is held to the model's processes: whole scenarios, and the same bits from both."""

import gc
import pickle

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import scenarios
from events.fast import agenda
from events.fast.stepped import FastStepped
from market.rules import Cda
from tests.cities import CLOCKS, small
from tests.events.released import haggling, roaming, shading

every_clock = pytest.mark.parametrize("clock", CLOCKS)
pytestmark = [
    pytest.mark.filterwarnings("ignore::UserWarning"),
    pytest.mark.usefixtures("without_regret"),
]

TABLES = ("trades", "listings", "steps", "totals", "measures", "last_round")
STEPS = 10


class Fussy(Cda):
    """It reads all that an order shows, draws, and keeps a count that overflows if it may grow."""

    def __init__(self, growth=1, seller_power=0.1):
        super().__init__(seller_power=seller_power)
        self.growth = growth
        self.count = 1

    def on_order(self, book, order):
        self.count *= self.growth
        mood = order.id + order.sequence + order.group + int(3 * order.time) + self.count % 5
        if mood % 4 or book.rng.random() < 0.3:
            super().on_order(book, order)

    def on_clear(self, book):
        self.count *= self.growth
        for bid, ask in zip(book.bids, book.asks, strict=False):
            if bid.price >= ask.price and book.now - ask.time >= 1:
                book.trade(bid, ask, bid.price, ask.price)


class Talkative(Cda):
    """It does not compile."""

    def on_clear(self, book):
        print(end="")


RULES = ["cda", "call", Fussy(), Fussy(growth=7), Fussy(growth=300), Talkative]


def choices(clock):
    """Values for each key that may change during a run. Many make things happen at one time."""
    whole = clock == "stepped"
    keys = {
        "city.social": [True, False],
        "buyers.arrivals": [20, 5, 45, 90],
        "buyers.lowest_income": [30.0, 8.0],
        "buyers.income_step": [11.86, 0.0],
        "buyers.attractiveness_weight": [0.5, 0.0, 1.0, 0.3],
        "buyers.choice": [None, None, None, roaming],
        "sellers.listing_rate": [0.3, 1.0, 0.1, 1.0],
        "sellers.discount": [0.95, 0.5, 1.0],
        "sellers.patience": [1, 2] if whole else [0.1, 0.4, 1.0, 2.0],
        "sellers.first_cut": [1, 0, 3] if whole else [0.3, 0, 0.1, 1.0],
        "sellers.reserve_spread": [0.3, 0.0],
        "sellers.withdraw_after": [None, 1, 3] if whole else [None, 0.3, 0.5, 2.0],
        "market.rule": RULES,
        "market.published_price": [None, "received", "midpoint"],
        "market.idle_price": ["last", "lowest-ask"],
        "policy.rates": [[0, 0, 0], [-0.2, 0, 0.15]],
        "policy.duty": [None, [{"above": 8, "rate": 0.3}]],
        "foreigners.arrivals": [0, 3],
        "foreigners.radius": [3.0, 0.9],
        "foreigners.income": [None, 200.0],
        "foreigners.surcharge": [0.0, 0.15],
    }
    if not whole:
        keys |= {"buyers.patience": [1.0, 0.3, 2.5], "market.interval": [1.0, 0.1, 0.7, 2.0]}
    return [[{key: value} for value in values] for key, values in keys.items()] + TOGETHER


def either(*alternatives):
    """Keys that go together. Each alternative unsets those of the others."""
    unset = dict.fromkeys(key for each in alternatives for key in each)
    return [unset | each for each in alternatives]


MORTGAGE = {"rate": 0.03, "years": 20, "payment_share": 0.2, "loan_to_income": 2}
MORTGAGE |= {"loan_to_value": 0.8, "savings": 0.5, "savings_spread": 0.4}
TOGETHER = [
    either(
        {},
        {"buyers.budget_spread": 0.4, "buyers.budget_multiple": 2.0},
        {"buyers.budgets": [40, 50, 90]},
        {f"mortgage.{key}": value for key, value in MORTGAGE.items()},
    ),
    either(
        {},
        {"buyers.bidding": shading},
        {"buyers.bidding": "learning", "buyers.bid_multiples": [1, 1.5], "buyers.exploration": 0.2},
    ),
    either(
        {"sellers.markup": 0.4},
        {"sellers.reserve": 0.9},
        {"sellers.reserve": 0.9, "sellers.pricing": "learning", "sellers.waiting_cost": 0.1},
        {"sellers.reserve": 0.9, "sellers.pricing": haggling},
    ),
]


@st.composite
def whole_scenarios(draw, clock):
    """A scenario's keys, and what is done to its run at some times."""
    groups = choices(clock)
    times = st.sampled_from([0, 1, 3, 4, 7] + [0.3, 2.7, 5.1, 6.5] * (clock == "continuous"))
    keys = {key: value for group in groups for key, value in draw(st.sampled_from(group)).items()}
    a_change = st.one_of(*map(st.sampled_from, groups), st.just({"build": {"dwellings": 7}}))
    maybe_a_rule = st.sampled_from([{}, *({"market.rule": rule} for rule in RULES)])
    changes = [
        {"time": draw(times)} | draw(a_change) | draw(maybe_a_rule)
        for _ in range(draw(st.integers(0, 3)))
    ]
    keys |= {
        "city.size": draw(st.integers(1, 3)),
        "city.dwellings": draw(st.sampled_from([12, 3, 40])),
        "city.radius": draw(st.sampled_from([3.0, 0.7, 0.01])),
        "city.spacing": draw(st.sampled_from([1.0, 0.5])),
        "city.initial_price": draw(st.sampled_from([20.0, 3.0])),
        "buyers.shares": [0.5, 0.3, 0.2],
        "market.keep_asks": clock == "stepped" and draw(st.booleans()),
        "run.clock": clock,
        "run.steps": STEPS,
        "run.burn_in": STEPS - 1,
        "run.seed": draw(st.integers(0, 2**32)),
        "changes": changes,
    }
    deeds = st.sampled_from(["fork", "pickle", "read the books", "watch"])
    return keys, sorted(draw(st.lists(st.tuples(times, deeds), max_size=2)))


def tables(keys, engine, deeds=()):
    simulation = scenarios.Simulation(
        small(keys | {"run.engine": engine}), trades=True, measures=True
    )
    for time, deed in deeds:
        simulation.advance(time)
        if deed == "fork":
            simulation = simulation.fork()
        elif deed == "pickle":
            simulation = pickle.loads(pickle.dumps(simulation))
        elif deed == "watch":
            simulation.watch(lambda event: None)
        else:
            assert len(simulation.books) == keys["city.size"] ** 2
    result = simulation.finish()
    return [result.table(name) for name in TABLES]


def hold_together(clock, examples, **more):
    @settings(max_examples=examples, **more)
    @given(whole_scenarios(clock))
    def test(case):
        keys, deeds = case
        for fast, real in zip(tables(keys, "auto", deeds), tables(keys, "book"), strict=True):
            assert_frame_equal(fast, real, check_exact=True)

    test()


@every_clock
@pytest.mark.parametrize("examples", [15, pytest.param(150, marks=pytest.mark.long)])
def test_the_fast_path_makes_the_trades_of_the_processes(clock, examples):
    hold_together(clock, examples)


def test_the_scenarios_draw_every_key_of_the_model():
    drawn = {key for group in choices("continuous") for each in group for key in each}
    fixed = {"size", "dwellings", "radius", "spacing", "initial_price", "shares", "keep_asks"}
    # These only give the places, the incomes or the rule in another form.
    fixed |= {"centres", "table", "positions", "incomes", "seller_power", "parameters"}
    fixed |= {"fit_failure"}  # It only adds a warning.
    tables = ("city", "buyers", "sellers", "market", "policy", "mortgage", "foreigners")
    scenario = scenarios.load("baseline")
    for table in tables:
        for name in type(getattr(scenario, table)).model_fields:
            assert f"{table}.{name}" in drawn or name in fixed


def cut_asks_keep_their_place(monkeypatch):
    def in_line(self):
        return self._clock.kept, self._by_place(real(self)[1])

    real = FastStepped._sellers_in_line
    monkeypatch.setattr(FastStepped, "_sellers_in_line", in_line)


def ties_go_last_first(monkeypatch):
    def backwards(due):
        return due[np.lexsort((-np.arange(len(due)), due["time"]))]

    monkeypatch.setattr(agenda, "_by_time", backwards)


@pytest.mark.long
@pytest.mark.parametrize(
    ("clock", "fault"), [("stepped", cut_asks_keep_their_place), ("continuous", ties_go_last_first)]
)
def test_a_fault_in_the_fast_paths_order_is_caught(clock, fault, monkeypatch):
    fault(monkeypatch)
    with pytest.raises(AssertionError, match="DataFrame"):
        hold_together(clock, 250, phases=[Phase.generate], report_multiple_bugs=False)


def test_the_agenda_orders_times_that_differ_in_their_last_digit_and_keeps_ties():
    later = np.nextafter(7.25, 8)
    due = np.zeros(6, agenda.APPOINTMENT)
    due["time"] = [later, 7.25, 7.5, later, 7.25, np.inf]
    due["who"] = range(6)
    assert agenda._by_time(due)["who"].tolist() == [1, 4, 0, 3, 2, 5]


def test_an_ask_is_found_in_a_deep_book_after_hundreds_have_passed_it():
    keys = {"run.clock": "continuous", "city.size": 1, "city.dwellings": 600, "run.steps": 8}
    keys |= {"run.burn_in": 1, "sellers.listing_rate": 0.5, "sellers.discount": 0.7}
    keys |= {"sellers.withdraw_after": 5}
    for fast, real in zip(tables(keys, "compiled"), tables(keys, "book"), strict=True):
        assert_frame_equal(fast, real, check_exact=True)


def test_a_run_leaves_pythons_garbage_collector_as_it_found_it():
    def fail(event):
        raise ZeroDivisionError

    before = gc.get_threshold()
    simulation = scenarios.Simulation(small())
    simulation.advance(2)
    simulation.watch(fail)
    with pytest.raises(ZeroDivisionError):
        simulation.advance(4)
    assert gc.get_threshold() == before


@every_clock
@pytest.mark.parametrize("keep_asks", [False, True])
@pytest.mark.parametrize(
    "kind", ["revision", "listing", "arrival", "trade", "withdrawal", "change"]
)
def test_a_run_can_be_handed_over_in_the_middle_of_a_step(clock, keep_asks, kind):
    keys = {"run.clock": clock, "market.rule": Fussy(), "sellers.withdraw_after": 3}
    keys |= {"market.keep_asks": keep_asks and clock == "stepped", "sellers.listing_rate": 0.4}
    keys |= {"changes": [{"time": 6, "buyers.arrivals": 30}]}
    simulation = scenarios.Simulation(small(keys), trades=True)
    simulation.advance(4)
    simulation.watch(lambda event: event.kind == kind and simulation.books)
    result = simulation.finish()
    assert result.summary["engine"] == "book"
    whole = scenarios.run(small(keys), trades=True)
    assert whole.summary["engine"] == "compiled"
    assert_frame_equal(result.listings, whole.listings, check_exact=True)


@every_clock
def test_a_users_function_can_ask_for_the_books(clock):
    def bidding(bidders):
        if simulations and simulations[0].now >= 5:
            assert simulations[0].books
        return bidders.reservation_price

    simulations = []
    scenario = small({"run.clock": clock, "buyers.bidding": bidding})
    whole = scenarios.run(scenario, trades=True)
    simulations.append(scenarios.Simulation(scenario, trades=True))
    result = simulations[0].finish()
    assert (whole.summary["engine"], result.summary["engine"]) == ("compiled", "book")
    assert_frame_equal(result.trades, whole.trades, check_exact=True)
