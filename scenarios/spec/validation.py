"""Checking settings: each key by the schema, and then the keys against each other."""

from itertools import pairwise
from math import fsum
from typing import Any

from pydantic import ValidationError

from scenarios.common.input_error import InputError, suggestion
from scenarios.spec.keys import Settings, nested
from scenarios.spec.schema import LEARNING, Band, Build, Centre, Scenario

_KINDS = {
    "int_type": "a whole number",
    "float_type": "a number",
    "bool_type": "true or false",
    "string_type": "text",
    "list_type": "a list, in square brackets",
}
_TABLES = {"policy": Band, "build": Build}
_DEFAULT = Scenario()


def validated(settings: Settings) -> Scenario:
    """The scenario that these settings make. Anything wrong raises `InputError`."""
    try:
        scenario = Scenario.model_validate(nested(settings))
    except ValidationError as error:
        raise InputError("\n".join(map(_in_words, error.errors()))) from None
    _check_buyers(scenario)
    _check_budgets(scenario)
    _check_sellers(scenario)
    _check_window(scenario)
    _check_run(scenario)
    if scenario.city.table is not None:
        refuse_if_set(scenario, "with city.table", "city.size", "city.spacing")
    else:
        refuse_if_set(scenario, "without city.table", "city.positions")
    return scenario


def validated_build(given: Any) -> Build:
    """What a change gives as `build`, checked."""
    try:
        build = Build.model_validate(given)
    except ValidationError as error:
        said = (_in_words(each | {"loc": ("build", *each["loc"])}) for each in error.errors())
        raise InputError("\n".join(said)) from None
    if build.radius is not None and build.places is not None:
        raise InputError("build takes a radius or places, not both")
    return build


def refuse_if_set(scenario: Scenario, when: str, *keys: str) -> None:
    """A key that would be ignored is refused, unless it only spells out its default."""
    for key in keys:
        section, name = key.split(".")
        if getattr(getattr(scenario, section), name) != getattr(getattr(_DEFAULT, section), name):
            raise InputError(f"{key} has no meaning {when}; remove it")


def _in_words(error: Any) -> str:
    kind, place = error["type"], error["loc"]
    table: Any = _TABLES.get(place[0], Centre)
    if kind == "missing":
        return f"{_key(place[:-1])} needs the key {place[-1]}"
    if kind == "model_type":
        keys = ", ".join(table.model_fields)
        return f"{_key(place)} must be a table of {keys}, not {error['input']!r}"
    if kind == "extra_forbidden":
        hint = suggestion(place[-1], table.model_fields)
        return f"unknown key {place[-1]} in {_key(place[:-1])}{hint}"
    if kind == "too_short":
        return f"{_key(place)} must not be empty"
    if kind == "too_long":
        return f"{_key(place)} may have at most {error['ctx']['max_length']:,} values"
    if kind in _KINDS:
        return f"{_key(place)} must be {_KINDS[kind]}, not {error['input']!r}"
    return f"{_key(place)} {error['msg'].removeprefix('Value error, ')}, not {error['input']!r}"


def _key(place: tuple[Any, ...]) -> str:
    inside = [f"entry {part + 1}" if isinstance(part, int) else part for part in place[2:]]
    return ".".join(place[:2]) + (f" ({', '.join(inside)})" if inside else "")


def _check_buyers(scenario: Scenario) -> None:
    buyers = scenario.buyers
    if abs((total := fsum(buyers.shares)) - 1) > 1e-6:
        raise InputError(f"buyers.shares must add up to 1, not {total:.9g}")
    if buyers.incomes is not None:
        refuse_if_set(scenario, "with buyers.incomes", "buyers.lowest_income", "buyers.income_step")
        if buyers.incomes != sorted(buyers.incomes):
            raise InputError("buyers.incomes must run from the poorest class to the richest")


def _check_budgets(scenario: Scenario) -> None:
    buyers, of_learners = scenario.buyers, ("buyers.bid_multiples", "buyers.exploration")
    if scenario.mortgage.applies:
        others = "buyers.budget_multiple", "buyers.budgets", "buyers.budget_spread"
        refuse_if_set(scenario, "with a mortgage, which sets the budgets", *others)
    if buyers.budgets is not None:
        refuse_if_set(scenario, "with buyers.budgets", "buyers.budget_multiple")
    if buyers.bidding != LEARNING:
        refuse_if_set(scenario, 'unless buyers.bidding = "learning"', *of_learners)
    thresholds = [band.above for band in scenario.policy.duty or ()]
    for key, values in (
        ("buyers.bid_multiples", buyers.bid_multiples),
        ("policy.duty", thresholds),
    ):
        if any(later <= earlier for earlier, later in pairwise(values)):
            raise InputError(f"{key} must rise from first to last, and has {values}")


def _check_sellers(scenario: Scenario) -> None:
    learning = f'sellers.pricing = "{LEARNING}"'
    if scenario.sellers.pricing != LEARNING:
        refuse_if_set(scenario, f"unless {learning}", "sellers.waiting_cost")
        return
    refuse_if_set(scenario, f"with {learning}, which sets the list price", "sellers.markup")
    if not scenario.sellers.reserve:
        raise InputError(
            f"{learning} needs a reserve: sellers who take any price undercut each other until "
            "prices collapse; set sellers.reserve, to 0.8 say, and city.initial_price"
        )


def _check_window(scenario: Scenario) -> None:
    run = scenario.run
    if isinstance(run.burn_in, str):
        if run.max_steps < run.steps:
            raise InputError(
                f"run.max_steps must be at least run.steps ({run.steps}), not {run.max_steps}"
            )
        return
    refuse_if_set(scenario, 'unless run.burn_in = "auto"', "run.max_steps")
    if run.burn_in >= run.steps:
        raise InputError(
            f"run.burn_in must be from 0 to {run.steps - 1}, below run.steps ({run.steps}), "
            f"not {run.burn_in}"
        )


def _check_run(scenario: Scenario) -> None:
    run, sellers = scenario.run, scenario.sellers
    if run.clock == "continuous":
        refuse_if_set(scenario, "on the continuous clock, where asks stay", "market.keep_asks")
        return
    when = 'on the stepped clock (see run.clock = "continuous")'
    refuse_if_set(scenario, when, "buyers.patience", "market.interval")
    times = [("sellers.patience", sellers.patience), ("sellers.first_cut", sellers.first_cut)]
    times += [("sellers.withdraw_after", sellers.withdraw_after)]
    for key, time in times + [("a change's time", change.time) for change in scenario.changes]:
        if time is not None and not time.is_integer():
            raise InputError(f"{key} must be a whole number on the stepped clock, not {time!r}")
