"""The baseline against the yardstick, warm and in one process."""

import scenarios
from tests.benchmarks import yardstick
from tests.benchmarks.timing import side_by_side

WAYS = {
    "compiled": ({"run.engine": "compiled"}, 20),
    "book": ({"run.engine": "book"}, 1),
    "continuous": ({"run.clock": "continuous"}, 1),
}


def repeated(overrides, count):
    scenario = scenarios.load("baseline", overrides)
    return lambda: [scenarios.run(scenario).summary for _ in range(count)]


def measure():
    scenarios.run("baseline")
    works = {name: repeated(*way) for name, way in WAYS.items()}
    times = side_by_side({"yardstick": yardstick.run, **works}, rounds=9)
    print(f"yardstick: {times['yardstick']:.2f} s")
    for name, (_, count) in WAYS.items():
        each = times[name] / count
        print(f"{name}: {each:.4f} s, {times['yardstick'] / each:.3g} times as fast")
