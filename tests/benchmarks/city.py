"""The baseline against the yardstick, warm and in one process."""

import warnings

import scenarios
from tests.benchmarks import own_rules, yardstick
from tests.benchmarks.timing import command, side_by_side

RULES = {
    **{name: name for name in ("cda", "call", "max-volume", "random-pairs", "best-offers")},
    **{name: vars(own_rules)[name] for name in ("PayTheAsk", "Commission", "OwnCda", "OnePrice")},
}
CONTINUOUS = {"run.clock": "continuous"}
RESERVES = {"city.initial_price": 40, "sellers.reserve": 0.8, "sellers.reserve_spread": 0.3}
RESERVES |= {"sellers.withdraw_after": 12}
BOTH_LEARN = RESERVES | {"buyers.bidding": "learning", "sellers.pricing": "learning"}
WAYS = {
    **{name: ({"market.rule": rule, "run.engine": "compiled"}, 10) for name, rule in RULES.items()},
    "cda on the book": ({"run.engine": "book"}, 1),
    "cda with learners": ({"buyers.bidding": "learning"}, 10),
    "cda with reserves and withdrawal": (RESERVES, 10),
    "cda with both sides learning": (BOTH_LEARN | {"market.idle_price": "lowest-ask"}, 5),
    "cda with a spread of budgets": ({"buyers.budget_spread": 0.25}, 10),
    "cda with a user's bids": ({"buyers.bidding": own_rules.a_tenth_over}, 10),
    "cda, continuous": (CONTINUOUS, 5),
    "PayTheAsk, continuous": (CONTINUOUS | {"market.rule": own_rules.PayTheAsk}, 5),
    "cda on the book, continuous": (CONTINUOUS | {"run.engine": "book"}, 1),
}


def repeated(overrides, count):
    scenario = scenarios.load("baseline", overrides)
    return lambda: [scenarios.run(scenario).summary for _ in range(count)]


def measure():
    warnings.simplefilter("ignore")  # Some of these cities are still settling.
    for overrides, _ in WAYS.values():
        if overrides.get("run.engine") != "book":
            (summary,) = repeated(overrides, 1)()
            assert summary["engine"] == "compiled"
    works = {name: repeated(*way) for name, way in WAYS.items()}
    # The yardstick makes much garbage, and so slows down with all else that its process holds.
    imports = "from tests.benchmarks import yardstick"
    works["imports"] = command("-c", imports)
    works["alone"] = command("-c", f"{imports}; yardstick.run()")
    times = side_by_side({"yardstick": yardstick.run, **works}, rounds=7)
    print(f"yardstick: {times['yardstick']:.2f} s")
    print(f"yardstick in a process of its own: {times['alone'] - times['imports']:.2f} s")
    for name, (_, count) in WAYS.items():
        each = times[name] / count
        print(f"{name}: {each:.4f} s, {times['yardstick'] / each:.3g} times as fast")
