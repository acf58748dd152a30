"""No column that would change the trades is ignored."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scenarios
from market import OrderBook, Request, replay
from market.measures import gathering
from scenarios.readers.order_file import order_file_text

HEADER = "time,action,id,side,price,"


@pytest.fixture
def run(citybook):
    def run(columns, rows, *flags):
        Path("orders.csv").write_text(f"{HEADER}{columns}\n" + "\n".join(rows.split()))
        return citybook("replay", "orders.csv", *flags)

    return run


def units(finished):
    assert finished.code == 0, finished.err
    return [int(line.split(",")[3]) for line in finished.out.split()[1:]]


@pytest.mark.parametrize("name", ["quantity", "Size", "volume", "shares", "OrderQty"])
def test_a_quantity_is_read_under_its_usual_names(run, name):
    assert units(run(name, "1,limit,s,sell,10,500 2,limit,b,buy,10,200")) == [200]


@pytest.mark.parametrize("name", ["lot_size", "Amount", "ttl", "stop_price", "is_post_only"])
def test_a_column_that_may_change_the_trades_is_refused(run, name):
    code, _, err = run(name, "1,limit,s,sell,10,5")
    assert (code, f"column {name}: ignoring it may change the trades" in err) == (2, True)


def test_any_other_column_is_named_once(run):
    finished = run("venue,trader", "1,limit,s,sell,10,X,ann 2,limit,b,buy,10,X,bob")
    assert finished.err == "warning: orders.csv: ignored the columns venue, trader\n"


def test_a_cancel_with_a_quantity_withdraws_so_many(run):
    rows = "1,limit,s,sell,10,500 2,cancel,s,,,100 3,limit,b,buy,10,900"
    assert units(run("quantity", rows)) == [400]


def test_an_order_that_has_expired_does_not_trade(run):
    rows = "1,limit,gone,sell,10,5 1,limit,stays,sell,11,5.5 5,limit,b,buy,11,"
    assert ",b,stays," in run("expiry", rows).out


@pytest.mark.parametrize(
    ("condition", "traded"),
    [("", [2, 1]), ("IOC", [2]), ("fill-or-kill", []), ("Post_Only", [])],
)
def test_a_condition_holds(run, condition, traded):
    rows = f"1,limit,s,sell,10,2, 2,limit,b,buy,10,3,{condition} 3,limit,t,sell,10,1,"
    assert units(run("quantity,tif", rows)) == traded


def test_fill_or_kill_is_refused_under_a_sealed_rule(run):
    code, _, err = run("condition", "1,limit,s,sell,10,fok", "--rule", "call")
    assert (code, "row 2: fill-or-kill needs a continuous rule" in err) == (2, True)


def test_nanoseconds_keep_their_last_digits(run):
    rows = "1700000000000000001,limit,s,sell,10,1 1700000000000000054,limit,b,buy,10,1"
    assert "1700000000000000054,b,s" in run("quantity", rows, "--out", "out").out
    assert pd.read_csv("out/trades.csv")["time_on_market"].tolist() == [53]
    assert "must not run back" in run("quantity", " ".join(rows.split()[::-1])).err


def test_efficiency_is_blank_where_an_order_names_no_value(run):
    run("quantity", "1,limit,s,sell,10,1 2,market,b,buy,,1", "--out", "out")
    [row] = pd.read_csv("out/measures.csv").itertuples()
    assert (row.volume, np.isnan(row.efficiency)) == (1, True)


def test_a_long_file_gives_the_books_trades_and_the_same_measures_in_bounded_memory(
    tmp_path, monkeypatch
):
    rng = np.random.default_rng(0)
    flow = [
        Request(n / 8, "limit", str(n), ("buy", "sell")[side], float(price), int(quantity))
        for n, (side, price, quantity) in enumerate(
            rng.integers((0, 90, 1), (2, 99, 9), (12_000, 3))
        )
    ]
    (path := tmp_path / "orders.csv").write_text(order_file_text(flow))
    whole = scenarios.replay(path)
    assert whole.trades["price"].tolist() == [each.price for each in replay(OrderBook(), flow)]
    monkeypatch.setattr(gathering, "_MOST_TRADES", 2500)
    assert len(whole.trades) > 2 * 2500
    pd.testing.assert_frame_equal(scenarios.replay(path).measures, whole.measures, rtol=1e-9)
