"""What holds in every city, under every rule, on both clocks."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import scenarios
from market.rules import RULES
from scenarios.storage.stored import write_frame
from tests.cities import CLOCKS, WITH_KERNELS, random_cities, run_small, watched

every_clock = pytest.mark.parametrize("clock", CLOCKS)
DETERMINISTIC = [*WITH_KERNELS, "max-volume"]


@every_clock
@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=8)
@given(data=st.data())
@pytest.mark.long
def test_events_and_tables_tell_one_sound_story(rule, clock, data):
    city = data.draw(random_cities(clock)) | {"market.rule": rule}
    result, events = watched(city, trades=True, measures=True)
    _check_lives_of_orders(events, result.trades, city.get("buyers.patience", 0))
    _check_books_balance(result, city["city.dwellings"])


def _check_lives_of_orders(events, trades, patience):
    """Follows each order by its events alone, and holds the tape to the limits then in force."""
    assert [event.time for event in events] == sorted(event.time for event in events)
    bids, asks, seen, tape = {}, {}, set(), trades.itertuples()
    for event in events:
        if event.kind in ("arrival", "listing"):
            id, orders = (event.bid_id, bids) if event.kind == "arrival" else (event.ask_id, asks)
            assert id not in seen
            seen.add(id)
            orders[id] = event
        elif event.kind == "revision":
            assert event.ask_id in asks, "a revision followed a sale"
            asks[event.ask_id] = event._replace(time=asks[event.ask_id].time)
        elif event.kind == "expiry":
            assert event.time == bids.pop(event.bid_id).time + patience
        elif event.kind == "trade":
            bid, ask, row = bids.pop(event.bid_id), asks.pop(event.ask_id), next(tape)
            assert bid.place == ask.place == event.place
            assert ask.price <= row.seller_price <= row.price <= bid.price
            assert (row.bid, row.ask, row.price) == (bid.price, ask.price, event.price)
            assert (row.buyer_class, row.seller_class) == (bid.income_class, ask.income_class)
            assert row.time_on_market == event.time - ask.time
            assert event.time <= bid.time + patience
    assert next(tape, None) is None


def _check_books_balance(result, dwellings):
    steps, trades = result.steps.set_index(["step", "location"]), result.trades
    households = steps.filter(like="households_")
    assert (households.sum(axis=1) == dwellings).all()
    assert (households >= 0).all(axis=None)
    assert np.isfinite(steps[["price", "attractiveness"]]).all(axis=None)
    for k, name in enumerate(households, 1):
        net = (trades["buyer_class"] == k).astype(int) - (trades["seller_class"] == k)
        moved = net.groupby([trades["step"], trades["location"]]).sum()
        change = households[name].groupby("location").diff().dropna()
        assert (change == moved.reindex(change.index, fill_value=0)).all()
    if result.summary["rule"] == "mcafee":
        trades = trades.assign(price=(trades["price"] + trades["seller_price"]) / 2)
    made = trades.groupby(["step", "location"])["price"].agg(["mean", "size"]).reindex(steps.index)
    assert (steps["trades"] == made["size"].fillna(0)).all()
    assert (steps["trades"].to_numpy() == result.measures["volume"]).all()
    expected = made["mean"].groupby("location").ffill()
    start = result.scenario["city"]["initial_price"]
    np.testing.assert_allclose(steps["price"], expected.fillna(start), rtol=1e-12, atol=1e-300)


@every_clock
@settings(max_examples=15)
@given(data=st.data())
def test_asks_follow_the_papers_formula(clock, data):
    city = data.draw(random_cities(clock))
    result, events = watched(city)
    price = result.steps["price"].to_numpy().reshape(result.scenario["run"]["steps"], -1)
    published, listings = np.full(price.shape[1], result.scenario["city"]["initial_price"]), {}
    markup, discount, patience, first_cut = (
        city[f"sellers.{key}"] for key in ("markup", "discount", "patience", "first_cut")
    )
    at_once, first_cut = (1, first_cut) if first_cut else (discount, patience)
    for event in events:
        if event.kind == "publication":
            published = price[round(event.time) - 1]
        elif event.kind == "listing":
            assert event.price == at_once * ((1 + markup) * published[event.place])
            listings[event.ask_id] = event, 0
        elif event.kind == "revision":
            listing, cuts = listings[event.ask_id]
            assert event.time - listing.time == pytest.approx(first_cut + cuts * patience)
            assert event.price == pytest.approx(listing.price * discount ** (cuts + 1))
            listings[event.ask_id] = listing, cuts + 1
        elif event.kind == "trade":
            del listings[event.ask_id]
    for listing, cuts in listings.values():
        next_cut = listing.time + first_cut + cuts * patience
        assert next_cut > len(price) - 1e-9 * (clock == "continuous"), "a cut was missed"


@every_clock
@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=12)
@given(data=st.data())
@pytest.mark.long
def test_book_and_compiled_make_the_same_trades(rule, clock, data):
    city = data.draw(random_cities(clock))
    book, compiled = (
        run_small(city | {"market.rule": rule, "run.engine": engine}, trades=True)
        for engine in ("book", "compiled")
    )
    assert (book.summary["engine"], compiled.summary["engine"]) == ("book", "compiled")
    assert_frame_equal(book.trades, compiled.trades, check_exact=True)
    assert_frame_equal(book.steps, compiled.steps, check_exact=True)


@every_clock
@pytest.mark.parametrize("scaled", ["incomes", "budget_multiple"])
@settings(max_examples=8)
@given(data=st.data(), factor=st.sampled_from([4.0, 1 / 16, 1024.0]))
@pytest.mark.long
def test_scaling_money_scales_prices_and_nothing_else(clock, scaled, data, factor):
    """A power of two scales every float exactly, so the runs can be compared exactly."""
    city = data.draw(random_cities(clock))
    keys = ["lowest_income", "income_step"] if scaled == "incomes" else ["budget_multiple"]
    more = {f"buyers.{key}": factor * city.get(f"buyers.{key}", 1.0) for key in keys}
    plain, rich = run_small(city, trades=True), run_small(city | more, trades=True)
    money = ["price", "seller_price", "bid", "ask"]
    assert_frame_equal(rich.trades[money], factor * plain.trades[money], check_exact=True)
    assert_frame_equal(rich.trades.drop(columns=money), plain.trades.drop(columns=money))
    assert rich.summary["segregation"] == plain.summary["segregation"]


@every_clock
@settings(max_examples=12)
@given(data=st.data(), rule=st.sampled_from(list(RULES)))
@pytest.mark.long
def test_a_seed_repeats_the_run_whatever_is_recorded(clock, data, rule):
    city = data.draw(random_cities(clock)) | {"market.rule": rule}
    plain, (full, _) = run_small(city), watched(city, trades=True, measures=True, orders=True)
    assert plain.summary | {"engine": "book"} == full.summary
    assert_frame_equal(plain.steps, full.steps, check_exact=True)


@every_clock
@pytest.mark.parametrize("rule", DETERMINISTIC)
@settings(max_examples=6)
@given(data=st.data())
@pytest.mark.long
def test_replaying_a_locations_orders_gives_its_trades(tmp_path_factory, rule, clock, data):
    city = data.draw(random_cities(clock)) | {"market.rule": rule, "sellers.listing_rate": 0.4}
    result = run_small(city, trades=True, orders=True)
    file = tmp_path_factory.mktemp("replay") / "orders.csv"
    location = result.orders["location"].mode()[0]
    write_frame(result.orders, file)
    rule = RULES[rule](seller_power=city["market.seller_power"])
    again = scenarios.replay(file, rule, location=location).trades
    made = result.trades[result.trades["location"] == location]
    columns = ["time", "bid_id", "ask_id", "price", "seller_price"]
    assert again[columns].astype(float).to_numpy().tolist() == made[columns].to_numpy().tolist()
