"""The keys of a scenario, with their defaults and ranges. None means worked out from other keys."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from city.learning import EXPLORATION, MULTIPLES
from city.sellers import WAITING_COST
from market.rule import PUBLISHED_PRICES
from scenarios.spec import limits
from scenarios.spec.ranges import (
    Coordinate,
    Duration,
    Fraction,
    Function,
    NonNegative,
    Positive,
    Scale,
    Spread,
    Whole,
    above,
    function_or,
    one_of,
    one_or_each,
    or_zero,
    whole_or,
    within,
)

FORMAT = 1
AUTO, BUDGET, LEARNING, LOWEST_ASK = "auto", "budget", "learning", "lowest-ask"
HABIT = "habit"
UNSTORED = "unstored"
"""In a stored scenario, the keys whose Python objects a file cannot hold."""

Arrivals = Annotated[Whole, within(0, limits.ARRIVALS)]


class Section(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, extra="forbid")


class Centre(Section):
    x: Coordinate | None = None
    y: Coordinate | None = None
    lon: Annotated[float, within(-180, 180)] | None = None
    lat: Annotated[float, within(-90, 90)] | None = None
    weight: Scale = 1.0
    radius: Positive | None = None


class City(Section):
    size: Annotated[Whole, within(1, limits.GRID_SIZE)] = 11
    dwellings: Annotated[Whole, within(1, limits.DWELLINGS)] = 100
    spacing: Annotated[float, within(1e-9, 1e9)] = 1.0
    radius: Positive = 3.0
    social: bool = True
    initial_price: NonNegative | None = None
    centres: Annotated[list[Centre], Field(min_length=1, max_length=limits.CENTRES)] | None = None
    table: str | None = None
    positions: str | None = None
    fit_failure: str | None = None


class Buyers(Section):
    arrivals: Arrivals = 1000
    lowest_income: Scale = 30.0
    income_step: NonNegative = 11.86
    incomes: Annotated[list[Scale], Field(min_length=1, max_length=limits.CLASSES)] | None = None
    shares: Annotated[list[Fraction], Field(min_length=1, max_length=limits.CLASSES)] = Field(
        default_factory=lambda: [0.25, 0.20, 0.15, 0.10, 0.08, 0.07, 0.06, 0.04, 0.03, 0.02]
    )
    attractiveness_weight: Fraction = 0.5
    budget_multiple: Scale = 1.0
    patience: Duration = 1.0
    choice: Function | None = None
    budgets: Annotated[list[Scale], Field(min_length=1, max_length=limits.CLASSES)] | None = None
    budget_spread: Spread = 0.0
    bidding: Annotated[Any, function_or(BUDGET, LEARNING)] = BUDGET
    bid_multiples: Annotated[list[Annotated[float, above(0, 1000)]], Field(max_length=100)] = Field(
        default_factory=lambda: list(MULTIPLES)
    )
    exploration: Fraction = EXPLORATION


class Sellers(Section):
    listing_rate: Fraction = 0.1
    markup: Annotated[float, within(0, 1000)] = 0.1
    discount: Fraction = 0.95
    patience: Duration = 2.0
    first_cut: Annotated[float, or_zero(0.001, 1e9)] | None = None
    pricing: Function | None = None
    reserve: Annotated[float, within(0, 1000)] = 0.0
    reserve_spread: Spread = 0.0
    withdraw_after: Duration | None = None
    waiting_cost: Fraction = WAITING_COST


class Market(Section):
    rule: Any = "cda"
    seller_power: Fraction = 0.1
    parameters: dict[str, Any] = Field(default_factory=dict)
    published_price: Annotated[str, one_of(*PUBLISHED_PRICES)] | None = None
    keep_asks: bool = False
    interval: Duration = 1.0
    idle_price: Annotated[str, one_of("last", LOWEST_ASK)] = "last"


class Band(Section):
    above: NonNegative
    rate: Annotated[float, within(0, 1000)]


class Policy(Section):
    rates: list[Annotated[float, above(-1, 1000)]] | None = None
    duty: Annotated[list[Band], Field(max_length=100)] | None = None


class Mortgage(Section):
    rate: Fraction = 0.05
    years: Annotated[float, above(0, 1000)] = 30.0
    payment_share: Fraction = 0.3
    loan_to_income: Annotated[float, within(0, 1000)] = 4.5
    loan_to_value: Fraction = 0.9
    savings: Annotated[float | list[float], one_or_each(0, 1000)] = 1.0
    savings_spread: Spread = 0.0

    @property
    def applies(self) -> bool:
        """Buyers borrow once any of these keys is given."""
        return bool(self.model_fields_set)


class Build(Section):
    dwellings: Annotated[Whole, within(0, limits.DWELLINGS)]
    radius: NonNegative | None = None
    places: Annotated[list[str], Field(min_length=1)] | None = None


class Foreigners(Section):
    arrivals: Arrivals = 0
    radius: NonNegative = 3.0
    income: Scale | None = None
    surcharge: Annotated[float, above(-1, 1000)] = 0.0


class Run(Section):
    steps: Annotated[Whole, within(1, limits.STEPS)] = 150
    burn_in: Annotated[int | str, whole_or(AUTO, 0, limits.STEPS - 1)] = 50
    max_steps: Annotated[Whole, within(2 * limits.WINDOW, limits.STEPS)] = 3000
    seed: Annotated[Whole, within(0, limits.SEED)] = 0
    clock: Annotated[str, one_of("stepped", "continuous")] = "stepped"
    engine: Annotated[str, one_of("auto", "book", "compiled")] = "auto"

    @property
    def most_steps(self) -> int:
        """The step at which the run ends at the latest."""
        return self.max_steps if self.burn_in == AUTO else self.steps


class Change(NamedTuple):
    time: float
    values: dict[str, Any]
    """By dotted key."""


@dataclass(frozen=True)
class Origin:
    """The file that a scenario was read from. It does not make two scenarios differ."""

    files: tuple[Path, ...] = field(default=(), compare=False)


class Scenario(Section):
    """A validated scenario, from `load`. Read a key as `scenario.sellers.markup`."""

    description: str = ""
    city: City = City()
    buyers: Buyers = Buyers()
    sellers: Sellers = Sellers()
    market: Market = Market()
    policy: Policy = Policy()
    mortgage: Mortgage = Mortgage()
    foreigners: Foreigners = Foreigners()
    run: Run = Run()
    changes: Any = ()
    """A tuple of `Change`, in order of time."""
    origin: Any = Field(default=Origin(), exclude=True, repr=False)
