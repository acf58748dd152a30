"""The parts of the grid that the paper speaks of."""

import numpy as np

from city.places import grid
from market.numerics.arrays import Flags, Floats


class PaperGrid:
    def __init__(self, size: int, spacing: float) -> None:
        self.spacing = spacing
        self.names, x, y = grid(size, 1.0)
        # Squares of grid steps are exact, so rounding splits no ring in two.
        squared = x**2 + y**2
        ring_squared, ring_of = np.unique(squared, return_inverse=True)
        self.distance: Floats = np.sqrt(squared) * spacing
        self.rings: Floats = np.sqrt(ring_squared) * spacing
        """The distinct distances from the centre, in rising order."""
        members = ring_of[:, None] == np.arange(len(ring_squared))
        self._ring_weights = members / members.sum(axis=0)

        middle, reach = size // 2, (size - 1) // 2
        self.watched = [(middle + round(part * reach)) * (size + 1) for part in (0, 0.4, 0.8)]
        """On the paper's grid: (0,0), (2,2) and (4,4)."""
        self.centre = self.watched[0]
        self.periphery: Flags = 25 * squared > 4 * (size - 1) ** 2
        """Beyond four fifths of the way to the grid's edge: on the paper's grid, r > 4."""

    def by_ring(self, values: Floats) -> Floats:
        """Means over the places at each distance. Places are the last axis."""
        means: Floats = np.einsum("...p,pr->...r", values, self._ring_weights)
        return means

    def by_distance(self, values: Floats) -> dict[str, Floats]:
        """As `by_ring`, as the named parts of a claim."""
        rings = zip(self.rings, self.by_ring(values).T, strict=True)
        return {f"r = {distance:.4g}": means for distance, means in rings}
