"""Rules as an economist might write them, with no thought for what compiles. Model-written.

`python -m tests.benchmarks.economists_rules` says which compile, and do as they do on the book.
"""

import math
import statistics
from collections import Counter, defaultdict, deque, namedtuple
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from market import Rule, Side, weighted_price


def crossing(book):
    return [(b, a) for b, a in zip(book.bids, book.asks, strict=False) if b.price >= a.price]


class SecondPrice(Rule):
    def on_clear(self, book):
        while book.bids and book.asks:
            winner, *losers = book.bids
            ask = book.best_ask
            if winner.price < ask.price:
                break
            book.trade(winner, ask, max(ask.price, losers[0].price if losers else 0))


class TradeReduction(Rule):
    def on_clear(self, book):
        if pairs := crossing(book):
            *kept, (last_bid, last_ask) = pairs
            for pair in kept:
                book.trade(*pair, last_bid.price, last_ask.price)


class MedianPrice(Rule):
    def on_clear(self, book):
        prices = [order.price for order in [*book.bids, *book.asks]]
        if not prices:
            return
        median = np.median(prices)
        for bid, ask in crossing(book):
            book.trade(bid, ask, float(np.clip(median, ask.price, bid.price)))


class VectorCall(Rule):
    def on_clear(self, book):
        bids, asks = book.bids, book.asks
        demand = np.repeat([b.price for b in bids], [b.quantity for b in bids])
        supply = np.repeat([a.price for a in asks], [a.quantity for a in asks])
        n = min(len(demand), len(supply))
        k = int(np.sum(demand[:n] >= supply[:n]))
        for i in range(k):
            book.trade(bids[i], asks[i], (demand[k - 1] + supply[k - 1]) / 2)


class Walrasian(Rule):
    def on_clear(self, book):
        if not book.bids or not book.asks:
            return
        bids = np.sort([b.price for b in book.bids])
        asks = np.array([a.price for a in book.asks])
        grid = np.unique(np.concatenate([bids, asks]))
        demand = len(bids) - np.searchsorted(bids, grid, side="left")
        volume = np.minimum(demand, np.searchsorted(asks, grid, side="right"))
        price = grid[volume == volume.max()].mean()
        for bid, ask in zip(book.bids, book.asks, strict=False):
            if ask.price <= price <= bid.price:
                book.trade(bid, ask, price)


class SurplusShare(Rule):
    def on_clear(self, book):
        pairs = crossing(book)
        if not pairs:
            return
        buyers, sellers = zip(*pairs, strict=True)
        gains = np.array([b.price for b in buyers]) - np.array([s.price for s in sellers])
        shares = np.cumsum(gains) / (gains.sum() + 1e-9)
        for bid, ask, share in zip(buyers, sellers, shares, strict=True):
            book.trade(bid, ask, weighted_price(bid.price, ask.price, share))


class TrimOutliers(Rule):
    def on_clear(self, book):
        bids = np.array([b.price for b in book.bids])
        if bids.size < 2:
            return
        cap = min(bids.mean() + 2 * bids.std(), np.percentile(bids, 90))
        for bid in book.bids:
            if bid.price <= cap and (ask := book.best_ask) and ask.price <= bid.price:
                book.trade(bid, ask, ask.price)


class MovingAverage(Rule):
    def __init__(self, window=10):
        super().__init__()
        self.recent = deque(maxlen=window)

    def on_clear(self, book):
        for bid, ask in crossing(book):
            anchor = np.mean(self.recent) if self.recent else (bid.price + ask.price) / 2
            price = min(max(anchor, ask.price), bid.price)
            book.trade(bid, ask, price)
            self.recent.append(price)


@dataclass
class PriceBand(Rule):
    width: float = 0.5
    history: list = field(default_factory=list)

    def on_clear(self, book):
        last = self.history[-20:]
        ceiling = (1 + self.width) * sum(last) / len(last) + 1 if last else math.inf
        for bid, ask in crossing(book):
            if ask.price <= ceiling:
                price = min(weighted_price(bid.price, ask.price, self.seller_power), ceiling)
                book.trade(bid, ask, price)
                self.history.append(price)


class TakeTurns(Rule):
    def __init__(self):
        super().__init__()
        self.served = defaultdict(int)

    def on_clear(self, book):
        for bid in sorted(book.bids, key=lambda b: (self.served[b.group], -b.price)):
            if (ask := book.best_ask) and ask.price <= bid.price:
                book.trade(bid, ask, ask.price)
                self.served[bid.group] += 1


class ClassReference(Rule):
    def __init__(self):
        super().__init__()
        self.paid = {}

    def on_order(self, book, order):
        bid, ask = (order, book.best_ask) if order.side is Side.BUY else (book.best_bid, order)
        if bid and ask and bid.price >= ask.price:
            usual = sum(self.paid.values()) / len(self.paid) if self.paid else ask.price
            price = min(bid.price, max(ask.price, self.paid.get(bid.group, usual)))
            book.trade(bid, ask, price)
            self.paid[bid.group] = 0.9 * price + 0.1 * bid.price


class Imbalance(Rule):
    def __init__(self):
        super().__init__()
        self.seen = {"buy": 1, "sell": 1}

    def on_order(self, book, order):
        self.seen[order.side] += order.quantity

    def on_clear(self, book):
        power = self.seen["buy"] / (self.seen["buy"] + self.seen["sell"])
        for bid, ask in crossing(book):
            book.trade(bid, ask, weighted_price(bid.price, ask.price, power))


class NoisyPrice(Rule):
    def on_clear(self, book):
        for bid, ask in crossing(book):
            price = book.rng.normal((bid.price + ask.price) / 2, 0.1 * (bid.price - ask.price))
            book.trade(bid, ask, np.clip(price, ask.price, bid.price))


class NashBargaining(Rule):
    def on_clear(self, book):
        for bid, ask in crossing(book)[: 1 + book.rng.poisson(3)]:
            if book.rng.binomial(1, 0.9):
                book.trade(bid, ask, weighted_price(bid.price, ask.price, book.rng.beta(2, 5)))


class WeightedLottery(Rule):
    def on_clear(self, book):
        for ask in book.asks:
            able = [b for b in book.bids if b.price >= ask.price]
            if able:
                weights = np.array([1 / b.group for b in able])
                winner = able[book.rng.choice(len(able), p=weights / weights.sum())]
                book.trade(winner, ask, ask.price)


class Viewings(Rule):
    def on_clear(self, book):
        for bid in book.bids:
            asks = book.asks
            if not asks:
                break
            seen = book.rng.choice(len(asks), size=min(3, len(asks)), replace=False)
            best = min((asks[i] for i in seen), key=lambda a: a.price)
            if best.price <= bid.price:
                book.trade(bid, best, best.price)


class Match(NamedTuple):
    gain: float
    bid: object
    ask: object


class GreedySurplus(Rule):
    def on_clear(self, book):
        matches = [Match(b.price - a.price, b, a) for b in book.bids for a in book.asks]
        for match in sorted(matches, key=lambda m: m.gain, reverse=True):
            if match.gain >= 0 and match.bid.quantity and match.ask.quantity:
                book.trade(match.bid, match.ask, match.ask.price)


@dataclass(frozen=True)
class Interval:
    low: float
    high: float

    @property
    def middle(self):
        return (self.low + self.high) / 2


class MiddleOfTheInterval(Rule):
    def on_clear(self, book):
        if pairs := crossing(book):
            prices = Interval(low=pairs[-1][1].price, high=pairs[-1][0].price)
            for bid, ask in pairs:
                book.trade(bid, ask, prices.middle)


@dataclass
class Accounts:
    trades: int = 0
    revenue: float = 0.0


class Rebate(Rule):
    def __init__(self):
        super().__init__()
        self.accounts = Accounts()

    def on_clear(self, book):
        for bid, ask in crossing(book):
            fee = 0 if self.accounts.revenue > self.accounts.trades / 10 else bid.price - ask.price
            book.trade(bid, ask, bid.price if fee else ask.price, ask.price)
            self.accounts.trades += 1
            self.accounts.revenue += fee


Quota = namedtuple("Quota", "group places")


class Quotas(Rule):
    def on_clear(self, book):
        demand = Counter(bid.group for bid in book.bids)
        quotas = [Quota(group, math.ceil(count / 2)) for group, count in demand.items()]
        for group, places in sorted(quotas):
            for bid in [b for b in book.bids if b.group == group][:places]:
                if (ask := book.best_ask) and ask.price <= bid.price:
                    book.trade(bid, ask, statistics.median([bid.price, ask.price]))


RULES = [each for each in Rule.__subclasses__() if each.__module__ == __name__]

if __name__ == "__main__":
    from tests.market.compiler.comparing import verdict

    for rule in RULES:
        print(f"{rule.__name__}: {verdict(rule())}", flush=True)
