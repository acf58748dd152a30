"""Making up order flows that are hard on a rule.

Uniform prices almost never tie, meet or round badly. So each flow takes its limits from one short
list of awkward prices. In every list of options the plainest comes first: Hypothesis shrinks to it.
"""

from collections.abc import Sequence
from math import inf, nextafter
from random import Random

from market.flow import Request
from market.orders import Action

# The largest leaves room to add prices up, so that (bid + ask) / 2 is not blamed for overflow.
_EXTREMES = (1.0, 0.0, 5e-324, 1.5e-323, 2.2250738585072014e-308, 1e-9, 2.0**53, 1e16 + 2, 1e300)
_DECIMALS = (0.1, 0.2, 0.3, 0.1 + 0.2, 0.7, 1.1, 1 / 3, 41.86, 99.99, 249_999.99)
QUANTITIES = ((1,), (1,), (1, 1, 2, 3), (1, 2, 3, 5, 10, 100))
LIMITS: tuple[Action, ...] = ("limit",) * 6
_ACTIONS: tuple[tuple[Action, ...], ...] = (
    LIMITS,
    (*LIMITS, "clear"),
    (*LIMITS, "cancel", "cancel", "clear"),
    (*LIMITS, "amend", "amend", "amend", "amend"),
    (*LIMITS, "cancel", "amend", "amend", "market", "market", "clear"),
)


def awkward_prices(chance: Random) -> list[float]:
    """The limits that one flow draws on."""
    choose = chance.choice
    kind = choose(("whole", "whole", "whole", "decimal", "adjacent", "extreme", "any", "any"))
    if kind == "whole":
        lowest = choose((1, 0, 98))
        return [float(lowest + tick) for tick in range(choose((3, 1, 2, 5, 9, 30)))]
    if kind == "decimal":
        return [choose(_DECIMALS) for _ in range(4)]
    if kind == "extreme":
        return [choose(_EXTREMES) for _ in range(4)]
    if kind == "adjacent":
        price = choose(_DECIMALS + _EXTREMES)
        return [price, nextafter(price, inf), nextafter(nextafter(price, inf), inf)]
    seeded, scale = seeded_from(chance), choose((200.0, 1.0, 1e6))
    return [seeded.uniform(0, scale) for _ in range(choose((2, 4, 12, 60)))]


def seeded_from(chance: Random) -> Random:
    """A generator for many draws, at the cost of three."""
    # Hypothesis mixes constants from whatever is imported into wide ranges, but not narrow ones.
    return Random(bytes(chance.choice(range(64)) for _ in range(3)))


class Composer:
    """Writes one flow, in a style that is chosen once."""

    def __init__(self, chance: Random, *, limits_only: bool = False) -> None:
        self.choose = choose = chance.choice
        self.actions: Sequence[Action] = LIMITS if limits_only else choose(_ACTIONS)
        self.prices = awkward_prices(chance)
        self.quantities: Sequence[int] = choose(QUANTITIES)
        self.pause = choose((1.0, 0.0, 0.25))
        # Ids may rise or fall, so that neither passes for the order of arrival.
        self.first_id, self.id_step = choose(((1, 1), (999, -1)))
        self.flow: list[Request] = []
        self.placed: list[Request] = []
        self.recent = 0
        """Only so many of the latest orders are cancelled or amended; 0 for any."""

    def add(self, bids: Sequence[float], asks: Sequence[float], side: str | None = None) -> None:
        """Add one request, with any new limit taken from `bids` or from `asks`."""
        choose, time = self.choose, len(self.flow) * self.pause
        action = choose(self.actions) if self.actions is not LIMITS else "limit"
        if action == "clear":
            request = Request(time, action)
        elif action in ("cancel", "amend") and self.placed:
            target = choose(self.placed[-self.recent :])
            request = Request(time, action, target.id)
            if action == "amend":
                change = choose(("price", "quantity", "both"))
                if change != "quantity":
                    request = request._replace(price=choose(bids if target.side == "buy" else asks))
                if change != "price":
                    request = request._replace(quantity=choose((1, 2, 4)))
        else:
            side = side or choose(("sell", "buy"))
            id = f"{side[0]}{self.first_id + self.id_step * len(self.placed)}"
            request = Request(time, "market", id, side, None, choose(self.quantities))
            if action != "market":
                price = choose(bids if side == "buy" else asks)
                request = request._replace(action="limit", price=price)
            self.placed.append(request)
        self.flow.append(request)
