"""How well free runs of the fitted city match the real one, in figures and in words."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from city.inequality import by_income, segregation
from market.numerics.arrays import Floats
from scenarios.common.version import citybook_version
from scenarios.fitting.estimation import HIGHEST, LOWEST, Intervals, Parameters
from scenarios.fitting.observed import Observed
from scenarios.fitting.skill import baseline_mix, distance, same_everywhere, skill
from scenarios.fitting.sorting import MOST_BUDGET_OVER_PRICE, Sorting, in_one_unit
from scenarios.fitting.steering import Steered
from scenarios.readers.place_columns import some
from scenarios.runs.result import Result
from scenarios.spec.geography import FAILED_FIT

FORMAT = 1
FAILED = "the fit failed: "
MEDIAN_ERROR, HIGH_ERROR, MISPLACED = 0.05, 0.15, 0.05
"""The most that a fit may miss by: prices at the median and the 90th percentile, and totals."""
# Below this skill of the baseline, a table has no sorting by price to fit.
_LEAST_TO_GO_BY = 0.05
# The most that a bracket's median can be, in years of income. A budget is savings and a loan.
_MOST_OVER_INCOME = {"savings": 10, "budgets": 15}
_QUARTILES_APART = 1.349  # In standard deviations.
_MIXES = {"model": "The model", "baseline": "Statistical baseline", "city_mix": "The city's mix"}

Summary = dict[str, Any]


class Estimates(NamedTuple):
    """What holds for the whole city."""

    parameters: Parameters
    intervals: Intervals | None
    """If the parameters were estimated from this city."""
    theta: float
    """The baseline's."""
    like: str | None
    """The table that they come from, if another fit handed them on."""
    estimated_on: str
    """The digest of that table's counts."""


def judge(
    observed: Observed, sorting: Sorting, found: Estimates, steered: Steered, runs: Sequence[Result]
) -> tuple[Summary, pd.DataFrame]:
    """What `fit.json` holds, and a row for each place. A figure is the mean of the runs' own."""
    margins, seen, incomes = observed.margins, observed.mix, sorting.incomes
    columns = [f"households_{k + 1}" for k in range(len(incomes))]
    mixes = [run.locations[columns].to_numpy(float) + 1e-12 for run in runs]
    errors = np.array([run.locations["price"] / margins.price - 1 for run in runs])
    flat = same_everywhere(seen)
    baseline = baseline_mix(found.theta, margins.price, incomes, flat)

    def likeness(mix: Floats) -> Summary:
        ranked = segregation(by_income(mix, incomes))
        return {"skill": skill(mix, seen), "distance": distance(mix, seen), "segregation": ranked}

    by_run = [
        {
            "price_error_median": float(np.median(np.abs(error))),
            "price_error_90": float(np.quantile(np.abs(error), 0.9)),
            "misplaced": float(np.abs(_shares(mix) - _shares(seen)).sum() / 2),
            **likeness(mix),
        }
        for error, mix in zip(errors[:, ~observed.is_bound], mixes, strict=True)
    ]
    model = {key: _mean([each[key] for each in by_run]) for key in by_run[0]}
    places = _by_place(observed, incomes, errors.mean(axis=0), np.mean(mixes, axis=0))
    is_missed = places["price_error"].abs() > HIGH_ERROR
    summary = {
        "format": FORMAT,
        "failure": None,
        "version": citybook_version(),
        "table": Path(observed.source).name,
        "like": found.like,
        "estimated_on": found.estimated_on,
        "in_sample": found.estimated_on == observed.digest,
        "places": len(seen),
        "households": int(seen.sum()),
        "incomes": dict(zip(margins.brackets, incomes.tolist(), strict=True)),
        "typical_price": sorting.typical_price,
        "typical_income": sorting.typical_income,
        "parameters_of": "savings" if sorting.borrows else "budgets",
        "parameters": found.parameters._asdict(),
        "intervals": found.intervals,
        **sorting.in_money(found.parameters),
        "budget_over_price": sorting.steady(found.parameters).budget_over_price,
        "steps": runs[0].window[1],
        "arrivals": runs[0].scenario["buyers"]["arrivals"],
        "sales_per_home": float(np.mean([_sales(run) for run in runs]) / seen.sum()),
        "observed_segregation": likeness(seen)["segregation"],
        "model": model,
        "baseline": likeness(baseline) | {"theta": found.theta},
        "city_mix": likeness(flat),
        "runs": [{"seed": r.summary["seed"], **own} for r, own in zip(runs, by_run, strict=True)],
        "not_fitted": places["name"][is_missed].tolist(),
        "income_missed": places["name"][places["income_error"].abs() > HIGH_ERROR].tolist(),
        "price_is_bound": places["name"][observed.is_bound].tolist(),
        "left_out": observed.left_out,
    }
    if faults := "; ".join(_faults(summary)):
        out_of_hand = places["name"][is_missed & steered.pull_at_limit].tolist()
        cause = _cause(summary, out_of_hand, steered.buyers_at_limit)
        summary["failure"] = f"{FAILED}{faults}. {cause}"
    summary["warnings"] = [
        *_doubts(summary),
        *_unlike_households(summary),
        *runs[0].summary["warnings"],
    ]
    return summary, places


def _sales(run: Result) -> float:
    first, last = run.window
    return float(run.summary["trades_per_step"]) * (last - first + 1)


def _shares(mix: Floats) -> Floats:
    shares: Floats = mix.sum(axis=0) / mix.sum()
    return shares


def _mean(values: Sequence[float | None]) -> float | None:
    return None if None in values else float(np.mean(np.array(values)))


def _by_place(observed: Observed, incomes: Floats, error: Floats, mix: Floats) -> pd.DataFrame:
    places = observed.margins.places.rename(columns={"price": "observed_price"})
    places["observed_price"] = observed.stated_price
    columns = {
        "modelled_price": observed.margins.price * (1 + error),
        "price_error": np.where(observed.is_bound, np.nan, error),
    }
    both = {"observed": observed.mix, "modelled": mix}
    for kind, each in both.items():
        columns[f"{kind}_income"] = np.einsum("pk,k->p", each, incomes) / each.sum(axis=1)
    columns["income_error"] = columns["modelled_income"] / columns["observed_income"] - 1
    for kind, each in both.items():
        columns |= {f"{kind}_{k}": counts for k, counts in enumerate(each.T, 1)}
    return pd.concat([places, pd.DataFrame(columns)], axis=1)


def _faults(summary: Summary) -> Iterator[str]:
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


def _cause(summary: Summary, out_of_hand: list[str], buyers_at_limit: bool) -> str:
    """Why a fit failed, and what to try. `out_of_hand` are missed at the limit of steering."""
    if summary["in_sample"] and (summary["baseline"]["skill"] or 0) < _LEAST_TO_GO_BY:
        return "Prices say next to nothing of incomes in this table, and the model sorts by price"
    if buyers_at_limit:
        return (
            "No number of buyers holds these prices, under this rule and with these buyers and "
            'sellers; where buyers pay much of their own bid, try buyers.bidding = "learning"'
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
    kind, incomes = summary["parameters_of"], summary["incomes"]
    advice = "The fit has renters buy too, so doubt what it says of mortgages, and of the poor"
    times = {name: summary[kind][name] / income for name, income in incomes.items()}
    most = max(times, key=times.__getitem__)
    if times[most] > _MOST_OVER_INCOME[kind] and in_one_unit(
        summary["typical_price"], summary["typical_income"]
    ):
        yield (
            f"the fitted {kind} cannot be true of real households: in the bracket {most} their "
            f"median is {money(summary[kind][most])}, or {times[most]:,.0f} times income. {advice}"
        )
    elif summary["parameters"]["elasticity"] < 0:
        yield f"the fitted {kind} cannot be true of real households: they fall as incomes rise"


def _doubts(summary: Summary) -> Iterator[str]:
    if missed := summary["not_fitted"]:
        yield f"could not be held within {HIGH_ERROR:.0%} of the price: {some(missed)}"
    if not summary["in_sample"] and (summary["model"]["skill"] or 0) <= 0:
        yield "the prediction is no better than giving every place the city's mix"
    for (name, value), *limits in zip(summary["parameters"].items(), LOWEST, HIGHEST, strict=True):
        if min(abs(value - limit) for limit in limits) < 0.01:
            yield f"the {name} is at the end of its range, {value:.2f}: the table does not fix it"
    if summary["in_sample"] and summary["budget_over_price"] > 0.99 * MOST_BUDGET_OVER_PRICE:
        yield (
            f"budgets were kept to {MOST_BUDGET_OVER_PRICE} times the price on average, so that "
            "prices can be held: the table alone would have them higher"
        )


def money(amount: float, digits: int = 3) -> str:
    """An amount in any unit, to so many significant digits."""
    return f"{float(f'{amount:.{digits}g}'):,.15g}"


def sample(summary: Summary) -> str:
    """What kind of evidence the skill is."""
    return "in sample" if summary["in_sample"] else f"out of sample, like {summary['like']}"


def price_label(summary: Summary, words: str) -> str:
    """With the reminder that a good match is no evidence, unless the fit failed."""
    return words if summary["failure"] else f"{words}, matched by construction"


def description(summary: Summary) -> str:
    """For the fitted scenario."""
    if summary["failure"]:
        return f"{FAILED_FIT} to {summary['table']}"
    return f"Fitted to {summary['table']}: its prices are matched by construction"


def findings(summary: Summary) -> list[tuple[str, str]]:
    """A label and a text for what was assumed, found and matched."""
    model, incomes = summary["model"], summary["incomes"].items()
    rows = [
        ("Places; households", f"{summary['places']:,}; {summary['households']:,}"),
        ("Income of each bracket", "; ".join(f"{name}: {y:,.10g}" for name, y in incomes)),
    ]
    for name, value in summary["parameters"].items():
        ends = (summary["intervals"] or {}).get(name)
        whence = "95%: {:.3f} to {:.3f}".format(*ends) if ends else f"from {summary['like']}"
        rows.append(
            (f"{name.capitalize()} of {summary['parameters_of']}", f"{value:.3f} ({whence})")
        )
    for kind in ("savings", "budgets"):
        if medians := summary[kind]:
            amounts = (
                f"{name}: {money(medians[name])} ({medians[name] / y:.1f})" for name, y in incomes
            )
            rows.append((f"Median {kind} (over income)", "; ".join(amounts)))
    ratio = np.exp(_QUARTILES_APART * summary["parameters"]["spread"])
    rows.append(
        (
            f"Upper over lower quartile of {summary['parameters_of']}",
            f"{ratio:,.1f}, within a bracket",
        )
    )
    missed = "{price_error_median:.1%} at the median, {price_error_90:.1%} at the 90th percentile"
    return [
        *rows,
        ("Buyers a step", f"{summary['arrivals']:,}"),
        (price_label(summary, "Error in price"), missed.format_map(model)),
        (
            f"Mean income off by over {HIGH_ERROR:.0%}",
            f"in {len(summary['income_missed']):,} places",
        ),
        (
            f"Free runs of {summary['steps']:,} steps, by seed",
            ", ".join(str(run["seed"]) for run in summary["runs"]),
        ),
    ]


def comparison(summary: Summary) -> list[tuple[str, str, str]]:
    """A header, and a row for each account of who lives where."""
    rows = [("Who lives where", f"Skill, {sample(summary)}", "Segregation H^R")]
    for key, label in _MIXES.items():
        score = "-" if summary[key]["skill"] is None else f"{summary[key]['skill']:z.3f}"
        rows.append((label, score, f"{summary[key]['segregation']:.4f}"))
    return [*rows, ("Observed", "", f"{summary['observed_segregation']:.4f}")]
