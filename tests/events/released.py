"""Random scenarios of the keys that commit 80cf235 knew, and a fingerprint of each one's trades.

`released_trades.json` is what this file prints when it is run against that commit:

    PYTHONPATH=A_CHECKOUT_OF_80cf235 python tests/events/released.py 120
"""

import hashlib
import json
import sys
import warnings
from random import Random

import scenarios

RULES = ["cda", "cda", "cda-resting", "call", "mcafee", "random-pairs", "best-offers"]
WHOLE = ["step", "dwelling", "bid_id", "ask_id", "buyer_class", "seller_class"]
REAL = ["time", "price", "seller_price", "bid", "ask", "time_on_market"]


def haggling(listings):
    return listings.ask * listings.rng.uniform(0.8, 1.2, len(listings.ask))


def roaming(search):
    return search.consumption * search.rng.random(len(search.price))


def random_scenario(number):
    pick, clock = Random(number).choice, ("stepped", "continuous")[number % 2]
    changeable = {
        "buyers.arrivals": [20, 5, 45, 90],
        "buyers.attractiveness_weight": [0.5, 0.0, 1.0, 0.3],
        "buyers.budget_multiple": [1.0, 0.5, 2.0],
        "buyers.choice": [None] * 4 + [roaming],
        "sellers.listing_rate": [0.3, 0.1, 1.0, 0.9],
        "sellers.discount": [0.95, 0.5, 1.0],
        "sellers.patience": [1, 2],
        "sellers.first_cut": [1, 3],
        "sellers.pricing": [None] * 5 + [haggling],
        "market.rule": RULES,
        "market.seller_power": [0.1, 0.0, 1.0, 0.5],
        "policy.rates": [[0, 0, 0], [-0.2, 0, 0.15]],
        "foreigners.arrivals": [0, 3],
    }
    times = [0, 1, 3, 4, 7]
    if clock == "continuous":
        changeable["buyers.patience"] = [1.0, 0.3, 2.5]
        changeable["market.interval"] = [1.0, 0.1, 0.7, 2.0]
        changeable["sellers.patience"] = [2.0, 0.4, 1.0, 0.1]
        changeable["sellers.first_cut"] = [2.0, 0.3, 1.0]
        times += [0.3, 2.7, 5.1, 6.5]
    keys = {key: pick(values) for key, values in changeable.items()}
    changes = []
    for _ in range(pick([0, 1, 3])):
        changed = pick(list(changeable)), pick(["market.rule", "sellers.listing_rate", *changeable])
        changes.append({"time": pick(times), **{key: pick(changeable[key]) for key in changed}})
    return keys | {
        "city.size": pick([1, 2, 3]),
        "city.dwellings": pick([3, 12, 40]),
        "city.radius": pick([3.0, 0.7, 0.01]),
        "buyers.shares": [0.5, 0.3, 0.2],
        "market.keep_asks": clock == "stepped" and pick([False, True]),
        "run.clock": clock,
        "run.steps": 10,
        "run.burn_in": 2,
        "run.seed": number,
        "changes": changes,
    }


def fingerprint(number, engine="auto"):
    """Who traded what, exactly; and sums of times and prices, which may differ in a last digit."""
    with warnings.catch_warnings(action="ignore"):
        scenario = scenarios.load("baseline", random_scenario(number) | {"run.engine": engine})
        result = scenarios.run(scenario, trades=True, measures=True)
    trades, counts = result.trades, result.totals[["bids", "asks", "arrivals", "priced_out"]]
    whole = repr((trades[WHOLE].to_numpy().tolist(), counts.to_numpy().tolist()))
    sums = float(trades[REAL].to_numpy().sum()), float(result.measures["possible_surplus"].sum())
    return [hashlib.sha256(whole.encode()).hexdigest()[:12], *sums]


if __name__ == "__main__":
    rows = (json.dumps(fingerprint(number, "book")) for number in range(int(sys.argv[1])))
    print("[\n" + ",\n".join(rows) + "\n]")
