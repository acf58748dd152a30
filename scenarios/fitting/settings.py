"""What a fit takes as given: the user's keys, those of another fit, and its own defaults."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scenarios.common.input_error import InputError
from scenarios.fitting.observed import Observed
from scenarios.fitting.steering import usual_steps
from scenarios.readers.brackets import incomes_of
from scenarios.spec.keys import Settings, flatten, layered
from scenarios.spec.schema import AUTO, LOWEST_ASK, Run
from scenarios.spec.validation import validated

_FOUND, _FROM_THE_TABLE = "the fit finds it", "the table gives the city"
_REFUSED = {
    **dict.fromkeys(("buyers.arrivals", "buyers.shares"), _FOUND),
    **dict.fromkeys(("buyers.budgets", "buyers.budget_multiple", "buyers.budget_spread"), _FOUND),
    **dict.fromkeys(("mortgage.savings", "mortgage.savings_spread"), _FOUND),
    **dict.fromkeys(("buyers.lowest_income", "buyers.income_step"), "set buyers.incomes"),
    **dict.fromkeys(("city.table", "city.positions", "city.initial_price"), _FROM_THE_TABLE),
    "changes": "a fit is of a settled city, so add changes to the scenario that it writes",
}
# How people behave carries over to another city. Its incomes, taxes and foreigners are its own.
_CARRIED = ("buyers.", "sellers.", "market.", "mortgage.", "city.social", "run.clock")


def carried_over(settings: Settings) -> Settings:
    """Those of one fit's settings that hold for another city too."""
    kept = {key: value for key, value in settings.items() if key.startswith(_CARRIED)}
    return {key: kept[key] for key in kept if key not in (*_REFUSED, "buyers.incomes")}


def settings_for(observed: Observed, carried: Settings, overrides: Mapping[str, Any]) -> Settings:
    """Every key of the fitted scenario but those that the fit finds."""
    given = flatten(overrides, Path.cwd())
    for key in sorted(given.keys() & _REFUSED.keys()):
        raise InputError(f"{key} cannot be set in a fit: {_REFUSED[key]}")
    brackets, totals = observed.margins.brackets, observed.margins.totals
    defaults = {
        "buyers.incomes": incomes_of(brackets),
        "buyers.shares": (totals / totals.sum()).tolist(),
        "market.idle_price": LOWEST_ASK,
    }
    settings = layered(layered(defaults, carried), given)
    if "buyers.incomes" not in settings:
        raise InputError(
            f"{observed.source}: the names of the brackets ({', '.join(brackets)}) do not give "
            "their incomes; name each by its lower bound, as in households_25000, or set "
            "buyers.incomes to a list with one for each"
        )
    supply = {key: value for key, value in settings.items() if key == "sellers.listing_rate"}
    usual = usual_steps(validated(supply).sellers.listing_rate)
    if isinstance(steps := settings.setdefault("run.steps", usual), int):
        settings.setdefault("run.burn_in", steps // 2)
        if settings["run.burn_in"] == AUTO and steps > Run().max_steps:
            settings.setdefault("run.max_steps", 2 * steps)
    buyers = validated(settings).buyers
    if len(settings["buyers.incomes"]) != len(brackets) or len(set(buyers.incomes or ())) < 2:
        raise InputError(
            f"buyers.incomes needs {len(brackets)} incomes, one for each bracket, and not all equal"
        )
    if not buyers.attractiveness_weight:
        raise InputError(
            "a fit needs buyers.attractiveness_weight above 0, as it is attractiveness that "
            "holds each place at its price"
        )
    return settings
