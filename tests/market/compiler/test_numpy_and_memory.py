"""NumPy, draws, memory, stars and records, each bit for bit and type for type as on the book.

Each rule keeps all that it works out in a list on `self`, which is then compared as text.
"""

import pickle
import statistics
from collections import Counter, defaultdict, deque
from copy import deepcopy
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pytest

import scenarios
from market import Rule, Side, weighted_price
from tests.benchmarks import economists_rules
from tests.market.compiler.comparing import verdict

GRID = np.array([0.5, 2.0, 4.0, 7.5])


@dataclass
class Noting(Rule):
    seen: list = field(default_factory=list)


class Sums(Noting):
    def on_clear(self, book):
        prices = np.array([order.price for order in [*book.bids, *book.asks]])
        long = np.repeat(prices, 11) / 7  # Beyond one block of NumPy's sum.
        self.seen += [long.sum(), np.sum(long[::-3]), np.sum(prices > 4), (prices[:0] > 1).sum()]
        if prices.size:
            self.seen += [
                np.mean(long),
                np.median(prices),
                *np.cumsum(np.clip(prices, 1, 5.5))[-2:],
            ]
            self.seen.append(np.searchsorted(np.sort(prices), 3, side="right"))


class Statistics(Noting):
    def on_clear(self, book):
        prices, groups = [bid.price for bid in book.bids], [bid.group for bid in book.bids]
        if len(prices) > 1:
            self.seen += [
                np.std(prices),
                np.var(groups, ddof=1),
                np.average(prices, weights=groups),
            ]
            self.seen += [np.quantile(groups, 0.3), np.quantile(groups, 1), np.median(groups)]
            self.seen += [*np.percentile(prices, [10, 77.7]), statistics.median(groups)]
            self.seen += [np.argmax(groups), np.min(groups), np.count_nonzero(prices)]
            self.seen += [np.any(prices), np.all(prices), *np.argsort(groups, kind="stable")]


class Arrays(Noting):
    def __init__(self):
        super().__init__()
        self.counts, self.mean = np.zeros(5, dtype=int), np.ones(4)

    def on_clear(self, book):
        prices = np.asarray([ask.price for ask in book.asks], dtype=float)
        view = prices[1:]
        view *= 1.1
        prices[(prices > 6) | ~(prices > 1)] = 3
        for ask in book.asks:
            self.counts[ask.group] += 1
        self.mean = 0.9 * self.mean + GRID * book.now
        self.seen.extend(np.concatenate([np.where(prices < 3, 1, prices), np.diff(GRID) ** 2]))
        self.seen.extend(np.round(np.sqrt(prices), 1).tolist())
        self.seen.extend(np.unique(prices.astype(int) // 2)[::-1])
        self.seen += [*np.linspace(0.1, book.now, 4), *np.arange(0.3, book.now, 3.1), *np.arange(2)]
        self.seen += [np.maximum(book.now, 3), round(self.mean[0], 2), self.mean[1] ** 0.3]
        self.seen += [
            self.mean[2] ** (self.counts[1] % 5),
            self.counts[2] ** GRID[0],
            0.9 ** self.mean[3],
        ]


class Draws(Noting):
    def on_clear(self, book):
        rng, count = book.rng, len(book.bids) + 2
        self.seen += [rng.normal(1, 2), rng.exponential(), rng.lognormal(sigma=0.5), rng.beta(2, 3)]
        self.seen += [rng.gamma(0.5, 2), rng.triangular(0, 1, 3), rng.gumbel(), rng.pareto(3)]
        self.seen += [rng.poisson(count), rng.binomial(9 * count, 0.4), rng.geometric(0.2)]
        self.seen += [*rng.standard_normal(2), *rng.uniform(1, 2, size=2), *rng.poisson(2, 2)]


class Choices(Noting):
    def on_clear(self, book):
        rng, count = book.rng, len(book.bids) + 2
        chances = np.arange(1, count + 1) / (count * (count + 1) / 2)
        self.seen += [rng.choice(count), rng.choice([1, 2.5]), rng.choice(count, p=chances)]
        self.seen += [*rng.choice(count, 3), *rng.choice(count, count - 1, replace=False)]
        self.seen += [*rng.choice(chances, size=count - 1, replace=False, p=chances)]
        self.seen += [*rng.integers(1, 4, 2, endpoint=True), *rng.permutation([1, 2, 3])]
        self.seen += [*rng.dirichlet([2, 0.5, count]), *rng.multinomial(count, [0.5, 0.125, 0.375])]
        self.seen += [*np.argsort(rng.random(count))]
        self.seen += [rng.rayleigh(2), rng.standard_gamma(3), rng.laplace(), rng.standard_t(3)]


@dataclass
class Totals:
    orders: int = 0


class Memory(Noting):
    def __init__(self):
        super().__init__()
        self.recent, self.last, self.totals = deque([1], maxlen=3), [], Totals()
        self.volume, self.sides, self.groups = defaultdict(float), {"buy": 0, "sell": 0}, Counter()

    def on_order(self, book, order):
        self.recent.append(order.price if order.side is Side.BUY else order.group)
        self.volume[order.group] += order.price
        self.sides[order.side] += 1
        self.groups[order.group] += self.groups[9] + 1
        self.totals.orders += 1

    def on_clear(self, book):
        prices = [ask.price for ask in book.asks]
        self.seen.append(sum(self.recent) + self.volume.pop(2, 0) + len(self.last))
        self.seen.extend(value for group, value in self.volume.items() if group in self.groups)
        del self.seen[:-40]
        self.last = prices


class Pair(NamedTuple):
    bid: object
    ask: object
    share: float = 0.25

    @property
    def price(self):
        return weighted_price(self.bid.price, self.ask.price, self.share)


@dataclass(order=True)
class Rank:
    group: int
    value: float

    def scaled(self, by):
        return self.value * by


class StarsAndRecords(Noting):
    def on_clear(self, book):
        pairs = [Pair(*each) for each in zip(book.bids, book.asks, strict=False)]
        if pairs := [pair for pair in pairs if pair.bid.price >= pair.ask.price]:
            first, *others = pairs
            bids, _, shares = zip(*pairs, strict=True)
            best = max(Rank(bid.group, value=bid.price) for bid in bids)
            same, other = (each for each in (best, Rank(0, 0)))
            same.value += other.value + first.price
            self.seen += [len(others), best.scaled(2), max(*shares, 0)]
            groups = defaultdict(list)
            for bid in bids:
                groups[bid.group].append(bid)
            self.seen.append(Rank(len(groups[1]), len(groups)).scaled(3))
            book.trade(*first[:2], first.price)


QUICK = Memory, economists_rules.MedianPrice, economists_rules.TradeReduction
SLOW = Sums, Statistics, Arrays, Draws, Choices, StarsAndRecords
SLOW += tuple(rule for rule in economists_rules.RULES if rule not in QUICK)


@pytest.mark.parametrize(
    "rule", [*(pytest.param(r, marks=pytest.mark.versions) for r in QUICK), *SLOW]
)
@pytest.mark.long
def test_it_compiles_and_does_as_on_the_book(rule):
    assert verdict(rule()) == "compiles"


class Remembers(Noting):
    """Its list outgrows its room several times."""

    def on_order(self, book, order):
        self.seen += [order.price] * 2

    def on_clear(self, book):
        while (bid := book.best_bid) and (ask := book.best_ask) and bid.price >= ask.price:
            share = (self.seen[len(self.seen) // 3] + len(self.seen) / 7) % 1
            book.trade(bid, ask, weighted_price(bid.price, ask.price, share))


@pytest.mark.parametrize("clock", ["stepped", pytest.param("continuous", marks=pytest.mark.long)])
@pytest.mark.long
def test_memory_grows_in_a_city_and_goes_with_its_copies(clock, monkeypatch):
    monkeypatch.setattr("market.compiler.state._SPARE", 0)
    keys = {"city.size": 3, "buyers.arrivals": 70, "run.steps": 40, "run.burn_in": 1}
    keys |= {"market.rule": Remembers(), "run.clock": clock}
    run = scenarios.Simulation(scenarios.load("baseline", keys))
    run.advance(20)
    results = [each.finish() for each in (deepcopy(run), pickle.loads(pickle.dumps(run)), run)]
    expected = scenarios.run(scenarios.load("baseline", keys | {"run.engine": "book"})).summary
    for result in results:
        assert result.summary["engine"] == "compiled"
        assert result.summary["mean_price"] == expected["mean_price"]
