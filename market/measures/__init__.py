"""What a market did: the measures of its rounds, and the quality of a replayed flow."""

from market.measures.of_rounds import (
    Round,
    Schedules,
    Tape,
    equilibrium_prices,
    measure_listed,
    measure_rounds,
    pool_rounds,
    ratio,
)

__all__ = [
    "Round",
    "Schedules",
    "Tape",
    "equilibrium_prices",
    "measure_listed",
    "measure_rounds",
    "pool_rounds",
    "ratio",
]
