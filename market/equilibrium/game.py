"""One round as a game: who plays, and what the rule gives them. The rule is a black box."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from market.equilibrium.batches import clear_rounds
from market.equilibrium.distribution import Distribution
from market.numerics.arrays import Flags, Floats, Ints
from market.orders import BUY, SELL, Side
from market.rounds import Fills, Rounds
from market.rule import Rule

Profile = Mapping[Side, Callable[[Floats], Floats]]
"""For each side, the limit that goes with each value."""

# Enough to hide the cost of a call, and few enough to stay in the processor's cache.
_ORDERS_AT_ONCE = 1 << 17
# Gains that differ by less than this share of the prices differ only by rounding.
ROUNDING = 1e-12


class Payoffs(NamedTuple):
    """What each limit brings a trader, whatever its value."""

    side: Side
    limits: Floats
    """Distinct, and rising."""
    chance: Floats
    """Of trading."""
    payment: Floats
    """What a buyer expects to pay, or a seller to receive."""

    def gains(self, values: Floats) -> Floats:
        """The expected gain: a row for each value, and a column for each limit."""
        gain = values[:, None] * self.chance - self.payment
        return gain if self.side is BUY else -gain

    def position(self, limits: Floats) -> Ints:
        """The columns of limits that were among those tried."""
        return np.searchsorted(self.limits, limits)


class Surplus(NamedTuple):
    """Means over rounds."""

    buyers: float
    sellers: float
    auctioneer: float
    greatest: float

    @property
    def realised(self) -> float:
        """All that the trades gained."""
        return self.buyers + self.sellers + self.auctioneer


@dataclass(frozen=True)
class Market:
    """Traders draw their values independently, and arrive in random order at an empty book."""

    rule: Rule
    counts: Mapping[Side, int]
    laws: Mapping[Side, Distribution]
    ceiling: float = np.inf
    """The highest limit that anyone may send."""


class Game:
    """Plays a market's round many times. `cleared` is told of each batch of rounds."""

    def __init__(
        self, market: Market, rng: np.random.Generator, cleared: Callable[[int], object]
    ) -> None:
        self.rule, self.counts, self.laws = market.rule, market.counts, market.laws
        self.ceiling, self.cleared = market.ceiling, cleared
        self.size = sum(self.counts.values())
        self.columns = {BUY: slice(0, self.counts[BUY]), SELL: slice(self.counts[BUY], None)}
        self.rng, self._rule_rng = rng.spawn(2)

    def allowed(self, *limits: Floats) -> Floats:
        """The limits as `payoffs` takes them: distinct, rising, and from 0 to the ceiling."""
        return np.unique(np.concatenate(limits).clip(0.0, self.ceiling))

    def payoffs(self, side: Side, limits: Floats, others: Profile, draws: int) -> Payoffs:
        """Clear the same `draws` rounds of the others with each of one trader's `limits`."""
        trades, paid = np.zeros(len(limits)), np.zeros(len(limits))
        for values, arrival in self._draws(draws, len(limits)):
            sent, is_bid = self._in_order(self._limits(values, others), arrival)
            # Each draw is repeated in a row, so that the processor learns the rule's branches.
            limit, is_bid = sent.repeat(len(limits), axis=0), is_bid.repeat(len(limits), axis=0)
            own = (arrival == self.columns[side].start).repeat(len(limits), axis=0)
            limit[own] = np.tile(limits, len(values))
            fills = self._clear(is_bid, limit, len(limits))
            order, price = fills[::2] if side is BUY else fills[1::2]
            mine = np.flatnonzero(own.ravel()[order])
            which = order[mine] // self.size % len(limits)
            trades += np.bincount(which, minlength=len(limits))
            paid += np.bincount(which, price[mine], len(limits))
        return Payoffs(side, limits, trades / draws, paid / draws)

    def chances(self, side: Side, limits: Floats, others: Profile, draws: int) -> Floats:
        """Of trading, for limits in any order."""
        payoffs = self.payoffs(side, np.unique(limits), others, draws)
        return payoffs.chance[payoffs.position(limits)]

    def surplus(self, profile: Profile, draws: int) -> Surplus:
        """Who gains what, by the traders' true values."""
        totals, pairs = np.zeros(4), min(self.counts.values())
        for values, arrival in self._draws(draws, 1):
            falling = -np.sort(-values[:, self.columns[BUY]])[:, :pairs]
            rising = np.sort(values[:, self.columns[SELL]])[:, :pairs]
            sent, is_bid = self._in_order(self._limits(values, profile), arrival)
            bid, ask, paid, received = self._clear(is_bid, sent, 1)
            true = self._in_order(values, arrival)[0].ravel()
            possible = np.maximum(falling - rising, 0)
            gains = true[bid] - paid, received - true[ask], paid - received, possible
            totals += [each.sum() for each in gains]
        return Surplus(*(totals / draws).tolist())

    def _draws(self, draws: int, rounds_each: int) -> Iterator[tuple[Floats, Ints]]:
        """Part by part: each trader's value, buyers first, and who is at each place in the queue.

        Sobol's points are balanced only in a power of 2, so `draws` must be one.
        """
        from scipy.stats.qmc import Sobol

        sequence = Sobol(2 * self.size, seed=self.rng)
        fitting = max(_ORDERS_AT_ONCE // (rounds_each * self.size), 1)
        step = min(1 << fitting.bit_length() - 1, draws)
        for _ in range(draws // step):
            ranks, times = np.hsplit(sequence.random(step), 2)
            values = [self.laws[side].at(ranks[:, self.columns[side]]) for side in (BUY, SELL)]
            yield np.hstack(values), times.argsort(axis=1)

    def _limits(self, values: Floats, profile: Profile) -> Floats:
        return np.hstack([profile[side](values[:, self.columns[side]]) for side in (BUY, SELL)])

    def _in_order(self, by_trader: Floats, arrival: Ints) -> tuple[Floats, Flags]:
        return np.take_along_axis(by_trader, arrival, axis=1), arrival < self.counts[BUY]

    def _clear(self, is_bid: Flags, limit: Floats, repeats: int) -> Fills:
        rounds = Rounds(np.arange(len(limit) + 1) * self.size, is_bid.ravel(), limit.ravel())
        fills = clear_rounds(self.rule, rounds, self._rule_rng, repeats)
        self.cleared(len(limit))
        return fills
