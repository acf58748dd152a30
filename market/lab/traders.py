"""The traders who do not learn, and every built-in trader by name."""

from collections.abc import Mapping
from types import MappingProxyType

from market.lab.gjerstad_dickhaut import GjerstadDickhaut
from market.lab.trader import Trader, Turn
from market.lab.zero_intelligence_plus import ZeroIntelligencePlus
from market.orders import BUY


class Truthful(Trader):
    """Shouts its value or cost."""

    def shout(self, turn: Turn) -> float:
        """Its own value."""
        return turn.value


class ZeroIntelligence(Trader):
    """Gode and Sunder's (1993) ZI-C: shouts at random among the prices that make it no loss."""

    def shout(self, turn: Turn) -> float | None:
        """Any price at which it would not lose."""
        if turn.side is BUY:
            low, high = turn.low, min(turn.value, turn.high)
        else:
            low, high = max(turn.value, turn.low), turn.high
        return _uniform(turn, low, high) if low <= high else None


class Unconstrained(Trader):
    """Gode and Sunder's (1993) ZI-U: shouts at random over the whole range, even at a loss."""

    def shout(self, turn: Turn) -> float:
        """Any price at all."""
        return _uniform(turn, turn.low, turn.high)


def _uniform(turn: Turn, low: float, high: float) -> float:
    return min(low + (high - low) * turn.rng.random(), high)  # Rounding could pass `high`.


TRADERS: Mapping[str, type[Trader]] = MappingProxyType(
    {
        "zi-c": ZeroIntelligence,
        "zi-u": Unconstrained,
        "truthful": Truthful,
        "zip": ZeroIntelligencePlus,
        "gd": GjerstadDickhaut,
    }
)
