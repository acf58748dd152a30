"""The cost of a request as the book deepens, with every order at a price of its own."""

import bisect
import random
from functools import partial
from itertools import count
from unittest.mock import patch

from sortedcontainers import sortedlist

from market import OrderBook
from tests.benchmarks.timing import side_by_side

DEPTHS = (1_000, 10_000, 100_000, 1_000_000)
CYCLES = 10_000


def busy_book(depth):
    """Work that keeps the depth: cancel a random order, take the best ask, and replace both."""
    rng, book = random.Random(0), OrderBook("cda-resting")

    def place(id):
        book.limit(id, *(("sell", 2 + rng.random()) if id % 2 else ("buy", rng.random())))

    def work():
        for _ in range(CYCLES):
            book.cancel(id := rng.randrange(depth))
            place(id)
            (trade,) = book.limit("taker", "buy", 4.0)
            place(trade.ask_id)

    for id in range(depth):
        place(id)
    return work


def comparisons(work):
    """The steps of all the binary searches in `work`, which no cache makes quicker or slower."""
    steps = count()

    def counted(price):
        next(steps)
        return price

    searches = ("bisect_left", "bisect_right", "insort")
    with patch.multiple(
        sortedlist, **{n: partial(getattr(bisect, n), key=counted) for n in searches}
    ):
        work()
    return next(steps)


def measure():
    works = {depth: busy_book(depth) for depth in DEPTHS}
    for depth, time in side_by_side(works).items():
        micros, steps = (each / (4 * CYCLES) for each in (1e6 * time, comparisons(works[depth])))
        print(f"{depth:,} resting: {micros:.1f} µs and {steps:.1f} comparisons a request")
