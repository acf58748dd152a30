"""A fit from start to finish: estimate, steer, and then let the city run free."""

from collections.abc import Callable, Mapping
from itertools import count
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from market.numerics.arrays import Floats
from scenarios.common.arguments import names_wrong_types
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn
from scenarios.common.memory import check_memory
from scenarios.common.progress import progress_bar
from scenarios.fitting import verdict
from scenarios.fitting.estimation import FIRST_GUESS, Intervals, Parameters, estimate, intervals
from scenarios.fitting.fitted import Fit, Known, claim_for, known_from
from scenarios.fitting.observed import File, Observed, observe
from scenarios.fitting.settings import carried_over, settings_for
from scenarios.fitting.skill import best_theta
from scenarios.fitting.sorting import Sorting
from scenarios.fitting.steering import Demand, Steering, attractiveness_of
from scenarios.readers.shapes import read_outlines
from scenarios.results.footprint import needs
from scenarios.runs.result import Result
from scenarios.runs.simulation import Simulation
from scenarios.spec.keys import Settings
from scenarios.spec.plan import make_plan
from scenarios.spec.portable import make_portable
from scenarios.spec.validation import validated
from scenarios.storage.folders import fingerprint
from scenarios.storage.writing import write_csv

Tick = Callable[[], object]

# The stages of steering, as multiples of run.steps. Parameters are estimated again between them.
_STAGES = (0.4, 0.3, 0.6)
_BUYERS_A_LISTING = 0.6
# Outside these, prices and yearly incomes are hardly in one unit.
_PRICE_OVER_INCOME = (0.2, 100)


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
    settings = settings_for(
        observed, carried_over(known.settings) if known else {}, overrides or {}
    )
    sorting = Sorting(observed.margins, settings)
    _check_mortgage(sorting, known)
    names = observed.margins.places["name"].tolist()
    outlines = None if shapes is None else read_outlines(Path(shapes), names)
    inputs = [
        Path(each) for each in (table, places, prices, shapes) if isinstance(each, str | PathLike)
    ]
    with TemporaryDirectory() as folder, progress_bar("steps", shown=progress) as update:
        city = _City(sorting, Path(folder) / "places.csv")
        start = known.parameters if known else FIRST_GUESS
        source = make_portable(make_plan(validated(city.keys(start, city.demand(start)))).resolved)
        identity = fingerprint(source.digest, observed.mix.tolist(), known and known.theta, seeds)
        inputs += [*source.originals, *(known.files if known else ())]
        if out is not None:
            claim_for(Path(out), identity, inputs, force=force)  # A refusal comes before the work.
        total, done = sum(city.stages) + seeds * settings["run.steps"], count(1)

        def tick() -> None:
            update(next(done), total)

        parameters, ranges, demand = city.steered(None if known else observed.mix, start, tick)
        keys = city.keys(parameters, demand)
        keys["run.seed"] = first = validated(keys).run.seed + 1
        runs = [_run_free(keys | {"run.seed": first + n}, tick) for n in range(seeds)]
        theta = known.theta if known else _theta(sorting, observed)
        found = verdict.Estimates(parameters, ranges, theta, known.name if known else None)
        summary, by_place = verdict.judge(observed, sorting, found, runs)
        by_place["attractiveness"] = attractiveness_of(demand)
        keys.setdefault("description", verdict.description(summary))
        source = make_portable(make_plan(validated(keys)).resolved)
    result = Fit(summary, by_place, source, settings, outlines, (identity, inputs))
    if out is not None:
        result.save(out, force=force)
    for text in filter(None, (result.failure, *summary["warnings"])):
        warn(text)
    return result


class _City:
    """The scenarios that a fit tries. Their table of places is written to `file`."""

    def __init__(self, sorting: Sorting, file: Path) -> None:
        self.sorting, self.file = sorting, file
        self.stages = [max(3, round(each * sorting.settings["run.steps"])) for each in _STAGES]

    def demand(self, parameters: Parameters) -> Demand:
        """The demand that the closed form suggests."""
        steady, sellers = self.sorting.steady(parameters), validated(self.sorting.settings).sellers
        listings = sellers.listing_rate * self.sorting.margins.sizes.sum()
        buyers = max(_BUYERS_A_LISTING * listings, 1.0)
        return Demand(steady.log_attractiveness, buyers * steady.shares)

    def keys(self, parameters: Parameters, demand: Demand) -> Settings:
        """A whole scenario. It starts with every place's households drawn alike."""
        places = self.sorting.margins.places
        write_csv(places.assign(attractiveness=attractiveness_of(demand)), self.file)
        return {
            **self.sorting.settings,
            **self.sorting.keys(parameters),
            "city.table": str(self.file),
            "buyers.arrivals": max(1, round(demand.arrivals.sum())),
            "buyers.shares": (demand.arrivals / demand.arrivals.sum()).tolist(),
        }

    def steered(
        self, mix: Floats | None, parameters: Parameters, tick: Tick
    ) -> tuple[Parameters, Intervals | None, Demand]:
        """Find the demand and, given the observed `mix`, the parameters and their intervals."""
        sorting, misfit = self.sorting, None
        if mix is not None:
            parameters = estimate(sorting.misfit(mix), parameters)
        length = {"run.steps": sum(self.stages), "run.burn_in": 0, "run.max_steps": None}
        keys = self.keys(parameters, self.demand(parameters)) | length
        scenario = validated({key: value for key, value in keys.items() if value is not None})
        plan = make_plan(scenario)
        check_memory(needs(plan), "the fit")
        steering = Steering(plan, scenario.run.seed, sorting.margins)
        for stage, steps in enumerate(self.stages, 1):
            start = self.demand(parameters)
            demand, simulated = steering.steer(sorting.buyers(parameters), start, steps, tick)
            if mix is not None and stage < len(self.stages):
                # The closed form knows nothing of the rule, nor of who is outbid.
                misfit = sorting.misfit(mix, simulated - sorting.steady(parameters).mix)
                parameters = estimate(misfit, parameters)
        return parameters, misfit and intervals(misfit, parameters), demand


def _run_free(keys: Settings, tick: Tick) -> Result:
    simulation = Simulation(validated(keys))
    for step in range(1, keys["run.steps"] + 1):
        simulation.advance(step)
        tick()
    return simulation.finish()


def _theta(sorting: Sorting, observed: Observed) -> float:
    return best_theta(observed.margins.price, sorting.incomes, observed.mix)


def _check_mortgage(sorting: Sorting, known: Known | None) -> None:
    if known and known.borrows != sorting.borrows:
        raise InputError(
            f"{known.name} was fitted {'with' if known.borrows else 'without'} a mortgage, so its "
            f"parameters are of {'savings' if known.borrows else 'budgets'}; fit both cities alike"
        )
    price, income = sorting.typical_price, sorting.typical_income
    if sorting.borrows and not _PRICE_OVER_INCOME[0] <= price / income <= _PRICE_OVER_INCOME[1]:
        raise InputError(
            f"a mortgage needs yearly incomes in the unit of the prices, but the typical price is "
            f"{price:,.6g} and the typical income {income:,.6g}; set buyers.incomes"
        )
