"""What a search is after: its aim, and its conditions."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from numbers import Real
from typing import Any, NamedTuple

from scenarios.common.input_error import InputError

TOLERANCE = 0.03
"""The relative error within which a target is met."""

_CONDITION = re.compile(r"(.+?)(<=|>=|<|>)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)")

Means = Mapping[Any, float]


class Condition(NamedTuple):
    figure: str
    sign: str
    limit: float

    @classmethod
    def read(cls, text: str) -> "Condition":
        if not (parts := _CONDITION.fullmatch(text.strip())):
            raise InputError(f"a condition is FIGURE>=NUMBER, or has <=, > or <; not {text!r}")
        return cls(parts[1].strip(), parts[2], float(parts[3]))

    def shortfall(self, means: Means, margin: float = 0.0) -> float:
        """By how much it is missed, relative to the limit; 0 if it holds by the `margin`."""
        gap = margin + (self.limit - means[self.figure]) * (1 if ">" in self.sign else -1)
        least = 1e-12 if gap == 0 and "=" not in self.sign else 0.0
        return max(gap / (abs(self.limit) or 1), least)


@dataclass
class Goal:
    maximise: str | None
    minimise: str | None
    targets: dict[str, float]
    conditions: list[Condition]

    def __post_init__(self) -> None:
        if sum(map(bool, (self.maximise, self.minimise, self.targets))) != 1:
            raise InputError("a search takes exactly one aim: --maximise, --minimise or --match")
        for name, target in self.targets.items():
            if not (isinstance(target, Real) and 0 < abs(target) < inf):
                raise InputError(f"the target of {name} must be a number, and not 0: {target!r}")

    @property
    def aim(self) -> str:
        """The figure to optimise, or the name of the greatest relative error."""
        return self.maximise or self.minimise or "worst_error"

    @property
    def figures(self) -> list[str]:
        named = [*(self.targets or [self.aim]), *(each.figure for each in self.conditions)]
        return list(dict.fromkeys(named))

    def errors(self, means: Means) -> dict[str, float]:
        return {name: (means[name] - goal) / abs(goal) for name, goal in self.targets.items()}

    def loss(self, means: Means) -> float:
        """Less is better."""
        if self.targets:
            return max(map(abs, self.errors(means).values()))
        return -means[self.aim] if self.maximise else means[self.aim]

    def misses(self, means: Means) -> list[str]:
        """The conditions and the targets that these means fail."""
        unmet = [each for each in self.conditions if each.shortfall(means)]
        off = [name for name, error in self.errors(means).items() if abs(error) > TOLERANCE]
        return [f"{each.figure} {each.sign} {each.limit:g}" for each in unmet] + [
            f"{name} = {self.targets[name]:g} within {TOLERANCE:.0%}" for name in off
        ]
