"""Time as a city grows tenfold in each direction."""

from functools import partial

import scenarios
from tests.benchmarks.timing import side_by_side

LARGER = {
    "baseline": {},
    # 35² is 10.1 times 11². The radius and the buyers grow with it, so it is the same city.
    "locations": {"city.size": 35, "city.radius": 3 * 35 / 11, "buyers.arrivals": 10_124},
    "dwellings and buyers": {"city.dwellings": 1000, "buyers.arrivals": 10_000},
    "steps": {"run.steps": 1500},
}


def measure():
    scenarios.run("baseline")
    loaded = {name: scenarios.load("baseline", keys) for name, keys in LARGER.items()}
    times = side_by_side({name: partial(scenarios.run, s) for name, s in loaded.items()}, rounds=15)
    base = times.pop("baseline")
    for name, time in times.items():
        print(f"ten times the {name}: {time / base:.1f} times the time")
