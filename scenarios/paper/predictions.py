"""The closed-form theory of an experiment, and when there is none."""

from dataclasses import replace
from functools import lru_cache

from city import SteadyState
from city.buyers import apportion
from market.rules import RULES
from scenarios.paper.estimates import NoEstimateError
from scenarios.paper.experiments import (
    DEFAULT,
    RADIUS,
    SPREAD,
    THEORY_INCOME,
    Experiment,
    Experiments,
)
from scenarios.spec.schema import BUDGET, HABIT
from scenarios.spec.validation import validated


def why_no_theory(design: Experiments) -> str | None:
    """The derivation assumes the paper's auction, clock, buyers and sellers."""
    scenario = design.scenario
    departures = {
        f"the rule {design.rule.name}": type(design.rule) is not RULES["cda"],
        "the continuous clock": scenario.run.clock != "stepped",
        "a custom buyers.choice": scenario.buyers.choice is not None,
        "buyers who do not bid their budget": scenario.buyers.bidding != BUDGET,
        "budgets that are spread": scenario.buyers.budget_spread > 0,
        "mortgages or duty": scenario.mortgage.applies or bool(scenario.policy.duty),
        "a custom sellers.pricing": scenario.sellers.pricing not in (None, HABIT),
        "sellers with a reserve": scenario.sellers.reserve > 0,
        "sellers who withdraw": scenario.sellers.withdraw_after is not None,
        "a city where nobody sells": scenario.sellers.listing_rate == 0,
    }
    found = [departure for departure, present in departures.items() if present]
    return f"the theory does not apply to {' or '.join(found)}" if found else None


def steady_state(design: Experiments, experiment: Experiment) -> SteadyState:
    """The theory for the richest class of a one-class or two-class experiment."""
    if reason := why_no_theory(design):
        raise NoEstimateError(reason)
    scenario = validated(design.cell(experiment, DEFAULT).settings)
    city, buyers, sellers = scenario.city, scenario.buyers, scenario.sellers
    theory = SteadyState(
        income=buyers.lowest_income + (len(buyers.shares) - 1) * buyers.income_step,
        arrivals=int(apportion(buyers.arrivals, buyers.shares)[-1]),
        attractiveness_weight=buyers.attractiveness_weight,
        budget_multiple=buyers.budget_multiple,
        size=city.size,
        dwellings=city.dwellings,
        spacing=city.spacing,
        radius=city.radius,
        listing_rate=sellers.listing_rate,
        markup=sellers.markup,
        discount=sellers.discount,
        patience=sellers.patience,
        seller_power=design.rule.seller_power,
    )
    return _first_equal(theory)


def segregated_radii(
    design: Experiments, parameter: str, values: list[float], *, as_printed: bool = False
) -> list[float]:
    """r_s of the two-class city, at each value of a swept parameter."""
    usual = steady_state(design, design.two_classes())

    def theory_at(value: float) -> SteadyState:
        if parameter == RADIUS:
            return replace(usual, radius=value)
        if parameter == SPREAD:
            return replace(usual, income=THEORY_INCOME * (1 + value))
        return replace(usual, discount=value**usual.patience)

    return [theory_at(v).segregated_radius(THEORY_INCOME, as_printed=as_printed) for v in values]


@lru_cache(maxsize=32)
def _first_equal(theory: SteadyState) -> SteadyState:
    """Each object keeps its fixed point, so equal ones share the search for it."""
    return theory
