"""A table of the US Census Bureau's American Community Survey, from any of its usual sources."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from market.numerics.arrays import Floats
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn
from scenarios.common.printing import some
from scenarios.readers.census_areas import FULL_ID, geoids_from_parts, short_id
from scenarios.readers.census_forms import (
    BOUNDS,
    INCOMES,
    VIEW,
    CensusTable,
    estimates_among,
    margins_among,
)
from scenarios.readers.numbers import looks_numeric, readings
from scenarios.readers.place_columns import (
    MOST,
    Counts,
    column,
    distinct,
    id_column,
    without_bound,
)
from scenarios.readers.table import Table

# In place of a figure that the Bureau does not publish stands one of these, or a negative number
# of nine digits, such as -666666666, which a program may have rounded.
_WITHHELD = re.compile(r"|null|none|nan?|n|-|\.|\(x\)", re.IGNORECASE)
_TABLE_CODE = re.compile(r"(?<![A-Z\d])[BC]\d{5}[A-I]?(?![A-Z\d])")

Lines = dict[int, tuple[Table, str]]
"""For each line, a table with a row for each place, and the column with the figure."""


class Download(NamedTuple):
    """The places of a census table that have figures."""

    table: Table
    """With one row for each."""
    codes: list[str]
    """As they were saved: see `short_id`."""
    figures: Floats
    """Places by lines."""
    keys: list[str]
    """The columns that the codes came from."""
    used: list[str]
    left_out: list[str]
    """For a message."""
    first: str
    """The column of `table` that holds the first line."""


def is_census(table: Table, wanted: CensusTable = INCOMES) -> bool:
    """Whether a table was recognised as one of the census's forms."""
    return table.form.required[0].startswith((wanted.code, VIEW, "variable"))


def read_incomes(table: Table, *, whole: bool) -> Counts:
    """Table B19001, with places named by their GEOIDs. A warning says what was left out."""
    table, codes, households, keys, used, left_out, _ = read_download(table, INCOMES, whole=whole)
    kept = _of_one_kind(codes, households.sum(axis=1), left_out)
    warn(
        f"{table.source}: took {INCOMES.holds} of table {INCOMES.code} for "
        f"{len(kept):,} place{'s' * (len(kept) > 1)}"
        + (f", and left out: {'; '.join(left_out)}" if left_out else "")
    )
    table = table.only(kept)
    names = distinct(table, keys[0], [short_id(codes[index]) for index in kept])
    return Counts(table, names, tuple(map(str, BOUNDS)), households[kept], used)


def read_download(table: Table, wanted: CensusTable, *, whole: bool) -> Download:
    """The figures of any table, from a file read with its `census_forms`."""
    if VIEW in table.names:
        raise InputError(
            f"{table.source} is a table as the Census Bureau's site displays it, with no GEO_ID; "
            "download it as a ZIP instead, which has a row for each place"
        )
    if "variable" in table.names:
        return _download(*_long(table, wanted), wanted, whole)
    tables = estimates_among(table.names, wanted)
    if wanted.code in tables:
        return _download(*_wide(table, tables[wanted.code], wanted), wanted, whole)
    return _of_unnamed_table(table, tables, wanted, whole)


def _of_unnamed_table(
    table: Table, tables: dict[str, dict[int, str]], wanted: CensusTable, whole: bool
) -> Download:
    """FactFinder and NHGIS do not name the table, so it is known by its lines and their total."""
    named = _TABLE_CODE.findall(Path(table.source).name)
    if named and wanted.code not in named:
        raise InputError(f"{table.source} is named for table {named[0]}, and not {wanted.code}")
    count, fitting, errors = wanted.lines[-1], {}, []
    for code, names in tables.items():
        if sorted(names) == [*range(1, count + 1)]:
            try:
                fitting[code] = _download(*_wide(table, names, wanted), wanted, whole)
            except InputError as error:
                errors.append(error)
    if len(fitting) > 1:
        raise InputError(
            f"{table.source}: any of {some(list(fitting))} could be table {wanted.code}; "
            "look its code up in the codebook, and remove the others' columns"
        )
    if not fitting:
        found = some([f"{code} has {len(names)}" for code, names in tables.items()])
        cause = f"{table.source}: table {wanted.code} has lines 1 to {count}, but {found}"
        raise errors[0] if errors else InputError(cause)
    ((code, download),) = fitting.items()
    first, last = (tables[code][line].upper() for line in (1, count))
    reason = f"{count} lines that add up" if count > 1 else "one line"
    warn(
        f"{table.source}: assumed that {first} to {last} are table {wanted.code}, since they are "
        f"{reason}; other tables have that shape too, so check the notes that came with the file"
    )
    return download


def _wide(table: Table, names: dict[int, str], wanted: CensusTable) -> tuple[Lines, list[str]]:
    _check_lines(table.source, list(names), wanted, "column")
    left_out = []
    labels = [table.texts(names[line])[0] for line in wanted.lines]
    if not any(looks_numeric(without_bound(label)) or is_withheld(label) for label in labels):
        for line, label, amount in zip(wanted.lines, labels, wanted.dollars, strict=False):
            if "$" in label and f"${amount:,}" not in label:
                cause = f"{label!r} is not line {line} of table {wanted.code}"
                raise table.error(0, names[line], cause)
        table = table.only(range(1, len(table)))
        left_out.append("the row of labels")
    if margins := len(margins_among(table.names, wanted)):
        left_out.append(f"{margins} column{'s' * (margins > 1)} of margins of error or notes")
    return {n: (table, name) for n, name in names.items() if n <= wanted.lines[-1]}, left_out


def _long(table: Table, wanted: CensusTable) -> tuple[Lines, list[str]]:
    variables, (_, codes) = table.texts("variable"), _codes(table)
    line_of = {
        variable: line
        for variable in dict.fromkeys(variables)
        for line in estimates_among([variable], wanted).get(wanted.code, ())
        if 1 <= line <= wanted.lines[-1]
    }
    rows: dict[int, dict[str, int]] = {line: {} for line in line_of.values()}
    for index, (code, variable) in enumerate(zip(codes, variables, strict=True)):
        if variable in line_of and (at := rows[line_of[variable]].setdefault(code, index)) != index:
            cause = f"{code!r} has {variable} in row {table.rows[at]} already; keep one year"
            raise table.error(index, "variable", cause)
    _check_lines(table.source, list(rows), wanted, "variable")
    places = list(dict.fromkeys(code for line in rows.values() for code in line))
    for line, found_in in rows.items():
        if lacking := [code for code in places if code not in found_in]:
            raise InputError(f"{table.source}: there is no {wanted.name(line)} for {some(lacking)}")
    others = [each or "(blank)" for each in dict.fromkeys(variables) if each not in line_of]
    lines = {n: (table.only([at[code] for code in places]), "estimate") for n, at in rows.items()}
    return lines, [f"the variable{'s' * (len(others) > 1)} {some(others)}"] if others else []


def _check_lines(source: str, present: Sequence[int], wanted: CensusTable, kind: str) -> None:
    suffix = "E" * (kind == "column")
    if missing := [wanted.name(line) + suffix for line in wanted.lines if line not in present]:
        raise InputError(
            f"{source}: there is no {kind} {some(missing, 3)}; "
            f"{wanted.holds} of table {wanted.code} must all be there, under their usual names"
        )


def _download(lines: Lines, left_out: list[str], wanted: CensusTable, whole: bool) -> Download:
    table, first = lines[wanted.lines[0]]
    if wanted.is_median:
        lines = {n: (part.edited(name, without_bound), name) for n, (part, name) in lines.items()}
    keys, codes = _codes(table)
    distinct(table, keys[0], codes)
    published = _published([lines[line] for line in wanted.lines], codes, left_out)
    by_line = {
        line: column(part.only(published), name, 0, MOST, whole=whole)
        for line, (part, name) in lines.items()
    }
    figures = np.column_stack([by_line[line] for line in wanted.lines])
    if 1 in lines and 1 not in wanted.lines:
        part, name = lines[1]
        _check_total(part.only(published), name, by_line[1], figures)
        left_out.append("the total, which they add up to")
    used = [*keys, "variable", *(name for _, name in lines.values())]
    used += margins_among(table.names, wanted)
    codes = [codes[index] for index in published]
    return Download(table.only(published), codes, figures, keys, used, left_out, first)


def _codes(table: Table) -> tuple[list[str], list[str]]:
    """The columns that tell the places apart, and each row's code."""
    if name := id_column(table):
        return [name], table.texts(name)
    parts = geoids_from_parts(table)
    # The parts may only say what other areas lie in. A town is better known by its name.
    if "name" in table.names and not (
        parts
        and parts.kind in ("county", "tract", "block group")
        and len(set(parts.codes)) == len(table)
    ):
        return ["name"], table.texts("name")
    if parts is None:
        raise InputError(f"{table.source}: there is no column GEO_ID, GEOID or NAME for its places")
    return parts.columns, parts.codes


def is_withheld(text: str) -> bool:
    """Whether a cell says that there is no figure."""
    if text.startswith(("-", "−")) and any(
        -1e9 <= each <= -1e8 for each in readings(text).values()
    ):
        return True
    return bool(_WITHHELD.fullmatch(text))


def _published(
    lines: Sequence[tuple[Table, str]], codes: Sequence[str], left_out: list[str]
) -> list[int]:
    """The rows with figures. One that lacks only some is kept, to be refused."""
    cells = zip(*(part.texts(name) for part, name in lines), strict=True)
    withheld = [all(map(is_withheld, row)) for row in cells]
    if all(withheld):
        raise InputError(f"{lines[0][0].source} has no place with figures")
    if lacking := [short_id(code) for code, is_so in zip(codes, withheld, strict=True) if is_so]:
        left_out.append(f"{some(lacking)}, with no figures")
    return [index for index, is_so in enumerate(withheld) if not is_so]


def _check_total(table: Table, name: str, stated: Floats, parts: Floats) -> None:
    # The Bureau's own figures add up exactly. Those moved to other boundaries may be rounded.
    added = parts.sum(axis=1)
    for index in np.flatnonzero(np.abs(stated - added) > parts.shape[1] / 2).tolist():
        cause = f"the total is {stated[index]:.15g}, but the brackets add up to {added[index]:.15g}"
        raise table.error(index, name, cause)


def _of_one_kind(codes: Sequence[str], sizes: Floats, left_out: list[str]) -> list[int]:
    """The rows of the most numerous kind of area: a county beside its tracts would count twice."""
    kinds = [full[1] if (full := FULL_ID.fullmatch(code)) else "" for code in codes]
    times = Counter(kinds)
    commonest = max(times, key=lambda kind: (times[kind], kind))
    # Without its kind, an area shows in the codes of its parts, which begin with its own.
    within: dict[str, float] = {}
    for code, size in zip(codes, sizes.tolist(), strict=True):
        if code.isdigit():
            # A short code lies only in a state. Postal codes that lost their zeros begin others.
            for length in range(1, len(code) if len(code) >= 10 else min(3, len(code) - 2)):
                within[code[:length]] = max(size, within.get(code[:length], 0))
    is_kept = [
        kind == commonest and size < within.get(code, np.inf)
        for code, kind, size in zip(codes, kinds, sizes.tolist(), strict=True)
    ]
    if others := [short_id(code) for code, is_so in zip(codes, is_kept, strict=True) if not is_so]:
        left_out.append(f"{some(others)}, of another kind of area than the rest")
    return [index for index, is_so in enumerate(is_kept) if is_so]
