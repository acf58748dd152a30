"""From the estimates of one claim under one rule, a sentence on whether it survives."""

from collections.abc import Sequence
from itertools import combinations
from math import inf, isnan, nan
from typing import NamedTuple

from market.numerics.arrays import Floats
from market.numerics.intervals import margin_of_error
from scenarios.paper.specifications import CHOICES, IN_WORDS, SETTLED, Specification
from scenarios.paper.verdicts import FAILS, HOLDS, UNCLEAR

_ROUND_COUNTS = [10, *(lead * 10**power for power in (1, 2, 3) for lead in (2, 3, 5, 10)), inf]
# An effect of this many margins of error is told from zero four times in five: (1.96 + 0.84) / 1.96
_MARGINS = 1.43


class Judged(NamedTuple):
    spec: Specification
    estimate: float
    verdict: str
    seeds_needed: float
    note: str | None
    """Why there is no estimate."""


def seeds_needed(samples: Floats) -> float:
    """A round number of seeds that would tell an effect of this size from zero. One gives NaN."""
    if len(samples) < 2:
        return nan
    effect, deviation = abs(samples.mean()), samples.std(ddof=1)
    return next(
        count
        for count in _ROUND_COUNTS
        if count == inf
        or (count > len(samples) and _MARGINS * margin_of_error(deviation, count) < effect)
    )


def conclusion(rows: Sequence[Judged]) -> str:
    """What follows the claim's name in a sentence."""
    judged = [row for row in rows if row.note is None]
    left_out = [row for row in rows if row.note is not None]
    # Under each reading, some estimate must be of a steady state.
    steady = {row.spec.reading for row in judged if row.spec.window == SETTLED}
    for row in left_out:
        if row.spec.window == SETTLED and row.spec.reading not in steady:
            return f"has no verdict: {row.note}"
    if not left_out:
        return _of_judged(judged)
    where = _where(left_out, rows)
    return f"{_of_judged(judged)}; but it is not judged {where}, since {left_out[0].note}"


def _of_judged(rows: Sequence[Judged]) -> str:
    holds, fails, unclear = (
        [row for row in rows if row.verdict == verdict] for verdict in (HOLDS, FAILS, UNCLEAR)
    )
    if len(holds) == len(rows):
        return "survives"
    if len(fails) == len(rows):
        return "is reversed" if any(row.estimate for row in rows) else "vanishes: nothing changes"
    groups = ("holds", holds), ("is reversed", fails), ("is unclear", unclear)
    parts = [f"{verb} {_where(group, rows)}" for verb, group in groups if group]
    if holds and fails:
        return f"depends on {_deciding(holds, fails)}: it {'; it '.join(parts)}"
    counts = [row.seeds_needed for row in unclear]
    if any(map(isnan, counts)):
        return "needs more seeds, since one gives no interval: try 20"
    need = f"about {max(counts):,.0f}" if max(counts) < inf else f"over {_ROUND_COUNTS[-2]:,}"
    return f"needs more seeds, {need}" + (f": so far it {parts[0]}" if holds or fails else "")


def _deciding(holds: Sequence[Judged], fails: Sequence[Judged]) -> str:
    """The fewest choices that tell the two apart. All of them together always do."""

    def values(rows: Sequence[Judged], choices: Sequence[str]) -> set[tuple[str, ...]]:
        return {tuple(getattr(row.spec, choice) for choice in choices) for row in rows}

    enough = [
        choices
        for size in range(1, len(CHOICES) + 1)
        for choices in combinations(CHOICES, size)
        if values(holds, choices).isdisjoint(values(fails, choices))
    ]
    fewest = (choices for choices in enough if len(choices) == len(enough[0]))
    return ", or ".join(" and ".join(map(CHOICES.__getitem__, choices)) for choices in fewest)


def _where(group: Sequence[Judged], rows: Sequence[Judged]) -> str:
    """Words that fit the group, with a count if they fit other rows too."""
    shared = _shared(group) - _shared(rows)
    words = " ".join(
        IN_WORDS[value] for value in reversed(group[0].spec) if value and value in shared
    )
    if sum(shared <= set(row.spec) for row in rows) == len(group):
        return words
    count = f"in {len(group)} of {len(rows)} ways"
    if words:
        return f"{count}, all {words}"
    steady = {row.spec for row in rows if row.spec.window == SETTLED}
    return count + ", and always once settled" * (steady < {row.spec for row in group})


def _shared(rows: Sequence[Judged]) -> set[str | None]:
    return set.intersection(*(set(row.spec) for row in rows))
