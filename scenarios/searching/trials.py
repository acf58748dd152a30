"""Trying candidates on shared seeds, and putting them in order."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from math import inf
from typing import Any

import pandas as pd

from market import testing
from scenarios.common.input_error import InputError
from scenarios.searching.goal import Goal
from scenarios.searching.space import Point, Space, plan_or_fault
from scenarios.sweeps.grid import Cell
from scenarios.sweeps.sweep_result import Sweep
from scenarios.usercode.digests import digest_of


class Status(StrEnum):
    """From best to worst."""

    MEETS = "meets all"
    BARELY = "barely meets a condition"
    MISSES = "misses a condition or target"
    UNSETTLED = "not settled"
    BROKEN = "breaks a property"
    FAILED = "failed"


PASSING = (Status.MEETS, Status.BARELY)
CHANCE = 3
"""A gap of fewer standard errors than this may be chance."""
QUICK_CASES, FULL_CASES = 200, 1000

_SETTLED_SHARE = 0.75


@dataclass
class Candidate:
    point: Point
    cell: Cell
    status: Status = Status.FAILED
    reason: str | None = None
    runs: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The goal's figures, with a row for each seed."""
    means: dict[Any, float] = field(default_factory=dict)
    shortfall: float = inf
    loss: float = inf

    def judge(self, runs: pd.DataFrame, goal: Goal) -> None:
        """Take the status from these rows of a sweep's runs."""
        figures = runs.reindex(columns=goal.figures).astype(float).reset_index(drop=True)
        faults = [*runs["error"].dropna()]
        faults += [f"{name} is undefined in a run" for name in figures if figures[name].hasnans]
        if faults:
            self.reason = faults[0]
            return
        self.runs, self.means = figures, figures.mean().to_dict()
        self.shortfall = sum(each.shortfall(self.means) for each in goal.conditions)
        self.loss = goal.loss(self.means)
        margins = CHANCE * figures.sem()
        if (settled := runs["settled"].sum()) < _SETTLED_SHARE * len(runs):
            self.status, self.reason = Status.UNSETTLED, f"{settled} of {len(runs)} runs settled"
        elif misses := goal.misses(self.means):
            self.status, self.reason = Status.MISSES, f"it misses {' and '.join(misses)}"
        elif any(each.shortfall(self.means, margins[each.figure]) for each in goal.conditions):
            self.status = Status.BARELY  # On fresh seeds it might well fail.
        else:
            self.status = Status.MEETS


@dataclass
class Trials:
    space: Space
    goal: Goal
    keep: list[Any]
    run: Callable[[Sequence[Cell]], Sweep]
    left: int
    """How many more candidates the budget allows. One that cannot be run costs nothing."""
    candidates: list[Candidate] = field(default_factory=list)
    _breaches: dict[tuple[str, int], str | None] = field(default_factory=dict)

    def attempt(self, points: Iterable[Point]) -> None:
        """Run those that are new, as far as the budget goes, and check whichever then leads."""
        new: list[Candidate] = []
        for point in points:
            if len(new) < self.left and not self.at(point):
                self.candidates.append(candidate := Candidate(point, self.space.cell(point)))
                if isinstance(fault := plan_or_fault(candidate.cell), str):
                    candidate.reason = fault
                else:
                    new.append(candidate)
        if new:
            runs = self.run([candidate.cell for candidate in new]).runs
            seeds = len(runs) // len(new)
            for number, candidate in enumerate(new):
                candidate.judge(runs.iloc[number * seeds : (number + 1) * seeds], self.goal)
            self.left -= len(new)
            self.leader(QUICK_CASES)

    def at(self, point: Point) -> Candidate | None:
        return next((each for each in self.candidates if each.point == point), None)

    def ranked(self) -> list[Candidate]:
        """The best first: by status, then by how far conditions are missed, then by the aim."""
        return sorted(
            self.candidates, key=lambda c: ([*Status].index(c.status), c.shortfall, c.loss)
        )

    def leader(self, cases: int) -> Candidate | None:
        """The best candidate that counts, and that keeps the properties in so many cases."""
        counting = (each for each in self.ranked() if each.status in (*PASSING, Status.MISSES))
        return next((each for each in counting if self.keeps(each, cases)), None)

    def keeps(self, candidate: Candidate, cases: int) -> bool:
        """Whether each of its rules passes the property kit. If not, it no longer counts."""
        plan = plan_or_fault(candidate.cell) if self.keep else ""
        for regime in () if isinstance(plan, str) else plan.setup.regimes:
            key = digest_of(regime.rule), cases
            if key not in self._breaches:
                try:
                    findings = testing.check(regime.rule, self.keep, cases=cases).values()
                except ValueError as error:  # What the rule itself raises is a counterexample.
                    raise InputError(str(error)) from error
                faults = (str(each) for each in findings if each.counterexample or each.too_few)
                self._breaches[key] = next(faults, None)
            if breach := self._breaches[key]:
                candidate.status, candidate.reason = Status.BROKEN, breach
                return False
        return True
