"""A fit from start to finish: estimate, steer, and then let the city run free."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import count
from math import ceil
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from scenarios.common.arguments import names_wrong_types
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn
from scenarios.common.memory import check_memory
from scenarios.common.progress import progress_bar
from scenarios.fitting import verdict
from scenarios.fitting.estimation import Parameters, estimate, intervals
from scenarios.fitting.fitted import Fit, Known, claim_for, known_from
from scenarios.fitting.observed import File, Observed, observe
from scenarios.fitting.settings import carried_over, settings_for
from scenarios.fitting.skill import best_theta
from scenarios.fitting.sorting import Sorting, in_one_unit
from scenarios.fitting.steering import Demand, steer
from scenarios.readers.shapes import read_outlines
from scenarios.results.footprint import needs
from scenarios.results.record import start_clock
from scenarios.runs.result import Result
from scenarios.runs.simulation import Simulation
from scenarios.spec.keys import Settings, layered
from scenarios.spec.plan import make_plan
from scenarios.spec.portable import make_portable
from scenarios.spec.validation import validated
from scenarios.storage.folders import fingerprint
from scenarios.storage.stored import write_frame

# The steered run is so many times as long as a free one.
_STEERED = 1.75
# It starts with as many buyers as there would be sales, if a home took so long to sell.
_STEPS_ON_SALE = 7


@names_wrong_types
def fit(
    table: File | pd.DataFrame,
    *,
    places: File | None = None,
    prices: File | None = None,
    shapes: File | None = None,
    like: File | Fit | None = None,
    overrides: Mapping[str, Any] | None = None,
    seeds: int = 3,
    out: File | None = None,
    force: bool = False,
    progress: bool = False,
) -> Fit:
    """Fit the city to a table of places with prices and households by income bracket.

    `places`, `prices` and `shapes` are files of positions, prices and outlines. `like` is another
    fit, or its folder, whose parameters are taken, so that each place's mix is a prediction.
    `overrides` are scenario keys to fit under, and `seeds` is the number of free runs that judge
    the fit. One that fails is returned too, with a warning, and with its reason in `failure`.
    """
    if seeds < 1:
        raise InputError(f"seeds must be 1 or more, not {seeds}")
    known = None if like is None else known_from(like)
    observed = observe(table, places, prices)
    carried = carried_over(known.settings) if known else {}
    sorting = Sorting(
        observed.margins, settings := settings_for(observed, carried, overrides or {})
    )
    _check_mortgage(sorting, known)
    names = observed.margins.places["name"].tolist()
    outlines = None if shapes is None else read_outlines(Path(shapes), names)
    files = (table, places, prices, shapes)
    inputs = [Path(each) for each in files if isinstance(each, str | PathLike)]
    # Only here are the places' own mixes used, until the fit is judged.
    found = known.estimates if known else _estimates(sorting, observed)
    steps, seed = ceil(_STEERED * settings["run.steps"]), validated(settings).run.seed
    with TemporaryDirectory() as folder, progress_bar("steps", shown=progress) as update:
        keys_for = partial(_keys, sorting, found.parameters, Path(folder, "places.csv"))
        start, done = _first_demand(sorting, found.parameters), count(1)
        length = {"run.steps": steps, "run.burn_in": 0, "run.max_steps": None}
        plan = make_plan(validated(layered(keys_for(start), length)))
        check_memory(needs(plan), "the fit")
        source = make_portable(plan.resolved)
        identity = fingerprint(source.digest, observed.mix.tolist(), found, seeds)
        inputs += [*source.originals, *(known.files if known else ())]
        if out is not None:
            claim_for(Path(out), identity, inputs, force=force)  # A refusal comes before the work.

        def tick() -> None:
            update(next(done), steps + seeds * settings["run.steps"])

        steered = steer(start_clock(plan, seed), start, observed.margins, tick)
        keys = keys_for(steered.demand) | {"run.seed": seed + 1}
        runs = [_run_free(keys | {"run.seed": seed + 1 + n}, tick) for n in range(seeds)]
        summary, by_place = verdict.judge(observed, sorting, found, steered, runs)
        by_place["attractiveness"] = steered.demand.attractiveness
        resolved = make_plan(validated(keys)).resolved
        resolved["description"] = keys.get("description", verdict.description(summary))
        if failure := summary["failure"]:
            resolved["city.fit_failure"] = failure.removeprefix(verdict.FAILED)
        source = make_portable(resolved)
    result = Fit(summary, by_place, source, settings, outlines, (identity, inputs))
    if out is not None:
        result.save(out, force=force)
    for text in filter(None, (result.failure, *summary["warnings"])):
        warn(text)
    return result


def _estimates(sorting: Sorting, observed: Observed) -> verdict.Estimates:
    best = estimate(sorting.misfit(observed, sorting.most_over_price))
    ends = intervals(sorting.misfit(observed), best)  # They say what the table alone allows.
    theta = best_theta(sorting.margins.price, sorting.incomes, observed.mix)
    return verdict.Estimates(best, ends, theta, None, observed.digest)


def _first_demand(sorting: Sorting, parameters: Parameters) -> Demand:
    steady, sellers = sorting.steady(parameters), validated(sorting.settings).sellers
    turnover = sellers.listing_rate / (1 + sellers.listing_rate * _STEPS_ON_SALE)
    sales = max(turnover * sorting.margins.sizes.sum(), 1.0)
    return Demand(steady.log_attractiveness, sales * steady.shares)


def _keys(sorting: Sorting, parameters: Parameters, file: Path, demand: Demand) -> Settings:
    """A whole scenario. Its table goes to `file` with no counts, so that it starts unsorted."""
    write_frame(sorting.margins.places.assign(attractiveness=demand.attractiveness), file)
    return {
        **sorting.settings,
        **sorting.keys(parameters),
        "city.table": str(file),
        "buyers.arrivals": max(1, round(demand.arrivals.sum())),
        "buyers.shares": (demand.arrivals / demand.arrivals.sum()).tolist(),
    }


def _run_free(keys: Settings, tick: Callable[[], object]) -> Result:
    simulation = Simulation(validated(keys))
    for step in range(1, keys["run.steps"] + 1):
        simulation.advance(step)
        tick()
    return simulation.finish()


def _check_mortgage(sorting: Sorting, known: Known | None) -> None:
    if known and known.borrows != sorting.borrows:
        how, kind = ("with", "savings") if known.borrows else ("without", "budgets")
        raise InputError(
            f"{known.estimates.like} was fitted {how} a mortgage, so its parameters are of {kind}; "
            "fit both cities alike"
        )
    price, income = sorting.typical_price, sorting.typical_income
    if sorting.borrows and not in_one_unit(price, income):
        raise InputError(
            f"a mortgage needs yearly incomes in the unit of the prices, but the typical price is "
            f"{price:,.6g} and the typical income {income:,.6g}; set buyers.incomes"
        )
