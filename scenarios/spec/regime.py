"""Behaviour and the rule, from the keys of a scenario that may change during a run."""

from dataclasses import dataclass
from math import inf

from city.learning import SELLERS_LEARNING
from city.places import Places
from city.sellers import Sellers
from city.state import Behaviour
from events.setup import Regime
from market import Rule
from market.compiler import why_not_compilable
from scenarios.common.input_error import InputError, errors_in
from scenarios.spec import limits
from scenarios.spec.demand import build_buyers
from scenarios.spec.keys import PARAMETER, Settings, settings_of
from scenarios.spec.schema import HABIT, LEARNING, LOWEST_ASK, Scenario
from scenarios.usercode.references import function_for
from scenarios.usercode.rule_building import (
    build_rule,
    defaults_of,
    parameters_of,
    published_price_of,
)

# These are stored only where they are in use, so that a run that does without them keeps the digest
# under which earlier releases saved it.
_OFF_BY_DEFAULT = {
    key: value
    for key, value in settings_of(Scenario(), defaults=True).items()
    if key.startswith(("buyers.bid", "buyers.budget_spread", "buyers.exploration"))
    or key.startswith(("sellers.reserve", "sellers.waiting_cost"))
    or key in ("market.idle_price", "foreigners.surcharge")
}


@dataclass(frozen=True, eq=False)
class _Itself:
    """Equal only for one and the same object, in a copy of a run as well."""

    held: object

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Itself) and other.held is self.held

    def __hash__(self) -> int:
        return id(self.held)


def build_regime(scenario: Scenario, places: Places, classes: int) -> tuple[Regime, Settings]:
    """The regime, and the scenario's settings with every value spelt out that it worked out."""
    buyers, market = scenario.buyers, scenario.market
    demand, foreigners = build_buyers(scenario, classes), scenario.foreigners
    everyone = "the number of buyers a step (buyers.arrivals + foreigners.arrivals)"
    limits.at_most(buyers.arrivals + foreigners.arrivals, limits.ARRIVALS, everyone)
    if foreigners.arrivals and not places.dwellings_within(foreigners.radius).any():
        raise InputError(
            f"no dwelling lies within foreigners.radius ({foreigners.radius:g}); the nearest is at "
            f"{places.distance[places.dwellings > 0].min():.6g}"
        )
    supply = _sellers(scenario)
    behaviour = Behaviour(demand, supply, scenario.city.social, market.idle_price == LOWEST_ASK)
    rule = rule_of(scenario)
    # A class may store a parameter in another form, so its attributes are no guide.
    own = parameters_of(rule) if isinstance(market.rule, Rule) else defaults_of(type(rule))
    parameters = own | market.parameters
    resolved = settings_of(scenario, defaults=True) | {
        "sellers.first_cut": supply.first_cut,
        "market.seller_power": rule.seller_power,
        "policy.rates": demand.rates[:-1].tolist(),
        "foreigners.income": demand.incomes.item(-1),
        **{PARAMETER + name: value for name, value in parameters.items() if value is not None},
    }
    if buyers.incomes is not None:
        del resolved["buyers.lowest_income"], resolved["buyers.income_step"]
    for key in list(resolved):
        is_off = demand.mortgage is None and key.startswith("mortgage.")
        if is_off or (key in _OFF_BY_DEFAULT and resolved[key] == _OFF_BY_DEFAULT[key]):
            del resolved[key]
    if buyers.budgets is not None or demand.mortgage is not None:
        del resolved["buyers.budget_multiple"]
    origin = _Itself(market.rule) if isinstance(market.rule, Rule) else market.rule
    identity = origin, rule.seller_power, repr(parameters)
    published = market.published_price or published_price_of(rule)
    return Regime(behaviour, rule, identity, buyers.patience, market.interval, published), resolved


def _sellers(scenario: Scenario) -> Sellers:
    sellers = scenario.sellers
    own_pricing = None if sellers.pricing in (HABIT, LEARNING) else sellers.pricing
    return Sellers(
        listing_rate=sellers.listing_rate,
        markup=sellers.markup,
        discount=sellers.discount,
        patience=sellers.patience,
        first_cut=sellers.patience if sellers.first_cut is None else sellers.first_cut,
        pricing=function_for("sellers.pricing", own_pricing),
        reserve=sellers.reserve,
        reserve_spread=sellers.reserve_spread,
        withdraw_after=sellers.withdraw_after or inf,
        learning=SELLERS_LEARNING if sellers.pricing == LEARNING else None,
        waiting_cost=sellers.waiting_cost,
    )


def rule_of(scenario: Scenario) -> Rule:
    """The scenario's rule, before any change."""
    market = scenario.market
    power = market.seller_power if "seller_power" in market.model_fields_set else None
    with errors_in("market.rule"):
        rule = build_rule(market.rule, power, market.parameters)
    books_last = scenario.run.clock == "continuous"  # A kernel knows only rounds.
    needs_hooks = scenario.run.engine == "compiled" and (books_last or not rule.has_kernel)
    if needs_hooks and (cause := why_not_compilable(rule, books_last=books_last)):
        raise InputError(f'run.engine = "compiled" is not possible. {cause}')
    return rule
