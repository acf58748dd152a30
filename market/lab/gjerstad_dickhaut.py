"""Gjerstad and Dickhaut's (1998) trader."""

from collections import deque
from dataclasses import dataclass
from math import inf
from numbers import Integral

import numpy as np

from market.lab.trader import Shout, Trader, Turn
from market.numerics.arrays import Floats
from market.orders import BUY, SELL, Side, as_float

# The paper's M, a price that no buyer pays, as a multiple of the highest that a trader knows of.
_CEILING = 3.0
# Where a trader looks between two prices that it remembers, and how far its belief has moved
# there: by the cubic that is flat at both ends.
_ALONG = np.linspace(0, 1, 17)
_CUBIC = _ALONG**2 * (3 - 2 * _ALONG)


@dataclass(kw_only=True)
class GjerstadDickhaut(Trader):
    """Shouts the price with the greatest expected gain, judged by the fate of recent shouts."""

    memory: int = 5
    """It remembers the shouts that led to this many trades, and those since."""
    pace: float = inf
    """Its wait for a shout is exponential, at a rate of pace x (gain / price) / (time left)."""

    def __post_init__(self) -> None:
        if not isinstance(self.memory, Integral) or self.memory < 1:
            raise ValueError(f"memory must be a whole number, 1 or more, not {self.memory!r}")
        if not as_float(self.pace) > 0:
            raise ValueError(f"pace must be above 0, not {self.pace!r}")
        self.traded: deque[float] = deque(maxlen=int(self.memory))
        # For each of those trades and for the next one, the shouts before it that were not taken.
        self.rejected: deque[dict[Side, list[float]]] = deque(maxlen=int(self.memory) + 1)
        self.rejected.append({BUY: [], SELL: []})

    def hear(self, shout: Shout, turn: Turn) -> None:
        """Remember a shout, and whether it was taken."""
        if shout.accepted:
            if shout.side:
                self._strike_off(shout.side, shout.bid if shout.side is BUY else shout.ask)
            self.traded.append(shout.price)
            self.rejected.append({BUY: [], SELL: []})
        elif shout.side:
            self.rejected[-1][shout.side].append(shout.price)

    def shout(self, turn: Turn) -> float | None:
        """The price with the greatest expected gain, if any gains."""
        price, gain = self.best_shout(turn)
        if gain <= 0:
            return None
        unit = (self.traded[-1] if self.traded else 0) or max(price, turn.value)
        left = turn.rounds - turn.round
        waits = (left / (left + 1)) ** (self.pace * gain / unit)
        return None if waits and turn.rng.random() < waits else price

    def best_shout(self, turn: Turn) -> tuple[float, float]:
        """The price with the greatest expected gain, and that gain."""
        # A buyer is a seller at negative prices.
        sign = -1 if turn.side is BUY else 1
        quotes = [None if each is None else sign * each for each in (turn.best_ask, turn.best_bid)]
        rival, offer = quotes[::sign]
        cost = sign * turn.value
        if rival is not None and rival <= cost and (offer is None or offer <= cost):
            return turn.value, 0.0
        prices, belief = self._beliefs(turn, sign, rival, offer)
        tried = prices[:-1, None] + np.diff(prices)[:, None] * _ALONG
        chance = belief[:-1, None] + np.diff(belief)[:, None] * _CUBIC
        gains = (tried - cost) * chance
        best = gains.argmax()
        return abs(float(tried.flat[best])), float(gains.flat[best])

    def _strike_off(self, side: Side, limit: float | None) -> None:
        """A shout that has now been taken counted as rejected while it rested."""
        for shouts in reversed(self.rejected):
            if limit is not None and limit in shouts[side]:
                shouts[side].remove(limit)
                return

    def _beliefs(
        self, turn: Turn, sign: int, rival: float | None, offer: float | None
    ) -> tuple[Floats, Floats]:
        """Signed prices, rising, and the chance that a shout of each is accepted.

        For an ask a, that is the taken asks and all the bids of a or more, over those and the
        rejected asks of a or less. A trade is one taken ask and one taken bid.
        """
        own, other = (BUY, SELL) if turn.side is BUY else (SELL, BUY)
        favourable, adverse = [*self.traded] * 2, []
        for shouts in self.rejected:
            favourable += shouts[other]
            adverse += shouts[own]
        pro, contra = np.sort(sign * np.array(favourable)), np.sort(sign * np.array(adverse))
        prices = np.union1d(pro, contra)
        above = len(pro) - pro.searchsorted(prices, "left")
        belief = above / (above + contra.searchsorted(prices, "right"))

        known = turn.value, turn.best_bid or 0, turn.best_ask or 0, *favourable, *adverse
        lowest, highest = sorted((0.0, sign * (_CEILING * max(known) or turn.high)))
        # Meeting the other side's quote is sure to trade. Not bettering one's own side's is futile.
        sure = lowest if offer is None else offer
        futile = highest if rival is None else max(rival, sure)
        between = (sure < prices) & (prices < futile)
        return (
            np.concatenate(([sure], prices[between], [futile])),
            np.concatenate(([1.0], belief[between], [0.0])),
        )
