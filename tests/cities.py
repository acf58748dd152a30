"""Small cities that run in milliseconds, fixed and random."""

from hypothesis import strategies as st

import scenarios
from market.rules import RULES

SMALL = {
    "city.size": 3,
    "city.dwellings": 12,
    "buyers.arrivals": 15,
    "run.steps": 12,
    "run.burn_in": 4,
}
SMALL_FLAGS = [part for key, value in SMALL.items() for part in ("--set", f"{key}={value}")]
CLOCKS = ("stepped", "continuous")
WITH_KERNELS = [name for name, rule in RULES.items() if rule().has_kernel]
TABLES = ("locations", "classes", "totals", "steps")


def small(overrides=None):
    return scenarios.load("baseline", SMALL | (overrides or {}))


def run_small(overrides=None, **options):
    return scenarios.run(small(overrides), **options)


def watched(overrides, **options):
    """The result of a small run, and every event in it."""
    simulation, events = scenarios.Simulation(small(overrides), **options), []
    simulation.watch(events.append)
    return simulation.finish(), events


def _share(*usual):
    return st.sampled_from([*usual, 0.0, 1.0]) | st.floats(0.01, 0.99)


@st.composite
def random_cities(draw, clock="stepped"):
    """Overrides for every key of the model, with the ends of each range among the values."""
    weights = draw(st.lists(st.integers(1, 5), min_size=1, max_size=4))
    rates = st.sampled_from([0.0, -0.2, 0.15])
    keys = {
        "city.size": st.integers(1, 4),
        "city.dwellings": st.integers(1, 12),
        "city.radius": st.sampled_from([3.0, 0.7, 0.01]),
        "city.social": st.booleans(),
        "buyers.arrivals": st.sampled_from([20, 5, 45, 1]),
        "buyers.lowest_income": st.floats(1, 50),
        "buyers.income_step": st.sampled_from([10.0, 0.0, 0.1]),
        "buyers.attractiveness_weight": _share(0.5),
        "sellers.listing_rate": _share(0.3),
        "sellers.markup": st.sampled_from([0.1, 0.0, 1.5]),
        "sellers.discount": _share(0.95),
        "sellers.patience": st.integers(1, 3),
        "sellers.first_cut": st.integers(0, 3),
        "buyers.budget_spread": st.sampled_from([0.0, 0.0, 0.4]),
        "market.seller_power": _share(0.1),
        "policy.rates": st.lists(rates, min_size=len(weights), max_size=len(weights)),
        "foreigners.arrivals": st.sampled_from([0, 3]),
        "run.seed": st.integers(0, 2**63 - 1),
    }
    if clock == "stepped":
        keys["market.keep_asks"] = st.booleans()
    else:
        keys["buyers.patience"] = st.sampled_from([1.0, 0.3, 2.5])
        keys["market.interval"] = st.sampled_from([1.0, 0.1, 0.7, 2.0])
        keys["sellers.patience"] = st.sampled_from([2.0, 0.4, 1.0])
    shares = [weight / sum(weights) for weight in weights]
    return draw(st.fixed_dictionaries(keys)) | {"buyers.shares": shares, "run.clock": clock}
