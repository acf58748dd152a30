"""Supply: when households sell, and what they ask."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import log1p
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from market.numerics.arrays import Floats, Ints


class Listings(NamedTuple):
    """What sellers know as they set their asks: a value per seller in each array."""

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


Pricing = Callable[[Listings], ArrayLike]


class Habit(NamedTuple):
    """How sellers set and cut their asks, in the form that compiled loops take."""

    markup: float
    discount: float
    patience: float
    first_cut: float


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

    @cached_property
    def habit(self) -> Habit:
        """With a user's `pricing` it only keeps the time, and leaves the cuts to that."""
        discount = self.discount if self.pricing is None else 1.0
        return Habit(*map(float, (self.markup, discount, self.patience, self.first_cut)))

    def times_to_listing(self, count: int, rng: np.random.Generator) -> Floats:
        """Exponential waits at the rate -ln(1-α), which end in any unit of time with chance α."""
        if self.listing_rate in (0, 1):
            return np.full(count, 0.0 if self.listing_rate else np.inf)
        return rng.standard_exponential(count) / -log1p(-self.listing_rate)


def opening_ask(market_price: float, markup: float) -> float:
    """(1+μ)·P."""
    return (1 + markup) * market_price


def revised_ask(ask: float, discount: float) -> float:
    """One more factor λ, so that after m cuts the ask is (1+μ)·P·λ^m."""
    return discount * ask
