"""How well free runs of the fitted city match the real one, in figures and in words."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from city.inequality import by_income, segregation
from market.numerics.arrays import Floats
from scenarios.common.version import citybook_version
from scenarios.fitting.estimation import Intervals, Parameters
from scenarios.fitting.faults import HIGH_ERROR, Summary, cause, cautions, faults, money
from scenarios.fitting.observed import Observed
from scenarios.fitting.skill import baseline_mix, distance, same_everywhere, skill
from scenarios.fitting.sorting import Sorting
from scenarios.fitting.steering import Steered
from scenarios.results.headlines import figures
from scenarios.results.housing_figures import HOUSING_FIGURES
from scenarios.runs.result import Result
from scenarios.spec.geography import FAILED_FIT

FORMAT = 1
FAILED = "the fit failed: "
_QUARTILES_APART = 1.349  # In standard deviations.
_OF_THE_MARKET = ("trade_price", "trades_per_step", *HOUSING_FIGURES)
_MIXES = {"model": "The model", "baseline": "Statistical baseline", "city_mix": "The city's mix"}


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
        "market": {key: _mean([run.summary[key] for run in runs]) for key in _OF_THE_MARKET},
        "baseline": likeness(baseline) | {"theta": found.theta},
        "city_mix": likeness(flat),
        "runs": [{"seed": r.summary["seed"], **own} for r, own in zip(runs, by_run, strict=True)],
        "not_fitted": places["name"][is_missed].tolist(),
        "income_missed": places["name"][places["income_error"].abs() > HIGH_ERROR].tolist(),
        "price_is_bound": places["name"][observed.is_bound].tolist(),
        "left_out": observed.left_out,
    }
    if failed := "; ".join(faults(summary)):
        out_of_hand = places["name"][is_missed & steered.pull_at_limit].tolist()
        why = cause(summary, out_of_hand, steered.buyers_at_limit)
        summary["failure"] = f"{FAILED}{failed}. {why}"
    summary["warnings"] = [
        *cautions(summary, sorting.most_over_price),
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
    incomes, kind = summary["incomes"].items(), summary["parameters_of"]
    rows = {
        "Places; households": f"{summary['places']:,}; {summary['households']:,}",
        "Income of each bracket": "; ".join(f"{name}: {y:,.10g}" for name, y in incomes),
    }
    for name, value in summary["parameters"].items():
        ends = (summary["intervals"] or {}).get(name)
        whence = "95%: {:.3f} to {:.3f}".format(*ends) if ends else f"from {summary['like']}"
        rows[f"{name.capitalize()} of {kind}"] = f"{value:.3f} ({whence})"
    for amount in ("savings", "budgets"):
        if medians := summary[amount]:
            rows[f"Median {amount} (over income)"] = "; ".join(
                f"{name}: {money(medians[name])} ({medians[name] / y:.1f})" for name, y in incomes
            )
    ratio = np.exp(_QUARTILES_APART * summary["parameters"]["spread"])
    rows[f"Upper over lower quartile of {kind}"] = f"{ratio:,.1f}, within a bracket"
    rows["Buyers a step"] = f"{summary['arrivals']:,}"
    rows.update(figures(summary["market"]))
    missed = "{price_error_median:.1%} at the median, {price_error_90:.1%} at the 90th percentile"
    rows[price_label(summary, "Error in price")] = missed.format_map(summary["model"])
    places = len(summary["income_missed"])
    rows[f"Mean income off by over {HIGH_ERROR:.0%}"] = f"in {places:,} place{'s' * (places != 1)}"
    seeds = ", ".join(str(run["seed"]) for run in summary["runs"])
    rows[f"Free runs of {summary['steps']:,} steps, by seed"] = seeds
    return list(rows.items())


def comparison(summary: Summary) -> list[tuple[str, str, str]]:
    """A header, and a row for each account of who lives where."""
    rows = [("Who lives where", f"Skill, {sample(summary)}", "Segregation H^R")]
    for key, label in _MIXES.items():
        score = "-" if summary[key]["skill"] is None else f"{summary[key]['skill']:z.3f}"
        rows.append((label, score, f"{summary[key]['segregation']:.4f}"))
    return [*rows, ("Observed", "", f"{summary['observed_segregation']:.4f}")]
