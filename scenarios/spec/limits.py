"""The most that citybook takes on. Anything beyond is refused before memory is allocated."""

from scenarios.common.input_error import InputError

GRID_SIZE = 1_000
PLACES = GRID_SIZE**2
DWELLINGS = 50_000_000
ARRIVALS = 10_000_000
CLASSES = 1_000
CENTRES = 100
STEPS = 1_000_000
WINDOW = 100
"""The steps that are averaged once a city has settled: as many as in the paper."""
CHOICES = 50_000_000
"""Places x classes."""
HISTORY = 1_000_000_000
"""Recorded values: steps x places x (classes + 8)."""
RUNS = 1_000_000
JOBS = 1_024
SEED = 2**63 - 1


def at_most(count: int, limit: int, what: str) -> None:
    """Refuse a count that is over its limit."""
    if count > limit:
        raise InputError(f"{what} is {count:,}; the limit is {limit:,}")
