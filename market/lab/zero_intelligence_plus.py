"""Cliff's (1997) ZIP trader."""

from market.lab.trader import Shout, Trader, Turn
from market.orders import BUY

# Each trader draws these once, uniformly. The ranges are those of Cliff's own program.
_FIRST_MARGIN = 0.05, 0.35
_LEARNING_RATE = 0.1, 0.5
_MOMENTUM = 0.0, 0.1
# A target overshoots the price heard by up to 5% of it, and by up to 5 cents more. Cliff's markets
# clear at 2 dollars, so here the cents are 2.5% of the price, and the unit of money is immaterial.
_RELATIVE, _ABSOLUTE = 0.05, 0.025


class ZeroIntelligencePlus(Trader):
    """Shouts its value or cost with a margin, which it adapts to every shout that it hears.

    It shouts at every turn until it has traded, whether or not it can better the quotes.
    """

    price: float | None = None
    """What it would shout now."""

    def shout(self, turn: Turn) -> float:
        """Its present price."""
        return self._begin(turn) if self.price is None else self.price

    def hear(self, shout: Shout, turn: Turn) -> None:
        """Move its price towards one that would have done better."""
        price = self._begin(turn) if self.price is None else self.price
        greedier = -1 if turn.side is BUY else 1
        beyond = greedier * (price - shout.price)
        if shout.accepted and beyond <= 0:
            # It would have traded at this price too, so it could have asked for more.
            self._adapt(price, shout.price, greedier, turn)
        elif shout.active and beyond >= 0 and shout.accepted != (shout.side is turn.side):
            # A rival took a shout that it would have refused, or offered more than it and failed.
            self._adapt(price, shout.price, -greedier, turn)

    def _begin(self, turn: Turn) -> float:
        margin = turn.rng.uniform(*_FIRST_MARGIN)
        self.learning_rate = turn.rng.uniform(*_LEARNING_RATE)
        self.momentum = turn.rng.uniform(*_MOMENTUM)
        self.change = 0.0
        self.price = turn.value * (1 - margin if turn.side is BUY else 1 + margin)
        return self.price

    def _adapt(self, price: float, heard: float, direction: int, turn: Turn) -> None:
        """Widrow and Hoff's rule with momentum, towards a target just past the price heard."""
        unit = heard or turn.value or turn.high  # A price of 0 gives no scale to leave it by.
        overshoot = _RELATIVE * heard * turn.rng.random() + _ABSOLUTE * unit * turn.rng.random()
        step = self.learning_rate * (heard + direction * overshoot - price)
        self.change = self.momentum * self.change + (1 - self.momentum) * step
        moved = max(price + self.change, 0.0)
        if moved < turn.value if turn.side is BUY else moved > turn.value:
            self.price = moved
