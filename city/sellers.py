"""Supply: when households sell, the least that they take, and what they ask."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, inf, log1p
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from city.learning import Learning
from market.numerics.arrays import Flags, Floats, Ints

WAITING_COST = 0.02


class _ListingFields(NamedTuple):
    new: bool
    """True as they list, and False when a revision is due."""
    ask: Floats
    """The ask so far; for new listings, the market price."""
    market_price: Floats
    age: Floats
    income: Floats
    place: Ints
    markup: float
    discount: float
    rng: np.random.Generator


class Listings(_ListingFields):
    """What sellers know as they set their asks: a value per seller in each array."""

    reserve: Floats = np.zeros(())
    """The least that each will take. It is an attribute, and does not unpack with the fields."""

    def _replace(self, **changes: Any) -> Self:
        changed = super()._replace(**changes)
        changed.reserve = self.reserve
        return changed


Pricing = Callable[[Listings], ArrayLike]


@dataclass(frozen=True)
class Sellers:
    """The terms of supply, as the scenario's table `sellers` gives them."""

    listing_rate: float
    markup: float
    discount: float
    patience: float
    """τ: the time between two cuts."""
    first_cut: float
    pricing: Pricing | None = None
    """A user's function, which sets every ask."""
    reserve: float = 0.0
    """ρ: the median reserve, over the place's starting price."""
    reserve_spread: float = 0.0
    withdraw_after: float = inf
    learning: Learning | None = None
    """How sellers learn their list price. Without it they mark the market price up."""
    waiting_cost: float = WAITING_COST

    def last_ask_over_price(self) -> float:
        """(1+μ)·λ^m, after all the m cuts that come before a withdrawal."""
        cuts = max(0, ceil((self.withdraw_after - self.first_cut) / self.patience))
        return (1 + self.markup) * self.discount**cuts

    def times_to_listing(self, count: int, rng: np.random.Generator) -> Floats:
        """Exponential waits at the rate -ln(1-α), which end in any unit of time with chance α."""
        if self.listing_rate in (0, 1):
            return np.full(count, 0.0 if self.listing_rate else np.inf)
        waits = rng.standard_exponential(count)
        waits /= -log1p(-self.listing_rate)
        return waits

    def reserve_shares(self, count: int, rng: np.random.Generator) -> Floats:
        """ρ·exp(σz): the reserves of so many listings, over their places' starting prices."""
        return self.reserve * np.exp(self.reserve_spread * rng.standard_normal(count))


class SellingTerms(NamedTuple):
    """All that a seller goes by, in the form that compiled loops take."""

    markup: float
    discount: float
    patience: float
    first_cut: float
    withdraw_after: float
    multiples: Floats
    """The list prices that learners choose from, over the market price. Empty if none learns."""
    chances: Floats
    """As `Learners.chances`."""
    price: Floats
    """This and the next two are by place."""
    starting_price: Floats
    is_contested: Flags


def opening_ask(market_price: float, markup: float) -> float:
    """(1+μ)·P."""
    return (1 + markup) * market_price


def revised_ask(ask: float, discount: float) -> float:
    """One more factor λ, so that after m cuts the ask is (1+μ)·P·λ^m."""
    return discount * ask


def cost_of_selling(ask: Floats, reserve: Floats) -> Floats:
    """What surplus is measured from: the reserve or, for a seller who has none, the ask."""
    return np.where(reserve > 0, reserve, ask)


def usual_earnings(reserve: Any, market_price: Any) -> Floats:
    """The `earnings` of a sale at once, at the market price; 0 if that is below the reserve."""
    worth: Floats = np.maximum(1 - reserve / market_price, 0.0)
    return worth


def earnings(gain: float, waited: float, market_price: float, waiting_cost: float) -> float:
    """What a sale is worth to its seller, whose `gain` is the price received less its reserve.

    It loses the share `waiting_cost` for each step, and is in units of the price at listing.
    """
    return float(gain * (1 - waiting_cost) ** waited / market_price)
