"""Random scenarios of the keys that a release knew, and a fingerprint of each one's trades.

`released_COMMIT.json` is what this file prints when it is run against that commit:

    PYTHONPATH=A_CHECKOUT_OF_COMMIT python tests/events/released.py COMMIT 120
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


def shading(bidders):
    most = bidders.lowest_ask * bidders.rng.uniform(0.9, 1.5, len(bidders.place))
    return bidders.reservation_price.clip(max=most)


# Every class has two buyers a step or more: the learning of a smaller one has been corrected.
LATER_KEYS = {
    "buyers.arrivals": [20, 10, 45, 90],
    "buyers.bidding": ["learning", "learning", "budget", shading],
    "buyers.budget_spread": [0.0, 0.4],
    "sellers.listing_rate": [0.3, 0.1, 1.0, 1.0],
    "sellers.first_cut": [0, 0, 1],
    "market.idle_price": ["last", "lowest-ask"],
    "market.published_price": [None, "received", "midpoint"],
    "policy.duty": [None, [{"above": 0, "rate": 0.1}], [{"above": 8, "rate": 0.3}]],
    "foreigners.surcharge": [0.0, 0.15],
}
MORTGAGES = {"mortgage.loan_to_value": [0.9, 0.5], "mortgage.savings_spread": [0.0, 0.5]}


def random_scenario(number, commit):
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
    if commit != "80cf235":
        changeable |= LATER_KEYS
        if clock == "continuous":
            changeable["sellers.first_cut"] = [0, 0, 0.3, 1.0]
        if pick([False, False, True]):
            del changeable["buyers.budget_multiple"], changeable["buyers.budget_spread"]
            changeable |= MORTGAGES
    keys = {key: pick(values) for key, values in changeable.items()}
    changes = []
    for _ in range(pick([0, 1, 3])):
        changed = pick(list(changeable)), pick(["market.rule", "sellers.listing_rate", *changeable])
        changes.append({"time": pick(times), **{key: pick(changeable[key]) for key in changed}})
    if commit != "80cf235" and pick([False, True]):
        changes.append({"time": pick(times), "build": {"dwellings": pick([1, 7])}})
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


def fingerprint(number, commit, engine):
    """Who traded what, exactly; and sums of times and prices, which may differ in a last digit."""
    with warnings.catch_warnings(action="ignore"):
        keys = random_scenario(number, commit) | {"run.engine": engine}
        scenario = scenarios.load("baseline", keys)
        result = scenarios.run(scenario, trades=True, measures=True)
    trades, counts = result.trades, result.totals[["bids", "asks", "arrivals", "priced_out"]]
    whole = repr((trades[WHOLE].to_numpy().tolist(), counts.to_numpy().tolist()))
    sums = float(trades[REAL].to_numpy().sum()), float(result.measures["possible_surplus"].sum())
    return [hashlib.sha256(whole.encode()).hexdigest()[:12], *sums]


if __name__ == "__main__":
    commit, count = sys.argv[1:]
    rows = (json.dumps(fingerprint(number, commit, "book")) for number in range(int(count)))
    print("[\n" + ",\n".join(rows) + "\n]")
