"""The paper's experiments, as cells of one sweep."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from math import isclose
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn
from scenarios.paper.overrides import accepted, check_large_enough
from scenarios.paper.rings import PaperGrid
from scenarios.spec.keys import Settings, layered
from scenarios.spec.loading import gather
from scenarios.spec.plan import make_plan
from scenarios.spec.schema import AUTO, Run
from scenarios.spec.validation import validated
from scenarios.storage.folders import OtherResultsError
from scenarios.sweeps.grid import Cell

READINGS = {"default": None, "first_cut=1": 1.0, "first_cut=0": 0.0}
"""The ways to read the paper on a seller's first price cut, and the age at which it then comes."""
DEFAULT, EARLY, AT_ONCE = READINGS

# Y_1 and Δ by Gini index, from the paper's second table.
DISTRIBUTIONS = {
    0.26: (30.0, 11.86),
    0.28: (28.0, 12.65),
    0.30: (26.0, 13.44),
    0.32: (23.5, 14.43),
    0.34: (21.0, 15.41),
    0.36: (19.0, 16.21),
    0.38: (16.5, 17.19),
    0.40: (14.0, 18.18),
    0.42: (12.0, 18.97),
    0.44: (10.0, 19.76),
    0.46: (7.5, 20.75),
    0.48: (5.0, 21.74),
}
EQUAL, MIDDLE, UNEQUAL = 0.26, 0.38, 0.48

NO_POLICY = "no policy"
_BUNDLED_POLICIES = {"subsidies": "subsidies", "taxes": "taxes", "both": "subsidies-and-taxes"}
POLICIES = tuple(_BUNDLED_POLICIES)

THEORY_INCOME, THEORY_STEP = 15.0, 5.0
WEIGHTS = (0.1, 0.25, 0.5, 0.75, 1.0)
RADIUS, SPREAD, STICKINESS = SWEPT = ("R", "Δ/Y₁", "λ^(1/τ)")

Found = TypeVar("Found")


class Experiment(NamedTuple):
    name: str
    """Experiments of one name are the same, and run once."""
    settings: Settings


class Experiments:
    """The experiments on top of the baseline and a user's overrides."""

    def __init__(
        self,
        overrides: Mapping[str, Any] | None = None,
        labels: Mapping[str, str] | None = None,
        readings: Iterable[str] | None = None,
    ) -> None:
        """`labels` tell its cells from those of other designs in the same sweep."""
        self.given, self._labels = accepted(overrides or {}), dict(labels or {})
        self.readings = _chosen(readings)
        self._base = gather("baseline", self.given)
        run = validated(layered(self._base, {"run.max_steps": None})).run
        limit = self._base.get("run.max_steps", max(run.max_steps, run.steps))
        settling = validated(self._base | {"run.burn_in": AUTO, "run.max_steps": limit})
        self.max_steps = settling.run.max_steps
        """How long a run may go on in order to settle, even if its first window is fixed."""
        self.finds_its_window = run.burn_in == AUTO
        if not self.finds_its_window:
            self._base.pop("run.max_steps", None)
        self.scenario = validated(self._base)
        check_large_enough(self.scenario)
        self.rule = make_plan(self.scenario).setup.regime.rule
        self.grid = PaperGrid(self.scenario.city.size, self.scenario.city.spacing)
        self.rates: dict[str, list[float]] = {
            policy: gather(name)["policy.rates"] for policy, name in _BUNDLED_POLICIES.items()
        }

    def ten_classes(
        self, gini: float = EQUAL, policy: str = NO_POLICY, *, foreigners: bool = False
    ) -> Experiment:
        """The paper's main city, at this Gini index and under this policy."""
        lowest, step = DISTRIBUTIONS[gini]
        name = f"ten classes; Gini {gini:.2f}; {policy}"
        settings: Settings = {"buyers.lowest_income": lowest, "buyers.income_step": step}
        if policy != NO_POLICY:
            settings["policy.rates"] = self.rates[policy]
        if foreigners:
            name += "; foreigners"
            settings["foreigners.arrivals"] = round(self.scenario.buyers.arrivals / 10)
        return Experiment(name, settings)

    def one_class(self, weight: float = 1.0) -> Experiment:
        """The city of the closed form for prices, with β = `weight`."""
        settings = {
            "buyers.shares": [1.0],
            "buyers.lowest_income": THEORY_INCOME,
            "buyers.arrivals": round(0.4 * self.scenario.buyers.arrivals),
            "buyers.attractiveness_weight": weight,
        }
        return Experiment(f"one class; buyers.attractiveness_weight={weight:g}", settings)

    def two_classes(self, changes: Mapping[str, float] | None = None) -> Experiment:
        """The paper does not give Γ_2. An even split of Γ has the peak that it describes."""
        usual: Settings = {
            "buyers.shares": [0.5, 0.5],
            "buyers.lowest_income": THEORY_INCOME,
            "buyers.income_step": THEORY_STEP,
            "buyers.attractiveness_weight": 1.0,
            "city.radius": self.scenario.city.radius,
            "city.dwellings": self.scenario.city.dwellings,
            "sellers.discount": self.scenario.sellers.discount,
            "sellers.markup": self.scenario.sellers.markup,
        }
        changed = {k: v for k, v in (changes or {}).items() if not isclose(v, usual[k])}
        name = "; ".join(["two classes", *(f"{key}={v:.9g}" for key, v in changed.items())])
        return Experiment(name, usual | changed)

    def swept(self, parameter: str) -> dict[float, Experiment]:
        """The two-class runs by the value of one of `SWEPT`, in rising order."""
        sellers = self.scenario.sellers
        if parameter == RADIUS:
            radii = [steps * self.grid.spacing for steps in range(1, 7)]
            return {radius: self.two_classes({"city.radius": radius}) for radius in radii}
        if parameter == SPREAD:
            steps = (1.5, 3.0, THEORY_STEP, 7.5, 11.25, 15.0)
            return {s / THEORY_INCOME: self.two_classes({"buyers.income_step": s}) for s in steps}
        usual = sellers.discount ** (1 / sellers.patience)
        others = [value for value in (0.8, 0.85, 0.9, 0.95, 0.99) if not isclose(value, usual)]
        return {
            value: self.two_classes({"sellers.discount": value**sellers.patience})
            for value in sorted([*others, usual])
        }

    def more_rich_buyers(self) -> Experiment:
        """Two classes, with half as many rich buyers again."""
        arrivals = round(1.25 * self.scenario.buyers.arrivals)
        more = {"buyers.arrivals": arrivals, "buyers.shares": [0.4, 0.6]}
        return Experiment("two classes; more rich buyers", self.two_classes().settings | more)

    def higher_markup(self) -> Experiment:
        """Two classes, with 0.2 more on the markup."""
        return self.two_classes({"sellers.markup": self.scenario.sellers.markup + 0.2})

    def more_dwellings(self) -> Experiment:
        """Two classes, with half as many dwellings again."""
        return self.two_classes({"city.dwellings": round(1.5 * self.scenario.city.dwellings)})

    def doubled_incomes(self) -> Experiment:
        """Two classes, with both incomes doubled."""
        doubled = {"buyers.lowest_income": 2 * THEORY_INCOME, "buyers.income_step": 2 * THEORY_STEP}
        return self.two_classes(doubled)

    @property
    def fixed_window(self) -> Settings:
        """The user's or, if the user leaves it to each run, the paper's."""
        run = Run() if self.finds_its_window else self.scenario.run
        return {"run.burn_in": run.burn_in, "run.steps": run.steps, "run.max_steps": None}

    def cell(self, experiment: Experiment, reading: str) -> Cell:
        """An experiment under one reading of the first cut, as a cell of the sweep."""
        if READINGS[reading] == self.scenario.sellers.patience:  # Two readings are then one.
            reading = DEFAULT
        first_cut = {"sellers.first_cut": READINGS[reading]}
        settings = layered(self._base, experiment.settings | first_cut)
        return Cell(self._labels | {"experiment": experiment.name, "reading": reading}, settings)

    def cells(self, experiments: Iterable[Experiment] | None = None) -> list[Cell]:
        """Each once; by default all. The baseline is first, so it is the folder's scenario.toml."""
        experiments = experiments or self._experiments()
        cells = (self.cell(each, reading) for each in experiments for reading in self.readings)
        return list({tuple(cell.labels.values()): cell for cell in cells}.values())

    def _experiments(self) -> Iterator[Experiment]:
        for gini in DISTRIBUTIONS:
            yield from (self.ten_classes(gini, policy) for policy in (NO_POLICY, *POLICIES))
        yield from (self.ten_classes(gini, foreigners=True) for gini in (EQUAL, UNEQUAL))
        yield from map(self.one_class, WEIGHTS)
        yield self.two_classes()
        for parameter in SWEPT:
            yield from self.swept(parameter).values()
        yield self.more_rich_buyers()
        yield self.higher_markup()
        yield self.more_dwellings()
        yield self.doubled_incomes()


def resuming(
    run: Callable[[Iterable[str] | None], Found], readings: Iterable[str] | None, out: Path | None
) -> Found:
    """`run(readings)`. A folder from before the reading `first_cut=0` goes on with its own two."""
    try:
        return run(readings)
    except OtherResultsError as refusal:
        if readings is not None:
            raise
        try:
            found = run([DEFAULT, EARLY])
        except OtherResultsError:
            raise refusal from None
    warn(f"{out} was begun without the reading {AT_ONCE}; --force makes it again with all three")
    return found


def _chosen(readings: Iterable[str] | None) -> list[str]:
    """In the order of `READINGS`; by default all."""
    listed = [readings] if isinstance(readings, str) else READINGS if readings is None else readings
    asked = {"".join(str(each).lower().split()) for each in listed}
    if not asked or not asked <= READINGS.keys():
        raise InputError(f"readings must be some of {', '.join(READINGS)}, not {sorted(asked)}")
    return [reading for reading in READINGS if reading in asked]
