"""What `--set` may change in the replication, and how each change is taken."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scenarios.common.input_error import InputError
from scenarios.spec.keys import Settings, flatten
from scenarios.spec.schema import Scenario

_INCOMES = "the experiments go through the paper's own income distributions"
_GRID = "the experiments need the paper's grid, with one centre"
_REFUSED = {
    "buyers.lowest_income": _INCOMES,
    "buyers.income_step": _INCOMES,
    "buyers.incomes": _INCOMES,
    "buyers.shares": _INCOMES,
    "buyers.budgets": "budgets must follow the incomes, which the experiments vary",
    "policy.rates": "the experiments go through the paper's own policies",
    "foreigners.arrivals": "the experiments run without foreigners, and with one to ten buyers",
    "sellers.first_cut": "the experiments run under each reading of it; --readings chooses",
    "city.table": _GRID,
    "city.positions": _GRID,
    "city.centres": _GRID,
    "changes": "the claims are about a city whose settings stay as they are",
}
_EXCEPT = "holds everywhere but in the two-class runs that vary it"
_NOT_IN_WELFARE = "holds in every run; welfare still takes the paper's budgets and taxes"
_TAKEN = {
    "buyers.arrivals": (
        "is Γ: the one-class runs take 0.4Γ, foreigners are Γ/10, and one two-class run adds "
        "half as many rich buyers again"
    ),
    "buyers.attractiveness_weight": (
        "holds in the ten-class runs; those with one or two classes keep the paper's values"
    ),
    "city.radius": _EXCEPT,
    "sellers.discount": _EXCEPT,
    "sellers.markup": "holds everywhere but in one two-class run, which adds 0.2 to it",
    "city.dwellings": "holds everywhere but in one two-class run, which has half as many again",
    "city.size": "moves the three watched places and the edge of the periphery in proportion",
    **dict.fromkeys(("buyers.budget_spread", "policy.duty"), _NOT_IN_WELFARE),
    "buyers.choice": "changes where buyers look; welfare still uses the paper's utility",
}
# Three distinct places to watch, and a buyer for the smallest class.
_LEAST_SIZE, _LEAST_ARRIVALS = 5, 50


def accepted(overrides: Mapping[str, Any]) -> Settings:
    """The overrides by full key. One that the experiments would overwrite is refused."""
    given = flatten(overrides, Path.cwd())
    for key in given:
        if key in _REFUSED:
            raise InputError(f"{key} cannot be set for the paper: {_REFUSED[key]}")
    return given


def check_large_enough(scenario: Scenario) -> None:
    """Refuse a city that is too small for the experiments."""
    for key, value, least in (
        ("city.size", scenario.city.size, _LEAST_SIZE),
        ("buyers.arrivals", scenario.buyers.arrivals, _LEAST_ARRIVALS),
    ):
        if value < least:
            raise InputError(f"{key} must be at least {least} for the paper, not {value}")


def how_taken(given: Settings) -> list[str]:
    """A sentence for each override that does not simply hold in every run."""
    taken = _TAKEN | {key: _NOT_IN_WELFARE for key in given if key.startswith("mortgage.")}
    return [f"{key} {taken[key]}." for key in given if key in taken]
