"""Kernels on rounds larger than the property kit's, and the cache of compiled code."""

import os
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest

from market import OrderBook, Rounds
from market.rules import RULES
from tests.cities import WITH_KERNELS


def trades_on_a_book(name, orders, is_bid, limit):
    book, trades = OrderBook(name), []
    for id in orders:
        trades += book.limit(id, "buy" if is_bid[id] else "sell", limit[id])
    trades += book.clear()
    book.check_invariants()
    return trades


@pytest.mark.parametrize("name", WITH_KERNELS)
@pytest.mark.parametrize("bid_share", [0.005, 0.05, 0.5, 0.95])
@pytest.mark.parametrize("ticks", [4, 10_000])
def test_a_kernel_makes_the_books_trades_in_large_rounds(name, bid_share, ticks):
    rng, starts = np.random.default_rng(0), np.array([0, 2000, 2000, 2070, 2700])
    is_bid, limit = rng.random(2700) < bid_share, rng.integers(0, ticks, 2700).astype(float)
    expected = []
    for orders in np.split(np.arange(2700), starts[1:-1]):
        expected += trades_on_a_book(name, orders.tolist(), is_bid, limit)
    fills = RULES[name]().kernel(Rounds(starts, is_bid, limit))
    assert expected
    made = list(zip(*fills, strict=True))
    assert made == [(t.bid_id, t.ask_id, t.price, t.seller_price) for t in expected]


@pytest.mark.parametrize("name", WITH_KERNELS)
def test_a_kernel_ranks_prices_of_any_size_and_both_zeros_as_the_book_does(name):
    rng = np.random.default_rng(0)
    prices = [0.0, -0.0, 5e-324, 1.0, np.nextafter(1.0, 2), 1e150]
    for _ in range(50):
        is_bid, limit = rng.random(12) < 0.4, rng.choice(prices, 12)
        expected = trades_on_a_book(name, range(12), is_bid, limit)
        fills = RULES[name]().kernel(Rounds(np.array([0, 12]), is_bid, limit))
        assert list(zip(*fills[:2], strict=True)) == [(t.bid_id, t.ask_id) for t in expected]


@pytest.mark.parametrize("name", ["cda", "cda-resting"])
@pytest.mark.parametrize("bid_share", [0.1, 0.5])
@pytest.mark.long
def test_a_round_sees_nothing_of_its_neighbours_however_the_arrays_lie(name, bid_share):
    rng, kernel = np.random.default_rng(0), RULES[name]().kernel
    starts = 5 + rng.integers(0, 20, 300).cumsum()  # Orders before and after belong to no round.
    orders = starts[-1] + 9
    is_bid, limit = rng.random(orders) < bid_share, rng.integers(0, 5, orders).astype(float)
    expected = []
    for start, end in pairwise(starts):
        alone = kernel(Rounds(np.array([0, end - start]), is_bid[start:end], limit[start:end]))
        expected += zip(alone.bid + start, alone.ask + start, alone.price, strict=True)
    assert expected
    for flags in is_bid, is_bid.astype(int).repeat(2)[::2]:
        assert list(zip(*kernel(Rounds(starts, flags, limit))[:3], strict=True)) == expected


@pytest.mark.long
def test_the_cache_notices_an_edit_to_a_helper_in_another_file(tmp_path):
    (tmp_path / "loop.py").write_text(
        "from market.numerics.compiling import compiled\nfrom formula import factor\n\n"
        "@compiled\ndef scaled(x):\n    return factor() * x"
    )
    command = [sys.executable, "-B", "-c", "import loop; print(loop.scaled(10))"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for factor in (2, 3):
        (tmp_path / "formula.py").write_text(f"def factor():\n    return {factor}")
        assert int(subprocess.check_output(command, cwd=tmp_path, env=environment)) == 10 * factor
    assert len(list((tmp_path / "cache").rglob("*.nbi"))) == 2
