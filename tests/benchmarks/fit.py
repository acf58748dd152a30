"""How well `citybook fit` matches real counties and recovers known parameters, and how quickly."""

import warnings
from time import process_time

import numpy as np

import scenarios
from tests.benchmarks import yardstick
from tests.benchmarks.timing import seconds
from tests.scenarios.fitting.counties import DATA, made_by_the_model

CITIES = 20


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
    measure_growth()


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
