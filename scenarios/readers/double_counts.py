"""Rows and columns that add up or describe others, and so count no households of their own."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from market.numerics.arrays import Floats
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn
from scenarios.readers.brackets import COUNTS, TOTAL
from scenarios.readers.columns import keyword
from scenarios.readers.table import Table

_ROUNDED_TO = (1000, 100, 10, 5, 1, 0.1, 0.01, 0.001)
# Rounding explains no more than this share of a total, however round the figures look.
_MOST_ROUNDING = 0.03
# A published total may cover places that have since been left out.
_NEARLY = 0.1
_SUBTOTAL = re.compile(r"(?<![a-z])(sub_?)?totals?(?![a-z])")
_STATISTIC = re.compile(
    r"(mean|average|median)(_(household_|hh_)?(income|value).*)?"
    r"|.*(margins?_of_error|standard_error|\(moe\)).*"
)
# Moe is also a town, and a place may be named for a median strip.
_PERHAPS_STATISTIC = re.compile(r"(?<![a-z])(average|median|moe)(?![a-z])")


class Sum(NamedTuple):
    line: int
    of: range | None
    """The lines that it adds up, if they are not all the others."""
    is_sure: bool = True


def check_sums(table: Table, names: Sequence[str], brackets: Sequence[str], counts: Floats) -> None:
    """Refuse a sum of other rows or brackets, and warn of what only may be one."""
    if found := _find(counts, names):
        parts = "the other rows"
        if found.of:
            parts = f"rows {table.rows[found.of[0]]} to {table.rows[found.of[-1]]}"
        where = f"{table.source}, row {table.rows[found.line]}"
        _tell(where, repr(names[found.line]), parts, "a place", found.is_sure)
    if brackets and (found := _find(counts.T, brackets)):
        parts = "the other brackets"
        if found.of:
            parts = f"{COUNTS}{brackets[found.of[0]]} to {COUNTS}{brackets[found.of[-1]]}"
        where = f"{table.source}, column {COUNTS}{brackets[found.line]}"
        _tell(where, "it", parts, "a bracket", found.is_sure)
    inhabited = counts.any(axis=1)
    _check_names(table, {index: names[index] for index in np.flatnonzero(inhabited).tolist()})
    _warn_of_shares(table.source, counts[inhabited])
    if brackets:
        _warn_of_money(table.source, brackets, counts[inhabited])


def _check_names(table: Table, names: dict[int, str]) -> None:
    warnings = []
    for index, name in names.items():
        word, where = keyword(name), f"{table.source}, row {table.rows[index]}: {name!r}"
        if _STATISTIC.fullmatch(word):
            raise InputError(f"{where} is a statistic, not a place; remove it, or else rename it")
        if _SUBTOTAL.search(word) or _PERHAPS_STATISTIC.search(word):
            warnings.append(f"{where} is counted as a place; remove it if not one")
    if warnings:
        warn(warnings[0])


def _warn_of_money(source: str, brackets: Sequence[str], counts: Floats) -> None:
    """Under a name that is only a code, a median income shows by its size."""
    if min(counts.shape) > 2:
        dwarfs = (counts >= 1000) & (counts > 5 * (counts.sum(axis=1, keepdims=True) - counts))
        for at in np.flatnonzero(dwarfs.mean(axis=0) >= 0.9).tolist():
            warn(
                f"{source}, column {COUNTS}{brackets[at]}: it dwarfs the other brackets, as a "
                "median income would; remove it unless it counts households"
            )


def _tell(where: str, name: str, parts: str, kind: str, is_sure: bool) -> None:
    if is_sure:
        raise InputError(f"{where}: {name} is the sum of {parts}, not {kind}; remove it")
    warn(f"{where}: {name} looks like the sum of {parts}; remove it unless it is {kind}")


def _warn_of_shares(source: str, counts: Floats) -> None:
    if len(counts) > 2 and (counts % 1).any():
        for whole in (1, 100):
            if np.allclose(counts.sum(axis=1), whole, rtol=0.02):
                warn(
                    f"{source}: every row adds up to {whole}, as shares do, so all places weigh "
                    "the same; give counts of households"
                )


def _find(counts: Floats, names: Sequence[str]) -> Sum | None:
    """A line, which is a row of `counts`, that adds up others."""
    kept = np.flatnonzero(counts.any(axis=1)).tolist()
    if len(kept) < 2:
        return None
    lines, words = counts[kept][:, counts.any(axis=0)], [keyword(names[at]) for at in kept]
    total = _total(lines, words)
    found = total if total and total.is_sure else _subtotal(lines, words) or total
    if found is None:
        return None
    parts = found.of and range(kept[found.of[0]], kept[found.of[-1]] + 1)
    return Sum(kept[found.line], parts, found.is_sure)


def _total(lines: Floats, words: Sequence[str]) -> Sum | None:
    sizes = lines.sum(axis=1)
    for at in np.flatnonzero(sizes >= (1 - _NEARLY) * (sizes.sum() - sizes)).tolist():
        if TOTAL.fullmatch(words[at]):
            return Sum(at, None)
    at = int(sizes.argmax())
    line, others = lines[at], np.delete(lines, at, axis=0)
    # Two places may be equal, and one figure alone may be the sum of the others by chance.
    if len(others) < 2 or len(line) < 2:
        return None
    gap = np.abs(line - others.sum(axis=0))
    rounding = (_unit(line) + len(others) * _unit(others)) / 2 + 1e-9 * line
    if (gap <= rounding).all() and gap.sum() <= _MOST_ROUNDING * sizes[at]:
        # With one mix throughout, sizes of 1, 2 and 3 are all that it takes.
        return Sum(at, None, is_sure=len(others) > 3 or not _one_mix(lines))
    if len(others) >= 5 and gap.sum() <= _NEARLY * sizes[at]:
        return Sum(at, None, is_sure=False)
    return None


def _subtotal(lines: Floats, words: Sequence[str]) -> Sum | None:
    """A line that is exactly the sum of a run of lines next to it, where that is not by chance."""
    exact = np.rint(lines / max(_unit(lines), _ROUNDED_TO[-1]))
    before = np.vstack([np.zeros(exact.shape[1]), exact.cumsum(axis=0)])
    ends = {sums.tobytes(): at for at, sums in enumerate(before)}
    found = []
    for at, line in enumerate(exact):
        above = range(ends.get((before[at] - line).tobytes(), at), at)
        below = range(at + 1, ends.get((before[at + 1] + line).tobytes(), at))
        for run in (above, below):
            if len(run) > 1 and _SUBTOTAL.search(words[at]):
                return Sum(at, run)
            if len(run) > 1 and not _one_mix(lines[run.start : run.stop]):
                found.append((at, run))
    covered = {each for at, run in found for each in (at, *run)}
    is_pattern = len({at for at, _ in found}) > 1 and len(covered) >= 0.8 * len(lines)
    for at, run in found:
        # Between like places a count n varies by about √n, so it is hit about once in √n.
        if is_pattern or np.log10(exact[at] + 1).sum() / 2 > 6 + np.log10(len(lines)):
            return Sum(at, run)
    return None


def _unit(values: Floats) -> float:
    """What the figures seem to be rounded to."""
    fits = (u for u in _ROUNDED_TO if np.abs(values / u - np.rint(values / u)).max() < 1e-6)
    return next(fits, 0.0)


def _one_mix(lines: Floats) -> bool:
    shares = lines / lines.sum(axis=1, keepdims=True)
    return bool(np.allclose(shares, shares[0]))
