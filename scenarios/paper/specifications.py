"""The choices that a verdict may hang on: the first cut, the estimator and the window."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from city.inequality import METHODS
from scenarios.paper.evidence import MEAN_PRICE, POLYNOMIAL, RANKS, TRADE_PRICE, Evidence
from scenarios.paper.experiments import AT_ONCE, DEFAULT, EARLY
from scenarios.paper.verdicts import Claim, Judgement

PAPER, SETTLED = "paper", "settled"

CHOICES = {"reading": "the first cut", "method": "the estimator", "window": "the window"}
IN_WORDS = {
    DEFAULT: "with the first cut at age τ",
    EARLY: "with the first cut at age 1",
    AT_ONCE: "with the first cut at age 0",
    TRADE_PRICE: "by the price paid",
    MEAN_PRICE: "by the published price",
    RANKS: "by ranks",
    POLYNOMIAL: "by polynomial",
    PAPER: "in the paper's window",
    SETTLED: "once settled",
}


class Specification(NamedTuple):
    """One way to judge a claim: a reading of the paper, an estimator and a window."""

    reading: str
    method: str | None
    """The estimator of H^R, or of the price; None for a claim that is judged by only one."""
    window: str

    def __str__(self) -> str:
        return ", ".join(filter(None, (self.reading, IN_WORDS.get(self.method or ""), self.window)))


def every_specification(readings: Sequence[Evidence]) -> dict[Specification, Evidence]:
    """From the evidence of each reading, by ranks and in the first window of its runs."""
    sweep = readings[0].sweep
    windows = {SETTLED if readings[0].design.finds_its_window else PAPER: sweep}
    if sweep.settled is not None:
        windows[SETTLED] = sweep.settled
    return {
        Specification(found.reading, method, window): replace(
            found, method=method, sweep=runs, steady=window == SETTLED
        )
        for found in readings
        for method in METHODS
        for window, runs in windows.items()
    }


def specifications_of(
    claim: Claim, specs: Mapping[Specification, Evidence]
) -> Mapping[Specification, Evidence]:
    """The ways in which this claim is judged."""
    if claim.on_first_steps:
        first = next(iter(specs)).window
        specs = {spec._replace(window=PAPER): specs[spec] for spec in specs if spec.window == first}
    if claim.on_segregation:
        return specs
    return {
        spec._replace(method=price): replace(found, method=price) if price else found
        for spec, found in specs.items()
        if spec.method == RANKS
        for price in ((TRADE_PRICE, MEAN_PRICE) if claim.by_both_prices else (None,))
    }


def changes(findings: Mapping[Specification, Judgement]) -> list[str]:
    """The choices that change a verdict while the others stay as they are."""
    return [
        words
        for choice, words in CHOICES.items()
        if len(
            {(spec._replace(**{choice: ""}), row.shown_verdict) for spec, row in findings.items()}
        )
        > len({spec._replace(**{choice: ""}) for spec in findings})
    ]
