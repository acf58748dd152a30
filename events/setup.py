"""Everything that a simulation starts from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from city.places import Places
from city.state import Behaviour
from market import Rule
from market.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class Regime:
    """The settings that a change can replace while a run goes on."""

    behaviour: Behaviour
    rule: Rule
    rule_identity: object
    """Equal for two regimes with the same rule, which then keeps its state through the change."""
    bid_patience: float
    interval: float
    published_price: str = "paid"
    built: Ints | None = None
    """By place, the homes that are added as this regime begins."""


@dataclass(frozen=True)
class Setup:
    """A city at time 0, and all that is planned for it."""

    places: Places
    prices: Floats
    shares: Floats
    households: Ints | None
    """Starting households by place and class. If None, they are drawn by `shares`."""
    regime: Regime
    changes: Sequence[tuple[float, Regime]]
    steps: int
    engine: str
    keep_asks: bool

    @property
    def regimes(self) -> list[Regime]:
        """The first, and that after each change."""
        return [self.regime, *(regime for _, regime in self.changes)]


class Streams(NamedTuple):
    """A generator for each purpose. New ones go last: the order fixes what a seed means."""

    occupants: np.random.Generator
    listing: np.random.Generator
    arrival: np.random.Generator
    queue: np.random.Generator
    rule: np.random.Generator
    behaviour: np.random.Generator
    budgets: np.random.Generator
    bidding: np.random.Generator
    reserves: np.random.Generator
    list_prices: np.random.Generator


def spawn_streams(seed: int) -> Streams:
    """The streams that a seed stands for."""
    children = np.random.SeedSequence(seed).spawn(len(Streams._fields))
    return Streams(*(np.random.Generator(np.random.SFC64(child)) for child in children))
