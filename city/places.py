"""The city's locations, and what draws people to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from market.numerics.arrays import Floats, Ints


class Centre(NamedTuple):
    """A peak of intrinsic attractiveness; `radius` is R."""

    x: float
    y: float
    weight: float
    radius: float


@dataclass(frozen=True, eq=False)
class Places:
    """A value per location in each field."""

    names: Sequence[str]
    x: Floats
    y: Floats
    distance: Floats
    """r: the distance to the nearest centre."""
    dwellings: Ints
    log_intrinsic: Floats
    """The logarithm of A0, which still tells places apart where A0 itself underflows."""

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def intrinsic(self) -> Floats:
        """A0."""
        return np.exp(self.log_intrinsic)

    @cached_property
    def underflows(self) -> bool:
        """Whether some A0 is above 0, but too small to compute with."""
        return bool(np.any((self.log_intrinsic < -500) & (self.log_intrinsic > -np.inf)))

    def dwellings_within(self, radius: float) -> Ints:
        """Each location's dwellings, or 0 beyond `radius`. Rounding moves none off the rim."""
        return np.where(self.distance <= radius * (1 + 1e-12), self.dwellings, 0)


def grid(size: int, spacing: float) -> tuple[list[str], Floats, Floats]:
    """The names and positions of an L x L grid around the origin, `spacing` (a) apart."""
    line = np.arange(size) - (size - 1) / 2
    labels = [f"{cell:g}" for cell in line.tolist()]
    names = [f"({column}, {row})" for column in labels for row in labels]
    return names, np.repeat(line, size) * spacing, np.tile(line, size) * spacing


def nearest_distance(x: Floats, y: Floats, centres: Sequence[Centre]) -> Floats:
    """r: each place's distance to the nearest centre."""
    distance: Floats = np.min([np.hypot(x - centre.x, y - centre.y) for centre in centres], axis=0)
    return distance


def log_intrinsic_attractiveness(x: Floats, y: Floats, centres: Sequence[Centre]) -> Floats:
    """The logarithm of A0 = Σ weight·exp(-r²/R²), summed over the centres."""
    # The floor on R keeps r²/R² finite.
    peaks = [
        np.log(weight) - (np.hypot(x - east, y - north) / max(radius, 1e-100)) ** 2
        for east, north, weight, radius in centres
    ]
    total: Floats = np.logaddexp.reduce(peaks, axis=0)
    return total


def social_attractiveness(mean_income: float, city_mean_income: float) -> float:
    """A^S: a location's mean income over the city's."""
    return mean_income / city_mean_income
