"""Income brackets, put in order by the bounds in their columns' names."""

import re
from collections.abc import Sequence
from itertools import pairwise

from scenarios.common.input_error import InputError
from scenarios.readers.bracket_words import by_meaning

COUNTS = "households_"
TOTAL = re.compile(r"(grand_)?(totals?|sum|all)")

_LABEL = re.compile(
    r"(?:(?P<under>under|below|less_than|up_to|lte?|<=?|≤)|over|above|more_than|from|gte?|>=?|≥)?"
    r"_?[$€£]?_?(?P<number>-?\d+(?:[.,]\d+)?)(?:_?(?P<unit>k|m(?![a-z])))?"
    r"(?P<or_less>.*(?:less|under|below)$)?"
)
_MARGIN = re.compile(r"(?<![a-z])(moe|margins?|err(ors?)?|std_?err|stdev|se|sd|cv|ci)(?![a-z])")
_AVERAGE = re.compile(r"(?<![a-z])(median|mean|average|avg|size|density)(?![a-z])")
# As in below_median, or 50_to_80_percent_of_median.
_BESIDE_AVERAGE = re.compile(r"(below|under|above|over|than|of|percent|pct|%)_(the_|area_)?(me|av)")
_SHARE = re.compile(r"_?(?<![a-z])(pct|percent(age)?|share|%)(?![a-z])")
_UNITS = {None: 1, "k": 1e3, "m": 1e6}
# 25.000 is surely 25000. But 12.500 may be 12.5, and 100_149 a range.
_SURE_GAP = re.compile(r"(?<=\d)(,(?=\d{3}(?!\d))|[._'](?=000(?!\d)))")
_LIKELY_GAP = re.compile(r"(?<=\d)[,._'](?=\d{3}(?!\d))")


def in_order(columns: Sequence[str], source: str) -> tuple[str, ...]:
    """The brackets among a table's columns, poorest first."""
    brackets = [name.removeprefix(COUNTS) for name in columns if name.startswith(COUNTS)]
    words = [bracket for bracket in brackets if not _LABEL.match(bracket)]
    for bracket in brackets:
        if other := _other_figure(bracket, brackets):
            raise InputError(
                f"{source}, column {COUNTS}{bracket}: {other} is not an income bracket; "
                f"remove it, or give it a name without {COUNTS} to have it ignored"
            )
    if words and len(words) < len(brackets):
        raise InputError(
            f"{source}, column {COUNTS}{words[0]}: other brackets are named by income, and this "
            f"one is not; give it its lower bound, or a name without {COUNTS} to have it ignored"
        )
    if words:
        return by_meaning(words, source)
    likely, sure = (
        sorted(brackets, key=lambda bracket: _bound(bracket, gap))
        for gap in (_LIKELY_GAP, _SURE_GAP)
    )
    for lower, upper in pairwise(likely):
        # pandas renames a repeated column by adding .1 to it.
        if _bound(lower, _LIKELY_GAP) == _bound(upper, _LIKELY_GAP) or upper == f"{lower}.1":
            raise InputError(
                f"{source}: columns {COUNTS}{lower} and {COUNTS}{upper} are the same bracket"
            )
    if brackets in (likely, sure):
        return tuple(brackets)
    if likely != sure:
        raise InputError(
            f"{source}: the order of the brackets {', '.join(brackets)} is unclear; "
            f"name each by its lower bound in plain digits, as in {COUNTS}25000"
        )
    return tuple(likely)


def are_words_moved(brackets: Sequence[str], columns: Sequence[str]) -> bool:
    """Whether the brackets are named in words, and the file has them in another order."""
    filed = [name.removeprefix(COUNTS) for name in columns if name.startswith(COUNTS)]
    return list(brackets) != filed and not any(map(_LABEL.match, brackets))


def incomes_of(brackets: Sequence[str]) -> list[float] | None:
    """Each bracket's midpoint, and 1.5 times the lower bound of the last. None without bounds.

    >>> incomes_of(["under_20k", "20k_to_50k", "50k_or_more"])
    [10000.0, 35000.0, 75000.0]
    """
    if len(brackets) < 2 or not all(map(_LABEL.match, brackets)):
        return None
    bounds = [_bound(bracket, _LIKELY_GAP) for bracket in brackets]
    if all(upper - lower == 1 for (lower, _), (upper, _) in pairwise(bounds)):
        return None  # They only number the classes.
    # A bracket that is named by its upper bound begins where the one before it ends.
    below = [0.0, *(number for number, _ in bounds)]
    edges = [number if above else below[n] for n, (number, above) in enumerate(bounds)]
    last, is_open = bounds[-1]
    edges = [max(edges[0], 0.0), *edges[1:], 2 * last if is_open else last]
    if any(upper <= lower for lower, upper in pairwise(edges)):
        return None
    return [(lower + upper) / 2 for lower, upper in pairwise(edges)]


def _other_figure(bracket: str, brackets: Sequence[str]) -> str | None:
    """What the column holds, if its name says that it is no count of a bracket's households."""
    if TOTAL.fullmatch(bracket):
        return "a total"
    # Beside 002 or 002e, the m of 002m is not for millions.
    stem = re.fullmatch(r"(.*\d_?|.*_)m", bracket)
    if _MARGIN.search(bracket) or (stem and {stem[1].rstrip("_"), f"{stem[1]}e"} & {*brackets}):
        return "a margin of error"
    is_middle = bracket == "average" and (bracket in brackets[1:-1] or "below_average" in brackets)
    if _AVERAGE.search(bracket) and not (is_middle or _BESIDE_AVERAGE.search(bracket)):
        return "a median or an average"
    if _SHARE.search(bracket) and _SHARE.sub("", bracket).strip("_") in ("", *brackets):
        return "a share"
    return None


def _bound(bracket: str, gap: re.Pattern[str]) -> tuple[float, bool]:
    """The first number in a name, and whether the bracket lies above it."""
    label = _LABEL.match(gap.sub("", bracket))
    assert label
    number = float(label["number"].replace(",", ".")) * _UNITS[label["unit"] or _last_unit(bracket)]
    return number, not (label["under"] or label["or_less"])


def _last_unit(bracket: str) -> str | None:
    """In 10-15k, the unit is that of both ends."""
    return "k" if re.fullmatch(r"\D*\d{1,3}\D+\d{1,3}_?k", bracket) else None
