"""What a search found, and what its reader must be warned of."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from scenarios.common.printing import as_assignments
from scenarios.searching.space import FAR
from scenarios.searching.trials import CHANCE, PASSING, QUICK_CASES, Candidate, Status, Trials
from scenarios.spec.schema import BUDGET, HABIT, LEARNING

_AT_A_BOUND = 0.03  # Of the range.
_AS_GOOD = 0.01  # Of the aim.
_RUN_LONGER = 'set run.burn_in = "auto" or, if it is set, raise run.max_steps'
_LEFT_OUT = {
    Status.UNSETTLED: f"had not settled; {_RUN_LONGER}",
    Status.BROKEN: "break a property",
    Status.FAILED: "failed",
}


@dataclass
class Search:
    trials: pd.DataFrame = field(repr=False)
    """A row per candidate. Its figures chose the answer, so they flatter it."""
    failure: str | None = None
    """Why there is no answer. `best` is then the nearest to one, or empty."""
    best: dict[str, Any] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict, repr=False)
    """The means of `best` on fresh seeds."""
    fresh: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """As a sweep's `cells`, on those seeds: a row for `best`, and one for the scenario itself."""
    warnings: list[str] = field(default_factory=list, repr=False)


def table_of(trials: Trials) -> pd.DataFrame:
    goal, rows = trials.goal, []
    for each in trials.candidates:
        error = {goal.aim: each.loss} if goal.targets and each.means else {}
        verdict = {"status": each.status.value, "reason": each.reason}
        rows.append(each.cell.labels | each.means | error | verdict)
    figures = dict.fromkeys([goal.aim, *goal.figures])
    return pd.DataFrame(rows, columns=[*trials.space.spans, *figures, "status", "reason"])


def failure_of(
    trials: Trials, best: Candidate | None = None, again: Candidate | None = None
) -> str | None:
    """Why there is no answer, if there is none. `again` is the best on fresh seeds."""
    if best is None or again is None:
        why = str(trials.ranked()[0].reason).splitlines()[0]
        failure = f"no candidate counts; of the nearest: {why}"
    elif best.status not in PASSING:
        failure = f"no candidate meets all that was asked; of the nearest: {best.reason}"
    elif again.status not in PASSING:
        failure = f"the best candidate fails on fresh seeds: {again.reason}"
    else:
        return None
    judged = filter(None, [*trials.candidates, again])
    if any(c.status == Status.UNSETTLED and not trials.goal.misses(c.means) for c in judged):
        failure += f". Values that might serve need longer to settle: {_RUN_LONGER}"
    return failure


def cautions(trials: Trials, best: Candidate) -> Iterator[str]:
    """Of bounds, of rivals that do as well, and of people who do not respond."""
    rivals = [each for each in trials.ranked() if _as_good(trials, each, best)]
    # Chance may have put the best a little way from a bound that does as well.
    leaders = [best] if trials.goal.targets else [best, *rivals]
    for key, span in trials.space.spans.items():
        ends = () if span.choices else (span.nearest(span.low), span.nearest(span.high))
        for end in ends:
            if any(span.distance(each.point[key], end) <= _AT_A_BOUND for each in leaders):
                yield f"the best {key}, or one as good, lies at the bound {end:g}: look beyond it"
        far = (each for each in rivals if span.distance(best.point[key], each.point[key]) >= FAR)
        if rival := next((each for each in far if trials.keeps(each, QUICK_CASES)), None):
            values = as_assignments(rival.cell.labels)
            yield f"quite different values of {key} do equally well, such as {values}"
    settings = best.cell.settings
    if settings.get("buyers.bidding", BUDGET) == BUDGET:
        yield f'buyers do not respond: each bids its whole budget (buyers.bidding = "{LEARNING}")'
    if not settings.get("sellers.reserve"):
        yield "sellers do not respond: they cannot refuse a price (sellers.reserve)"
    elif settings.get("sellers.pricing", HABIT) == HABIT:
        yield f'sellers do not respond in full: they list by habit (sellers.pricing = "{LEARNING}")'


def left_out(trials: Trials) -> Iterator[str]:
    """How many candidates do not count, and why."""
    for status, cause in _LEFT_OUT.items():
        if count := sum(each.status == status for each in trials.candidates):
            yield f"{count} of {len(trials.candidates)} candidates do not count: they {cause}"


def _as_good(trials: Trials, rival: Candidate, best: Candidate) -> bool:
    if rival.status not in PASSING or trials.goal.targets:
        return rival.status in PASSING
    aim = trials.goal.aim
    gaps = rival.runs[aim].to_numpy() - best.runs[aim].to_numpy()
    error = gaps.std(ddof=1) / len(gaps) ** 0.5
    return bool(abs(gaps.mean()) <= max(CHANCE * error, _AS_GOOD * abs(best.means[aim])))
