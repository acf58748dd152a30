"""The cost of a request as the book deepens."""

import random
from math import log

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


def measure():
    times = side_by_side({depth: busy_book(depth) for depth in DEPTHS})
    for depth, time in times.items():
        growth, allowed = time / times[DEPTHS[0]], log(depth) / log(DEPTHS[0])
        cost = f"{1e6 * time / (4 * CYCLES):.2f} µs a request"
        print(f"{depth:,} resting: {cost}, {growth:.2f} times the first (logarithm: {allowed:.2f})")
