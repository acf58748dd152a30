"""How well `citybook fit` matches real counties and recovers known parameters, and how quickly."""

import warnings
from time import process_time

import numpy as np
import pandas as pd

import scenarios
from tests.benchmarks import yardstick
from tests.benchmarks.timing import seconds
from tests.scenarios.fitting.counties import DATA, made_by_the_model

CITIES = 20
COUNTIES = ("fulton", "cuyahoga", "king")
REAL_TURNOVER = {"sellers.listing_rate": 0.002}


def measure():
    warnings.simplefilter("ignore", UserWarning)
    measure_recovery()
    if not DATA.exists():
        print("the counties' tables are absent")
        return
    fits = {}
    before = seconds(yardstick.run)
    taken = seconds(lambda: fits.update(fulton=scenarios.fit(DATA / "fulton-tracts.csv")))
    print(f"Fulton takes {2 * taken / (before + seconds(yardstick.run)):.1f} runs of the yardstick")
    for county in ("cuyahoga", "king"):
        fits[county] = scenarios.fit(DATA / f"{county}-tracts.csv", like=fits["fulton"])
    for fit in fits.values():
        print(f"{fit.summary['table']}\n{fit}\nnot fitted: {fit.summary['not_fitted']}")
    measure_real_turnover()
    measure_subsets()
    measure_growth()


def measure_real_turnover():
    for county in COUNTIES:
        start = process_time()
        fit = scenarios.fit(DATA / f"{county}-tracts.csv", overrides=REAL_TURNOVER)
        print(f"{county}, with a real turnover, in {process_time() - start:.0f} s of CPU\n{fit}")


def measure_subsets():
    tables = [pd.read_csv(DATA / f"{county}-tracts.csv") for county in COUNTIES]
    for keys, seeds in (({}, range(100, 130)), (REAL_TURNOVER, range(300, 310))):
        failures = []
        for seed in seeds:
            rng, table = np.random.default_rng(seed), tables[seed % len(tables)]
            count = min(len(table), int(np.exp(rng.uniform(np.log(20), np.log(200)))))
            subset = table.iloc[np.sort(rng.choice(len(table), count, replace=False))]
            failures.append(scenarios.fit(subset, overrides=keys, seeds=1).failure)
        print(f"{failures.count(None)} of {len(seeds)} subsets fit, with {keys}")
        print(*filter(None, failures), sep="\n")


def measure_recovery():
    rng, errors, covered = np.random.default_rng(0), [], []
    for seed in range(CITIES):
        elasticity, spread = rng.uniform(0.3, 0.8), rng.uniform(0.4, 0.9)
        table, truth = made_by_the_model(seed, 100, 600, elasticity, spread, steps=400)
        # The parameters are found before any run.
        found = scenarios.fit(table, seeds=1, overrides={"run.steps": 2}).summary
        errors.append([found["parameters"][name] - truth[name] for name in truth])
        covered.append([low <= truth[n] <= high for n, (low, high) in found["intervals"].items()])
    for name, error, inside in zip(truth, np.array(errors).T, np.array(covered).T, strict=True):
        print(
            f"{name}: inside its interval in {inside.sum()} of {CITIES} cities; the error is "
            f"{np.median(abs(error)):.3f} at the median, and {error.mean():+.3f} on average"
        )


def measure_growth():
    for places in (50, 100, 200, 400):
        table, _ = made_by_the_model(0, places, 1000)
        start = process_time()
        households = scenarios.fit(table, seeds=1).summary["households"]
        each = (process_time() - start) / households * 1e6
        print(f"{places} places, {households:,} households: {each:.0f} µs for each household")
