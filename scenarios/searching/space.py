"""The keys that a search varies, and the scenario at each point among their values."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, product
from math import ceil, floor, inf, log10
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warnings_to
from scenarios.common.memory import check_memory
from scenarios.results.footprint import needs
from scenarios.spec.keys import PARAMETER, Settings, canonical, flatten
from scenarios.spec.plan import Plan
from scenarios.sweeps.grid import Cell, as_text, axes_of, laid_over
from scenarios.sweeps.survey import planned

Point = dict[str, float]
"""By key, a number in its range, or the index of a choice."""
FAR = 0.25
"""Values are quite different from this share of their range on."""

_MOST_PROBES = 200
_WHOLE = (int, "int", int | None, "int | None")  # An annotation may be text.


@dataclass
class Span:
    low: float
    high: float
    is_whole: bool = False
    choices: Sequence[Any] = ()

    def nearest(self, number: float) -> float:
        """A value in the range, with few enough digits to be printed in full."""
        if self.is_whole:
            return min(max(round(number), ceil(self.low)), floor(self.high))
        digits = 3 - floor(log10(min(self.high - self.low, abs(number) or inf)))
        return float(min(max(round(number, digits), self.low), self.high))

    def distance(self, one: float, other: float) -> float:
        """As a share of the range. Any two choices are as far apart as can be."""
        return float(one != other) if self.choices else abs(one - other) / (self.high - self.low)


class Space:
    """It refuses a key, or a choice, with which no scenario is valid."""

    def __init__(self, base: Settings, over: Mapping[str, Any]) -> None:
        self.base = base
        self.spans = {canonical(key): _span(key, given) for key, given in over.items()}
        if not over or len(self.spans) < len(over):
            raise InputError("a search needs keys to vary (--over KEY=LOW:HIGH), each given once")
        self.examples = [self._valid_point({})]
        for key, span in self.spans.items():
            self.examples += [self._valid_point({key: n}) for n in range(len(span.choices))]
            span.is_whole = span.is_whole or self._takes_whole_numbers(key, self.examples[0])

    def values(self, point: Point) -> dict[str, Any]:
        spans = self.spans.items()
        return {key: s.choices[int(point[key])] if s.choices else point[key] for key, s in spans}

    def cell(self, point: Point) -> Cell:
        values = self.values(point)
        labels = {key: v if isinstance(v, Real) else as_text(v) for key, v in values.items()}
        return Cell(labels, laid_over(self.base, flatten(values, Path.cwd())))

    def _valid_point(self, fixed: Point) -> Point:
        tried = (
            [fixed[key]] if key in fixed else _probes(span) for key, span in self.spans.items()
        )
        faults = []
        for numbers in islice(product(*tried), _MOST_PROBES):
            point = dict(zip(self.spans, numbers, strict=True))
            if not isinstance(fault := plan_or_fault(self.cell(point)), str):
                return point
            faults.append(fault)
        raise InputError(f"no scenario to search is valid: {faults[0]}")

    def _takes_whole_numbers(self, key: str, valid: Point) -> bool:
        """A rule may say so by its signature, and any key by refusing fractions."""
        if key.startswith(PARAMETER) and isinstance(plan := plan_or_fault(self.cell(valid)), Plan):
            declared = inspect.signature(type(plan.setup.regime.rule)).parameters
            if (found := declared.get(key.removeprefix(PARAMETER))) is not None:
                kind = type(found.default) if found.annotation is found.empty else found.annotation
                if kind in (str, "str", bool, "bool"):
                    raise InputError(f"{key} is no number, so give it choices: {key}=a,b")
                ends = self.spans[key].low, self.spans[key].high
                if kind in _WHOLE and all(isinstance(end, int) for end in ends):
                    return True
        beside = (valid | {key: valid[key] + step} for step in (-1e-6, 1e-6))
        return all(isinstance(plan_or_fault(self.cell(each)), str) for each in beside)


def plan_or_fault(cell: Cell) -> Plan | str:
    """A cell's plan, or why it cannot be run."""
    try:
        with warnings_to(lambda text: None):  # A run has them in its summary.
            plan, _ = planned(cell)
            check_memory(needs(plan, measures=False), "the run")
    except InputError as error:
        return str(error)
    return plan


def _span(key: str, given: Any) -> Span:
    """A tuple with a number in it is a range, and anything else lists choices."""
    if not (isinstance(given, tuple) and any(isinstance(each, Real) for each in given)):
        if len(axes_of({key: given})[0]) < 2:
            raise InputError(f"{key} needs a range, LOW:HIGH, or two choices or more")
        return Span(0, len(given) - 1, is_whole=True, choices=list(given))
    ends = [
        np.array(end).item() for end in given if isinstance(end, Real) and not isinstance(end, bool)
    ]
    if not (len(ends) == len(given) == 2 and -inf < ends[0] < ends[1] < inf):
        raise InputError(f"the range of {key} needs two numbers, the lower first, not {given}")
    axes_of({key: ends})  # It refuses what a sweep cannot vary.
    return Span(ends[0], ends[1])


def _probes(span: Span) -> list[float]:
    """A few values to try. Whole ones come first, since every number takes those."""
    middle = (span.low + span.high) / 2
    probes = (round(middle), ceil(span.low), floor(span.high), middle, span.low, span.high)
    inside = [probe for probe in dict.fromkeys(probes) if span.low <= probe <= span.high]
    return list(range(len(span.choices))) or inside
