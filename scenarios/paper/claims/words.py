"""The paper's loose words as numbers. Each has one meaning, in every claim that uses it."""

from scenarios.paper.verdicts import Range

POSITIVE, NEGATIVE = Range(above=0), Range(below=0)

QUARTER = 0.25
"""How far "about" reaches, and how much of a thing is "minor" beside it."""
SMALL = 5
"""In percent: a smaller change is "very small" or "stable", and a larger one "substantial"."""
MATCH = 10
"""In percent: prices that differ by less "agree"."""
ABSENT = 1
"""In percent of households: a class with fewer is "absent"."""
MOST = Range(above=50)
EXACT = Range(0.999, 1.001)
"""For a ratio that a formula says is 1."""


def about(value: float) -> Range:
    """Within a quarter of the value."""
    return Range(value - QUARTER * abs(value), value + QUARTER * abs(value))
