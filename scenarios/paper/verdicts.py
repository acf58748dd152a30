"""A claim, and how its verdict follows from the runs."""

from collections.abc import Callable, Mapping
from math import inf, isnan, nan
from typing import NamedTuple

import numpy as np

from market.numerics.arrays import Floats
from market.numerics.intervals import estimate
from scenarios.paper.estimates import NoEstimateError
from scenarios.paper.evidence import Evidence

FAILS, UNCLEAR, HOLDS = WORST_FIRST = ("fails", "unclear", "holds")
NOT_JUDGED = "not judged"

Samples = Floats | Mapping[str, Floats]
"""A value per seed; or that for each of several named parts, which must all hold."""


class Range(NamedTuple):
    """The values that bear a claim out. The ends do not."""

    above: float = -inf
    below: float = inf

    def verdict(self, low: float, high: float) -> str:
        """Whether the interval from `low` to `high` lies inside, outside, or across an end."""
        if self.above < low and high < self.below:
            return HOLDS
        return FAILS if high <= self.above or low >= self.below else UNCLEAR

    def margin(self, value: float) -> float:
        """How far inside a value lies; negative outside."""
        return min(value - self.above, self.below - value)

    def __str__(self) -> str:
        if self.below == inf:
            return f"above {self.above:.4g}"
        if self.above == -inf:
            return f"below {self.below:.4g}"
        return f"between {self.above:.4g} and {self.below:.4g}"


class Claim(NamedTuple):
    statement: str
    paper: str
    """The figure or direction that the paper gives, and its section."""
    measure: str
    wanted: Range
    samples: Callable[[Evidence], Samples]
    on_first_steps: bool = False
    """Whether it is about the time series, which end with the first window."""
    by_both_prices: bool = False
    """Whether it is judged by the price paid as well as by the published price."""

    @property
    def criterion(self) -> str:
        """The test, worded so that it cannot be taken for its result."""
        return f"{self.measure} would have to be {self.wanted}."

    @property
    def on_segregation(self) -> bool:
        """Whether it needs an estimator of H^R."""
        return "H^R" in self.measure


class Judgement(NamedTuple):
    """A row of claims.csv."""

    claim: str
    paper: str
    reading: str
    estimate: float
    low: float
    high: float
    verdict: str
    criterion: str

    @property
    def shown_verdict(self) -> str:
        """For readers, an unclear verdict without an estimate has a name of its own."""
        return NOT_JUDGED if isnan(self.estimate) else self.verdict


def judge(claim: Claim, evidence: Evidence) -> Judgement:
    """Of several parts the row shows the least favourable, so its interval gives the verdict."""
    criterion = claim.criterion
    heading = claim.statement, claim.paper, evidence.reading
    try:
        parts = parts_of(claim, evidence)
    except NoEstimateError as reason:
        return Judgement(*heading, nan, nan, nan, UNCLEAR, f"Not judged: {reason}. {criterion}")
    rows = []
    for name, samples in parts.items():
        mean, low, high = map(float, estimate(samples, simultaneous=len(parts)))
        shown = f" All {len(parts)} parts must hold; shown is {name}." if len(parts) > 1 else ""
        verdict = claim.wanted.verdict(low, high)
        rows.append(Judgement(*heading, mean, low, high, verdict, criterion + shown))
    return min(rows, key=lambda r: (WORST_FIRST.index(r.verdict), claim.wanted.margin(r.estimate)))


def parts_of(claim: Claim, evidence: Evidence) -> Mapping[str, Floats]:
    """A value per seed for each part of a claim. Raises `NoEstimateError`."""
    with np.errstate(all="ignore"):
        samples = claim.samples(evidence)
    parts = samples if isinstance(samples, Mapping) else {"": samples}
    if not all(np.isfinite(values).all() for values in parts.values()):
        raise NoEstimateError("the measure has no value in these runs")
    return parts
