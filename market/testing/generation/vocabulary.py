"""The numbers that flows are made of: awkward ones, ones that people write, and the rule's own."""

from collections.abc import Sequence
from math import inf, nextafter
from random import Random
from typing import NamedTuple

from market.testing.generation.composer import QUANTITIES, awkward_prices

# (a usual price, its tick): from penny shares to houses.
_QUOTED = (
    *((0.01, 0.01), (0.95, 0.01), (0.0042, 0.0001), (1.0835, 0.0005), (9.95, 0.01), (19.99, 1.0)),
    *((45.0, 2.5), (99.95, 0.01), (100.0, 0.25), (995.0, 1.0), (1234.5, 0.05), (9_990.0, 5.0)),
    *((64_999.99, 0.01), (95_000.0, 1000.0), (249_950.0, 50.0), (425_000.0, 25_000.0)),
    *((999_999.95, 0.01), (1_250_000.0, 5000.0), (16_777_215.0, 1.0), (8.5e7, 5e5), (2.4e9, 1e7)),
)
_LOTS = (1, 7, 50, 99, 100, 101, 250, 1000, 4999, 65_536)
_BLOCKS = (1, 3, 1000, 10**6, 10**6 + 1, 2_500_000, 9_999_991, 2**24 + 1, 10**8)
_LARGEST_PRICE, _LARGEST_TIME = 1e300, 1e10


class Capacity(NamedTuple):
    """The largest flows that a rule is given. They are smaller for a rule that would be slow."""

    orders: int = 1280
    """In the book at once."""
    units: int = 10**12
    """In one order."""


class Vocabulary(NamedTuple):
    """The numbers that suit one rule."""

    constants: Sequence[float] = ()
    """The numbers in the rule's source and parameters, all above 0."""
    capacity: Capacity = Capacity()

    def prices(self, chance: Random) -> list[float]:
        """The limits that one flow draws on: few, so that they tie and meet."""
        kind = chance.choice(("awkward", "awkward", "quoted", "quoted", "spread", "own", "own"))
        if kind == "quoted":
            usual, tick = chance.choice(_QUOTED)
            return [round(usual + tick * step, 4) for step in range(chance.choice((2, 4, 10, 40)))]
        if kind == "spread":
            low, span = chance.uniform(-2, 7), chance.choice((0.3, 1, 3))
            count = chance.choice((3, 8, 50))
            return [round(10 ** (low + span * chance.random()), 2) for _ in range(count)]
        if kind == "own" and self.constants:
            valid = [each for each in self._own_prices(chance) if 0 <= each <= _LARGEST_PRICE]
            return valid or [1.0]
        return awkward_prices(chance)

    def quantities(self, chance: Random) -> Sequence[int]:
        """The sizes that one flow draws on."""
        kind = chance.choice(("small",) * 5 + ("lots", "blocks", "own"))
        sizes: Sequence[int] = chance.choice(QUANTITIES)
        if kind in ("lots", "blocks"):
            sizes = chance.sample(_LOTS if kind == "lots" else _BLOCKS, chance.choice((2, 3, 6)))
        elif kind == "own" and (size := self.whole(chance, self.capacity.units)):
            sizes = [size, *chance.sample((1, size, size + 1, size - 1 or 1, 2 * size + 1), 2)]
        return [min(size, self.capacity.units) for size in sizes]

    def whole(self, chance: Random, most: int, least: int = 2) -> int | None:
        """One of the rule's whole numbers from `least` to `most`, if it has any."""
        fitting = [int(c) for c in self.constants if least <= c <= most and c == int(c)]
        return chance.choice(fitting) if fitting else None

    def size(self, chance: Random, usual: Sequence[int], most: int) -> int:
        """A number of orders or rounds: a usual one, or enough to pass one of the rule's own."""
        own = self.whole(chance, most, min(usual)) if chance.random() < 0.4 else None
        return min(own + chance.choice((0, 1, 2, own // 4)) if own else chance.choice(usual), most)

    def span(self, chance: Random) -> float:
        """A time to wait."""
        fitting = [each for each in self.constants if 1e-9 <= each <= _LARGEST_TIME]
        if fitting and chance.random() < 0.5:
            return chance.choice(fitting) * chance.choice((1, 1, 0.5, 0.999, 1.001, 2))
        return chance.choice((1e-6, 0.1, 0.5, 1.0, 2.0, 7.0, 31.0, 366.0, 3600.0, 86_400.0, 4e7))

    def _own_prices(self, chance: Random) -> list[float]:
        """A constant may be a price, a gap between two, or their ratio."""
        own, base = chance.choice(self.constants), chance.choice((1.0, 10.0, 100.0, 250_000.0))
        pivot = chance.choice((own, own, own, base + own, base * own, base * (1 + own), base / own))
        step = chance.choice((1.0, 0.01, pivot / 10, pivot / 2))
        near = [pivot - step, pivot + step, nextafter(pivot, 0), nextafter(pivot, inf)]
        other = chance.choice(self.constants) if pivot == own else base
        return [pivot, pivot, *chance.sample([*near, other, other], chance.choice((1, 2, 4, 6)))]
