"""What is wrong with a fit, or in doubt, as its summary shows."""

from collections.abc import Iterator
from typing import Any

from scenarios.common.printing import some
from scenarios.fitting.estimation import HIGHEST, LOWEST
from scenarios.fitting.sorting import in_one_unit

MEDIAN_ERROR, HIGH_ERROR, MISPLACED = 0.05, 0.15, 0.05
"""The most that a fit may miss by: prices at the median and the 90th percentile, and totals."""
# Below this skill of the baseline, a table has no sorting by price to fit.
_LEAST_TO_GO_BY = 0.05
# With fewer buyers a step for each bracket, rounding alone misplaces half of what is allowed.
_FEWEST_OF_A_BRACKET = 5
# The most that a bracket's median can be, in years of income. A budget is savings and a loan.
_MOST_OVER_INCOME = {"savings": 10, "budgets": 15}

Summary = dict[str, Any]


def faults(summary: Summary) -> Iterator[str]:
    """The tests that a fit has failed."""
    model = summary["model"]
    for key, most, what in (
        ("price_error_median", MEDIAN_ERROR, "prices are missed by {} at the median"),
        ("price_error_90", HIGH_ERROR, "prices are missed by {} at the 90th percentile"),
        ("misplaced", MISPLACED, "the city's totals by bracket are missed by {}"),
    ):
        if model[key] > most:
            yield f"{what.format(f'{model[key]:.1%}')}, and {most:.0%} is allowed"
    if summary["sales_per_home"] < 1:  # The runs begin at the real prices.
        yield "fewer homes were sold than there are, so the prices have not been put to the test"
    if summary["in_sample"] and (model["skill"] or 0) <= 0:
        yield "it says no more of who lives where than giving every place the city's mix"


def cause(summary: Summary, out_of_hand: list[str], buyers_at_limit: bool) -> str:
    """Why a fit failed, and what to try. `out_of_hand` are missed at the limit of steering."""
    has_no_skill = summary["in_sample"] and (summary["model"]["skill"] or 0) <= 0
    if has_no_skill and (summary["baseline"]["skill"] or 0) < _LEAST_TO_GO_BY:
        return "Prices say next to nothing of incomes in this table, and the model sorts by price"
    if buyers_at_limit:
        return (
            "No number of buyers holds these prices, under this rule and with these buyers and "
            'sellers; where buyers pay much of their own bid, try buyers.bidding = "learning"'
        )
    is_coarse = summary["arrivals"] < _FEWEST_OF_A_BRACKET * len(summary["incomes"])
    if is_coarse and summary["model"]["misplaced"] > MISPLACED:
        return (
            f"Buyers come in whole numbers, and {summary['arrivals']} a step are too few to share "
            "among the brackets; raise sellers.listing_rate, merge brackets, or fit a larger city"
        )
    if 2 * len(out_of_hand) > len(summary["not_fitted"]):
        return (
            f"No attractiveness holds {some(out_of_hand)}: too many buyers can afford nothing "
            "else, or too few can afford them; check their prices, or leave them out"
        )
    return (
        f"Runs of {summary['steps']:,} steps may be too short for these prices to settle and "
        f"average out; try run.steps = {3 * summary['steps']}"
    )


def _unlike_households(summary: Summary) -> Iterator[str]:
    """A warning, if no real households have such budgets or savings."""
    kind, incomes = summary["parameters_of"], summary["incomes"]
    advice = "The fit has renters buy too, so doubt what it says of mortgages, and of the poor"
    times = {name: summary[kind][name] / income for name, income in incomes.items()}
    most = max(times, key=times.__getitem__)
    is_comparable = in_one_unit(summary["typical_price"], summary["typical_income"])
    if is_comparable and times[most] > _MOST_OVER_INCOME[kind]:
        yield (
            f"the fitted {kind} cannot be true of real households: in the bracket {most} their "
            f"median is {money(summary[kind][most])}, or {times[most]:,.0f} times income. {advice}"
        )
    elif summary["parameters"]["elasticity"] < 0:
        yield f"the fitted {kind} cannot be true of real households: they fall as incomes rise"


def cautions(summary: Summary, most_over_price: float) -> Iterator[str]:
    """Warnings that do not make a fit fail."""
    if missed := summary["not_fitted"]:
        yield f"could not be held within {HIGH_ERROR:.0%} of the price: {some(missed)}"
    if not summary["in_sample"] and (summary["model"]["skill"] or 0) <= 0:
        yield "the prediction is no better than giving every place the city's mix"
    for (name, value), *limits in zip(summary["parameters"].items(), LOWEST, HIGHEST, strict=True):
        if min(abs(value - limit) for limit in limits) < 0.01:
            yield f"the {name} is at the end of its range, {value:.2f}: the table does not fix it"
    if summary["in_sample"] and summary["budget_over_price"] > 0.99 * most_over_price:
        yield (
            f"budgets were kept to {most_over_price:g} times the price on average, so that "
            "prices can be held: the table alone would have them higher"
        )
    yield from _unlike_households(summary)


def money(amount: float, digits: int = 3) -> str:
    """An amount in any unit, to so many significant digits."""
    return f"{float(f'{amount:.{digits}g}'):,.15g}"
