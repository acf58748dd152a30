"""Market quality over a flow: spreads, price impact, depth, and how orders are filled."""

from collections import deque
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from math import nan
from typing import NamedTuple

import numpy as np

from market.book import OrderBook
from market.flow import Step
from market.measures.ladder import Ladder
from market.measures.of_rounds import ratio, share
from market.numerics.arrays import Floats
from market.orders import BUY, FILL_OR_KILL, IMMEDIATE_OR_CANCEL, SELL, OrderEvent, Side, Trade

_MOST_READINGS = 1000


class Quotes(NamedTuple):
    bid: float
    ask: float
    depth: int

    @property
    def midpoint(self) -> float:
        """Halfway from the bid to the ask."""
        return self.bid + (self.ask - self.bid) / 2


class History(NamedTuple):
    """Means over spans of time, NaN where there is none. `edges` are times since the start."""

    edges: Floats
    bid: Floats
    ask: Floats
    depth: Floats
    price: Floats


@dataclass(slots=True)
class _Fills:
    """Of one kind of order, in units. `waited` is the sum of the filled units' waits."""

    placed: int = 0
    filled: int = 0
    waited: float = 0.0


class _Entry(NamedTuple):
    turn: int
    time: float
    fills: _Fills


class Quality:
    """Follows a book, in memory that does not grow with the flow. `note` must see every step.

    A sealed book's quotes are those that its last clearing left. Times are in the flow's unit.
    """

    def __init__(self, book: OrderBook, horizon: float, *, expiries: bool) -> None:
        self._book, self._horizon, self._sealed = book, horizon, book.rule.sealed
        self.ladder = Ladder(book, expiries=expiries)
        self.start: float | None = None
        self._now = 0.0
        self._quotes: Quotes | None = None
        self._is_halted = False
        self._last_midpoint = nan
        # Integrals over the time with quotes: of 1, the bid, the ask, the spread and the depth.
        self._quoted = self._bid = self._ask = self._spread = self._depth = 0.0
        self._trades = self._volume = self._signed_volume = 0
        self._turnover = self._effective = self._impact = 0.0
        self._sweep: tuple[float, Side | None, Quotes | None] = (0.0, None, None)
        self._unripe: deque[tuple[float, int, float]] = deque()  # Time, signed units, midpoint.
        self._turn = 0
        self._entries: dict[Hashable, _Entry] = {}
        self._patient, self._immediate, self._of_unknown_age = _Fills(), _Fills(), _Fills()
        self._readings: list[tuple[float, ...]] = [(0.0,) * 7]
        self._between_readings = 0.0
        if expiries and not self._sealed:
            book.watch(self._see_expiry)

    def note(self, step: Step, trades: Sequence[Trade]) -> None:
        """Take in a request that the book has carried out, and its trades."""
        self._pass_time(step[1])
        if step[2] in ("limit", "market", "amend"):
            self._enter(step)
        self.ladder.note(step, trades)
        for trade in trades:
            self._count(trade)
        if step[2] == "clear" or not self._sealed:
            self._read_quotes()
        if len(self._entries) > 2 * len(self._book) + 1000:
            self._entries = {id: each for id, each in self._entries.items() if id in self._book}

    def halt(self, time: float, is_halted: bool) -> None:
        """Trading stops or resumes. Nobody can take a halted book's quotes, so it has none."""
        self._pass_time(time)
        self._is_halted = is_halted

    def figures(self, second: int = 1) -> dict[str, float]:
        """Each measure, NaN where it is undefined. `second` is a second in the flow's unit."""
        last, patient, immediate = self._last_midpoint, self._patient, self._immediate
        unripe = 0.0
        for _, units, then in self._unripe:  # Not `sum`, whose last digit changed in Python 3.12.
            unripe += 2 * units * (last - then)
        impact = self._impact + unripe
        filled = patient.filled + immediate.filled
        return {
            "trades": self._trades,
            "volume": self._volume,
            "trade_price": share(self._turnover, self._volume),
            "quoted_spread": share(self._spread, self._quoted),
            "effective_spread": share(self._effective, self._signed_volume),
            "realised_spread": share(self._effective - impact, self._signed_volume),
            "price_impact": share(impact, self._signed_volume),
            "depth": share(self._depth, self._quoted),
            "time_to_fill": share(patient.waited + immediate.waited, filled) / second,
            "share_filled": share(filled, patient.placed + immediate.placed),
            "immediate_time_to_fill": share(immediate.waited, immediate.filled) / second,
            "immediate_share_filled": share(immediate.filled, immediate.placed),
            "share_of_time_quoted": min(share(self._quoted, self._elapsed), 1.0),
            "share_of_volume_quoted": share(self._signed_volume, self._volume),
        }

    @property
    def share_cut_short(self) -> float:
        """Of the volume that has a price impact, the share whose horizon lies past the end."""
        late = (units for time, units, _ in self._unripe if self._now - time < self._horizon)
        return share(sum(map(abs, late)), self._signed_volume)

    def history(self) -> History:
        """Quotes, depth and volume, stretch by stretch."""
        readings = np.array([*self._readings, self._reading()], float)
        with np.errstate(invalid="ignore"):
            _, quoted, bid, ask, depth, volume, turnover = np.diff(readings, axis=0).T
            means = (ratio(integral, quoted) for integral in (bid, ask, depth))
            return History._make((readings[:, 0], *means, ratio(turnover, volume)))

    @property
    def _elapsed(self) -> float:
        return self._now - (self.start or 0)

    def _reading(self) -> tuple[float, ...]:
        """The running totals as they stand."""
        of_quotes = self._quoted, self._bid, self._ask, self._depth
        return self._elapsed, *of_quotes, self._volume, self._turnover

    def _pass_time(self, time: float) -> None:
        if self.start is None:
            self.start = self._now = time
        if not (span := time - self._now):
            return
        if self._quotes and not self._is_halted:
            bid, ask, depth = self._quotes
            self._quoted += span
            self._bid += span * bid
            self._ask += span * ask
            self._spread += span * (ask - bid)
            self._depth += span * depth
        self._now = time
        while self._unripe and time - self._unripe[0][0] > self._horizon:
            _, units, then = self._unripe.popleft()
            self._impact += 2 * units * (self._last_midpoint - then)
        if self._elapsed - self._readings[-1][0] >= self._between_readings:
            self._readings.append(self._reading())
            if len(self._readings) > _MOST_READINGS:
                self._readings = self._readings[::2]
                self._between_readings = 2 * self._elapsed / _MOST_READINGS

    def _see_expiry(self, event: OrderEvent) -> None:
        if event.expired:
            self._pass_time(event.time)
            self._read_quotes()

    def _read_quotes(self) -> None:
        bid, ask, units = self._book.best_bid, self._book.best_ask, self.ladder.units
        self._quotes = None
        if bid and ask and bid.price <= ask.price:
            depth = units[BUY][bid.price] + units[SELL][ask.price]
            self._quotes = Quotes(bid.price, ask.price, depth)
            self._last_midpoint = self._quotes.midpoint

    def _enter(self, step: Step) -> None:
        row, time, action, id, _, price, quantity, terms = step
        self._turn += 1
        if action != "amend":
            hurried = action == "market" or terms.condition in (IMMEDIATE_OR_CANCEL, FILL_OR_KILL)
            fills = self._immediate if hurried else self._patient
            fills = self._of_unknown_age if isinstance(row, str) else fills
            fills.placed += quantity or 1
            self._entries[id] = _Entry(self._turn, time, fills)
        elif left := self.ladder.left(id):
            entry = self._entries[id]
            entry.fills.placed += max((quantity or left) - left, 0)
            if price is not None and not isinstance(row, str):
                self._entries[id] = entry._replace(turn=self._turn)

    def _count(self, trade: Trade) -> None:
        units, bid, ask = trade.quantity, self._entries[trade.bid_id], self._entries[trade.ask_id]
        self._trades += 1
        self._volume += units
        self._turnover += units * trade.price
        for entry in (bid, ask):
            entry.fills.filled += units
            entry.fills.waited += units * (trade.time - entry.time)
        # A feed gives an order that takes several as a row for each, all at one time.
        if trade.aggressor is None or self._sweep[:2] != (trade.time, trade.aggressor):
            self._sweep = trade.time, trade.aggressor, self._quotes
        if before := self._sweep[2]:
            buys = trade.aggressor is BUY if trade.aggressor else bid.turn > ask.turn
            signed, price = (units, trade.price) if buys else (-units, trade.seller_price)
            self._signed_volume += units
            self._effective += 2 * signed * (price - before.midpoint)
            self._unripe.append((trade.time, signed, before.midpoint))
