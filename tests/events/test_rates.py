"""Statistical tests of the random processes. Each would fail by chance once in a thousand seeds."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.cities import CLOCKS, run_small, watched

LEVEL = 0.001
STEPS, RATE = 150, 0.3
ARRIVALS = {1: 12, 2: 6, 3: 2, 4: 4}  # By class; the last is the foreigners.


@cache
def events_on(clock):
    """Asks stay at the starting price, so every class can always afford every place."""
    city = {
        "buyers.shares": [0.6, 0.3, 0.1],
        "buyers.arrivals": 20,
        "foreigners.arrivals": 4,
        "sellers.listing_rate": RATE,
        "sellers.markup": 0,
        "sellers.discount": 1,
        "market.seller_power": 0,
        "city.social": False,
        "city.radius": 1.5,
        "run.steps": STEPS,
        "run.clock": clock,
    }
    result, events = watched(city, trades=True)
    return result, pd.DataFrame(events)


def arrivals_of(income_class, clock):
    events = events_on(clock)[1]
    return events[(events["kind"] == "arrival") & (events["income_class"] == income_class)]


def waits_to_list(clock):
    """From a purchase to the buyer's own listing, for purchases long before the end."""
    trades = events_on(clock)[0].trades
    listed = (trades["time"] - trades["time_on_market"]).groupby(trades["dwelling"]).shift(-1)
    return (listed - trades["time"])[trades["time"] < STEPS - 50].dropna()


@pytest.mark.parametrize(("income_class", "rate"), ARRIVALS.items())
def test_each_class_arrives_as_a_poisson_process(income_class, rate):
    times = arrivals_of(income_class, "continuous")["time"]
    assert stats.kstest(np.diff(times), stats.expon(scale=1 / rate).cdf).pvalue > LEVEL
    assert LEVEL / 2 < stats.poisson(rate * STEPS).cdf(len(times)) < 1 - LEVEL / 2
    counts = np.bincount(times.astype(int), minlength=STEPS)
    dispersion = np.sum((counts - rate) ** 2) / rate
    assert LEVEL / 2 < stats.chi2(STEPS).cdf(dispersion) < 1 - LEVEL / 2


@pytest.mark.parametrize(("income_class", "rate"), ARRIVALS.items())
def test_on_the_stepped_clock_a_fixed_number_arrives(income_class, rate):
    assert arrivals_of(income_class, "stepped").groupby("time").size().tolist() == [rate] * STEPS


def test_a_household_lists_at_the_rate_that_matches_alpha():
    waits = waits_to_list("continuous")
    assert len(waits) > 1000
    assert stats.kstest(waits, stats.expon(scale=-1 / np.log(1 - RATE)).cdf).pvalue > LEVEL


def test_on_the_stepped_clock_a_household_lists_with_chance_alpha():
    waits = waits_to_list("stepped").clip(upper=8).value_counts().sort_index()
    chances = np.diff([*stats.geom(RATE).cdf(range(8)), 1])
    assert stats.chisquare(waits, chances * waits.sum()).pvalue > LEVEL


@pytest.mark.parametrize("clock", CLOCKS)
def test_buyers_pick_places_by_utility_and_foreigners_evenly(clock):
    utility = np.sqrt(events_on(clock)[0].locations["attractiveness"].to_numpy())
    for income_class, weights in ((1, utility), (4, np.ones(9))):
        picks = np.bincount(arrivals_of(income_class, clock)["place"].astype(int), minlength=9)
        assert stats.chisquare(picks, weights / weights.sum() * picks.sum()).pvalue > LEVEL


def test_orders_reach_a_book_in_a_uniformly_random_order():
    city = {"city.size": 1, "city.dwellings": 2, "buyers.arrivals": 2, "buyers.shares": [1.0]}
    city |= {"sellers.listing_rate": 1, "sellers.markup": 0, "market.seller_power": 0}
    orders = run_small(city | {"run.steps": 1200}, orders=True).orders
    ids = orders[orders["action"] == "limit"]["id"].to_numpy().reshape(-1, 4)
    _, counts = np.unique(ids.argsort(), axis=0, return_counts=True)
    assert len(counts) == 24
    assert stats.chisquare(counts).pvalue > LEVEL
