"""A flow's rounds, gathered for `measures` in memory that does not grow with a round's trades."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from market.book import OrderBook
from market.flow import INFERRED, Step
from market.measures.of_rounds import Round, measure_listed, ratio
from market.numerics.arrays import Floats
from market.orders import BUY, IMMEDIATE_OR_CANCEL, SELL, Side, Trade
from market.times import EXACT_IN_A_FLOAT

_MOST_TRADES, _TRADES_WHEN_MERGED = 20_000, 2_000
_MEANS = ("price", "seller_price", "bid", "ask", "time_on_market")
_NEED_EVERY_VALUE = ("possible_surplus", "efficiency", "buyer_share", "seller_share")


class GatheredRound(NamedTuple):
    round: Round
    scatter: float
    """The sum over units of (p - mean)², which was lost when trades were merged into means."""
    unvalued: set[Side]
    """The sides on which an order took part that names no value."""


class RoundGatherer:
    """`note` must see every step of the book's flow.

    A unit that traded counts at the limit it had then, and one that did not at its limit in the
    clearing. A unit that was withdrawn is no longer demanded or supplied, and does not count.
    """

    def __init__(self, book: OrderBook) -> None:
        self._book, self._sealed = book, book.rule.sealed
        self._begin()

    def _begin(self) -> None:
        self._trades: list[Trade] = []
        self._scatter = 0.0
        self._unvalued: set[Side] = set()
        # Units by limit, with None for a market order's.
        self._units: dict[Side, Counter[float | None]] = {BUY: Counter(), SELL: Counter()}
        # Orders that last no longer than the round: side, limit, units, and whether it is a value.
        self._passing: dict[Hashable, tuple[Side, float | None, int, bool]] = {}

    def note(self, step: Step, trades: Sequence[Trade]) -> GatheredRound | None:
        """Gives the round, if the step has ended it."""
        action, id = step[2:4]
        if action != "clear" and (self._passing or action == "market" or step[7].condition):
            self._follow(step)
        for trade in trades:
            self._count(BUY, trade.bid_id, trade.bid, trade.quantity)
            self._count(SELL, trade.ask_id, trade.ask, trade.quantity)
        self._trades += trades
        if len(self._trades) > _MOST_TRADES:
            self._merge()
        if action == "clear":
            return self._end()
        if self._passing and id not in self._book:
            self._passing.pop(id, None)
        return None

    def _follow(self, step: Step) -> None:
        _, _, action, id, side, price, quantity, terms = step
        if action == "market":
            self._passing[id] = Side(side), None, quantity or 1, False
        elif action == "limit" and terms.condition == IMMEDIATE_OR_CANCEL:
            self._passing[id] = Side(side), price, quantity or 1, terms is not INFERRED
        elif action == "limit":
            self._passing.pop(id, None)
        elif id in self._passing and (order := self._book.get(id)):
            _, limit, _, valued = self._passing.pop(id)
            if limit is not None:
                self._passing[id] = order.side, order.price, order.quantity, valued
            elif action == "cancel" or price is None:  # A price makes it a limit order.
                self._passing[id] = order.side, None, order.quantity, valued

    def _count(self, side: Side, id: Hashable, limit: float | None, units: int) -> None:
        if id in self._passing:
            _, limit, left, valued = self._passing[id]
            self._passing[id] = side, limit, left - units, valued
            self._unvalued |= set() if valued else {side}
        self._units[side][limit] += units

    def _merge(self) -> None:
        """Put means in place of runs of trades, each run of about the same volume."""
        units = np.array([trade.quantity for trade in self._trades], float)
        passed = np.cumsum(units)
        run = np.unique(passed // (passed[-1] / _TRADES_WHEN_MERGED), return_inverse=True)[1]
        values = {
            name: np.array([getattr(t, name) for t in self._trades], float) for name in _MEANS
        }
        volume = np.bincount(run, units)
        means = {name: np.bincount(run, units / volume[run] * values[name]) for name in _MEANS}
        self._scatter += float(np.sum(units * (values["price"] - means["price"][run]) ** 2))
        self._trades = [
            self._trades[0]._replace(quantity=int(total), **dict(zip(_MEANS, row, strict=True)))
            for total, *row in zip(volume, *means.values(), strict=True)
        ]

    def _end(self) -> GatheredRound:
        for id, (side, limit, left, _) in list(self._passing.items()):
            if left and self._sealed:
                self._count(side, id, limit, left)
        beyond = {side: self._units[side].pop(None, 0) for side in (BUY, SELL)}
        bids, asks = (
            [(limit, units) for limit, units in self._units[side].items() if limit is not None]
            + self._book.depth(side)
            for side in (BUY, SELL)
        )
        if any(beyond.values()):  # A market order outbids every limit.
            limits = [limit for limit, _ in bids + asks] or [0.0]
            bids += [(max(limits), beyond[BUY])] * bool(beyond[BUY])
            asks += [(min(limits), beyond[SELL])] * bool(beyond[SELL])
        round = Round(bids, asks, self._trades, self._book.spread)
        gathered = GatheredRound(round, self._scatter, self._unvalued)
        self._begin()
        return gathered


def measure_gathered(rounds: Sequence[GatheredRound]) -> dict[str, Floats]:
    """As `measure_listed`, with NaN for what hangs on a value that no order names."""
    units = sum(units for each in rounds for _, units in (*each.round.bids, *each.round.asks))
    if units >= EXACT_IN_A_FLOAT and len(rounds) > 1:  # Units are summed across rounds.
        apart = [measure_gathered([each]) for each in rounds]
        return {name: np.concatenate([each[name] for each in apart]) for name in apart[0]}
    with np.errstate(over="ignore", invalid="ignore"):
        measures = measure_listed([each.round for each in rounds])
        lost = np.sqrt(ratio(np.array([each.scatter for each in rounds]), measures["volume"]))
        for name, centre, scale in (
            ("smiths_alpha", "equilibrium_price", 100),
            ("price_dispersion", "trade_price", 1),
        ):
            measures[name] = np.hypot(measures[name], scale * ratio(lost, measures[centre]))
    for side, surplus in ((BUY, "buyer_surplus"), (SELL, "seller_surplus")):
        unvalued = np.array([side in each.unvalued for each in rounds], bool)
        for name in (surplus, *_NEED_EVERY_VALUE):
            measures[name][unvalued] = np.nan
    return measures
