"""A scenario with its files read and its code loaded: all that a run needs, on any machine."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from city.places import Places
from events.setup import Regime, Setup
from market.numerics.arrays import Floats
from scenarios.common.input_error import InputError, errors_in
from scenarios.common.input_warning import warn
from scenarios.spec import units
from scenarios.spec.building import new_dwellings
from scenarios.spec.derived_keys import marks_of
from scenarios.spec.geography import build_places, fit_warnings, read_table
from scenarios.spec.keys import BUILD, PARAMETER, WORKED_OUT, Settings, layered, settings_of
from scenarios.spec.regime import build_regime
from scenarios.spec.schema import AUTO, Change, Scenario
from scenarios.spec.validation import validated

if TYPE_CHECKING:
    from scenarios.readers.place_table import PlacesTable

_BASELINE = Scenario()
_ARRIVALS_PER_DWELLING = _BASELINE.buyers.arrivals / (
    _BASELINE.city.size**2 * _BASELINE.city.dwellings
)
# From a high start the periphery takes hundreds of steps to come down.
_START_OVER_LOWEST_BID = 0.1


@dataclass(frozen=True, eq=False)
class Plan:
    setup: Setup
    clock: str
    steps: int
    """The fewest that the run takes. `setup.steps` are the most."""
    burn_in: int | None
    """None if it lasts until the city has settled."""
    observed: Floats | None
    """The table's households by place and class."""
    resolved: Settings
    """Every key spelt out, so that these settings mean the same under any defaults."""
    brackets: tuple[str, ...]
    """The table's names for the classes, if it has counts."""
    words_moved: bool
    """As `PlacesTable.words_moved`."""
    warnings: tuple[str, ...]
    """Of a failed fit, or of figures in the wrong unit. They were given as the plan was made."""

    def regimes_by(self, step: int) -> list[Regime]:
        """Those that have acted by a step's end."""
        later = (
            regime for time, regime in self.setup.changes if acts_from(time, self.clock) < step
        )
        return [self.setup.regime, *later]


def acts_from(time: float, clock: str) -> float:
    """The moment from which a change at this time acts. Step t runs from t - 1 to t.

    On the stepped clock it acts in all of step t. Otherwise it follows the publication at its time.
    """
    return max(time - 1, 0) if clock == "stepped" else time


def make_plan(scenario: Scenario) -> Plan:
    """Read the scenario's table, load its code and work out its defaults."""
    table = read_table(scenario)
    observed = None if table is None else table.households
    classes = len(scenario.buyers.shares) if observed is None else observed.shape[1]
    places = build_places(scenario, table, classes)
    given = settings_of(scenario)
    defaults = {} if table is None else _table_defaults(places, observed)
    if defaults:
        scenario = validated(defaults | given)
    regime, resolved = build_regime(scenario, places, classes)
    changes, spelt_out = _changes(given, defaults, resolved, places, classes)
    prices, start = _starting_prices(scenario, regime, table, len(places))
    _check_reserves([regime, *(each for _, each in changes)], prices)
    setup = Setup(
        places=places,
        prices=prices,
        shares=np.array([*scenario.buyers.shares, 0.0]),
        households=None if observed is None else np.pad(observed, ((0, 0), (0, 1))).astype(int),
        regime=regime,
        changes=changes,
        steps=scenario.run.most_steps,
        engine=scenario.run.engine,
        keep_asks=scenario.market.keep_asks,
    )
    resolved = resolved | start | {"changes": spelt_out}
    for key in _without_meaning(scenario, table):
        del resolved[key]
    if (marks := marks_of(resolved, given)) or spelt_out:
        resolved[WORKED_OUT] = marks
    run = scenario.run
    burn_in = None if isinstance(run.burn_in, str) else run.burn_in
    brackets, moved = ((), False) if table is None else (table.brackets, table.words_moved)
    warnings = (*fit_warnings(scenario), *units.unit_warnings(scenario, table, setup))
    for warning in warnings:
        warn(warning)
    return Plan(setup, run.clock, run.steps, burn_in, observed, resolved, brackets, moved, warnings)


def _table_defaults(places: Places, observed: Floats | None) -> Settings:
    arrivals = max(1, round(_ARRIVALS_PER_DWELLING * int(places.dwellings.sum())))
    defaults: Settings = {"buyers.arrivals": arrivals}
    if observed is not None:
        defaults["buyers.shares"] = (observed.sum(axis=0) / observed.sum()).tolist()
    return defaults


def _starting_prices(
    scenario: Scenario, regime: Regime, table: "PlacesTable | None", places: int
) -> tuple[Floats, Settings]:
    price = scenario.city.initial_price
    if price is None and table is not None and table.price is not None:
        return table.price, {}
    if price is None:
        bids = regime.behaviour.buyers.reservation_prices[:-1]  # With no savings, a class has none.
        price = _START_OVER_LOWEST_BID * min(bids[bids > 0].tolist(), default=0.0)
    return np.full(places, price), {"city.initial_price": price}


def _check_reserves(regimes: list[Regime], starting_prices: Floats) -> None:
    if not starting_prices.any() and any(each.behaviour.sellers.reserve for each in regimes):
        raise InputError(
            "sellers.reserve is a share of the starting price, which is 0: set city.initial_price"
        )


def _changes(
    settings: Settings, defaults: Settings, before: Settings, places: Places, classes: int
) -> tuple[list[tuple[float, Regime]], tuple[Change, ...]]:
    """The regime after each change, and the change with all that follows from it spelt out."""
    regimes, spelt_out = [], []
    for time, values in settings["changes"]:
        settings = layered(settings, values | {BUILD: None})
        with errors_in(f"the change at time {time:g}"):
            regime, after = build_regime(validated(defaults | settings), places, classes)
            if BUILD in values:
                regime = replace(regime, built=(built := new_dwellings(values[BUILD], places)))
                places = replace(places, dwellings=places.dwellings + built)
        follows = {
            key: value
            for key, value in after.items()
            if key.startswith(PARAMETER)
            or (key in values and values[key] is None)
            or (value is not before.get(key) and value != before.get(key))
        }
        regimes.append((time, regime))
        spelt_out.append(Change(time, values | follows))
        before = after
    return regimes, tuple(spelt_out)


def _without_meaning(scenario: Scenario, table: "PlacesTable | None") -> list[str]:
    stepped = scenario.run.clock == "stepped"
    keys = ["buyers.patience", "market.interval"] if stepped else ["market.keep_asks"]
    keys += [] if scenario.run.burn_in == AUTO else ["run.max_steps"]
    if table is not None:
        keys += ["city.size", "city.spacing"]
        keys += ["city.dwellings"] if table.dwellings is not None else []
        keys += ["city.radius"] if table.attractiveness is not None else []
    return keys
