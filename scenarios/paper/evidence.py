"""What the runs found under one reading, as arrays whose first axis is the seed."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from city import Averages, Welfare, compensating_variation
from city.buyers import apportion
from city.inequality import METHODS
from market.numerics.arrays import Flags, Floats
from scenarios.paper.estimates import NoEstimateError
from scenarios.paper.experiments import DISTRIBUTIONS, EQUAL, NO_POLICY, Experiment, Experiments
from scenarios.results.summary import (
    DOUBTFUL_FIT,
    FREEZING,
    FROZEN,
    GAVE_UP,
    OUT_OF_REACH,
    WILL_FREEZE,
)
from scenarios.sweeps.sweep_result import Sweep

RANKS, POLYNOMIAL = METHODS
TRADE_PRICE, MEAN_PRICE = "trade_price", "mean_price"
_SEGREGATED_SHARE, _FEW_RUNS = 0.95, 0.1


class Runs(NamedTuple):
    """An experiment's time averages."""

    gini: float
    segregation: Floats
    price: Floats
    """By seed and place, as is `attractiveness`."""
    attractiveness: Floats
    households: Floats
    """By seed, place and class. Foreigners are the last class, where there are any."""
    trades: Floats
    paid: Floats
    """By seed and place: the trades a step, and their mean price."""


@dataclass(eq=False)
class Evidence:
    """An experiment with a run that failed, froze or never settled raises `NoEstimateError`."""

    design: Experiments
    reading: str
    sweep: Sweep
    series: pd.DataFrame = field(default_factory=pd.DataFrame)
    method: str = RANKS
    """The estimator of H^R or, for `price_level`, of the price."""
    steady: bool = False
    """Whether the runs were meant to reach a steady state."""

    def __post_init__(self) -> None:
        self.grid, self.seeds = self.design.grid, int(self.sweep.runs["seed"].nunique())
        self._run_rows: dict[Any, Any] = self.sweep.runs.groupby(self.sweep.keys).indices
        self._runs: dict[str, Runs] = {}

    def of(self, experiment: Experiment) -> Runs:
        """The runs of one experiment."""
        if experiment.name not in self._runs:
            self._runs[experiment.name] = self._gather(experiment)
        return self._runs[experiment.name]

    def ten_classes(
        self, gini: float = EQUAL, policy: str = NO_POLICY, *, foreigners: bool = False
    ) -> Runs:
        """The runs of the paper's main city, at this Gini index and under this policy."""
        return self.of(self.design.ten_classes(gini, policy, foreigners=foreigners))

    def price_level(self, runs: Runs, places: Flags | slice = slice(None)) -> Floats:
        """By seed: the mean of these places' prices or, by `TRADE_PRICE`, of their trades'."""
        level: Floats = runs.price[:, places].mean(axis=1)
        if self.method == TRADE_PRICE:
            trades, paid = runs.trades[:, places], runs.paid[:, places]
            if np.isnan(paid[trades > 0]).any():
                raise NoEstimateError("an earlier citybook saved no price paid; --force runs again")
            level = np.nansum(trades * paid, axis=1) / trades.sum(axis=1)
        return level

    def over_time(self, column: str) -> Floats:
        """A column of the baseline's steps, by seed, step and watched place."""
        self.ten_classes()
        reading = self.design.cell(self.design.ten_classes(), self.reading).labels["reading"]
        values = np.asarray(self.series.loc[self.series["reading"] == reading, column], float)
        return values.reshape(self.seeds, -1, len(self.grid.watched))

    def shares_by_ring(self, runs: Runs) -> Floats:
        """Each class's share of the households at a distance, by seed, class and ring."""
        counts = self.grid.by_ring(runs.households.swapaxes(1, 2))
        shares: Floats = counts / counts.sum(axis=1, keepdims=True)
        return shares

    def segregated_radius(self, experiment: Experiment) -> Floats:
        """The paper's rule: the first distance with under 95% of the rich; else the greatest."""
        mixed = self.shares_by_ring(self.of(experiment))[:, 1] < _SEGREGATED_SHARE
        radius: Floats = self.grid.rings[np.where(mixed.any(axis=1), mixed.argmax(axis=1), -1)]
        return radius

    def welfare(self, policy: str, *, exact: bool = False) -> list[Welfare]:
        """For each seed, the most equal city under the policy against the same seed without."""
        before, after = self.ten_classes(), self.ten_classes(policy=policy)
        scenario, (lowest, step) = self.design.scenario, DISTRIBUTIONS[EQUAL]
        buyers = scenario.buyers
        try:
            return [
                compensating_variation(
                    _averages(before, seed),
                    _averages(after, seed),
                    incomes=lowest + step * np.arange(len(buyers.shares)),
                    arrivals=apportion(buyers.arrivals, buyers.shares),
                    rates=self.design.rates[policy],
                    attractiveness_weight=buyers.attractiveness_weight,
                    budget_multiple=buyers.budget_multiple,
                    social=scenario.city.social,
                    exact=exact,
                )
                for seed in range(self.seeds)
            ]
        except ValueError as error:
            raise NoEstimateError(str(error)) from None

    @cached_property
    def _place_rows(self) -> dict[Any, Any]:
        return self.sweep.locations_by_run.groupby(self.sweep.keys).indices

    def _gather(self, experiment: Experiment) -> Runs:
        labels, settings = self.design.cell(experiment, self.reading)
        key = tuple(labels.values())
        runs = self.sweep.runs.iloc[self._run_rows[key]]
        if failed := runs["error"].notna().sum():
            raise NoEstimateError(f"{failed} of {len(runs)} runs failed ({experiment.name})")
        warnings = runs["warnings"].fillna("")
        for state, flags in (
            ("froze", warnings.str.contains(FROZEN) | (runs["trades_per_step"] == 0)),
            ("did not settle within run.max_steps", warnings.str.contains(GAVE_UP)),
            ("froze place by place", _dying(warnings) & self.steady),
        ):
            if count := flags.sum():
                raise NoEstimateError(f"{count} of {len(runs)} runs {state} ({experiment.name})")
        segregation = runs["segregation"]
        if self.method == POLYNOMIAL:
            segregation = runs["segregation_polynomial"].mask(warnings.str.contains(DOUBTFUL_FIT))
        places = self.sweep.locations_by_run.iloc[self._place_rows[key]]
        classes = len(settings.get("buyers.shares", self.design.scenario.buyers.shares))
        classes += "foreigners.arrivals" in settings
        counts = places[[f"households_{k + 1}" for k in range(classes)]]
        return Runs(
            gini=float(runs["gini"].iloc[0]),
            segregation=segregation.to_numpy(float),
            price=places["price"].to_numpy(float).reshape(self.seeds, -1),
            attractiveness=places["attractiveness"].to_numpy(float).reshape(self.seeds, -1),
            households=counts.to_numpy(float).reshape(self.seeds, -1, classes),
            trades=places["trades"].to_numpy(float).reshape(self.seeds, -1),
            paid=places.reindex(columns=[TRADE_PRICE]).to_numpy(float).reshape(self.seeds, -1),
        )


def _dying(warnings: "pd.Series[str]") -> "pd.Series[bool]":
    """The runs with dead places, unless there is only the odd one, in a few runs.

    That is an accident of the start. It hardly moves a mean over seeds, and the sweep warns of it.
    """
    dead = warnings.str.contains(f"{FREEZING}|{WILL_FREEZE}|{OUT_OF_REACH}")
    lone = warnings.str.contains(f"(?:{FREEZING}|{OUT_OF_REACH}): the prices of 1 of")
    return dead & (dead.mean() > _FEW_RUNS or not lone.equals(dead))


def _averages(runs: Runs, seed: int) -> Averages:
    return Averages(runs.price[seed], runs.attractiveness[seed], runs.households[seed])
