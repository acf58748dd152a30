"""How each source of the American Community Survey names a table's columns, whatever the table."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from scenarios.readers.census_areas import AREA, AREA_COLUMNS
from scenarios.readers.columns import Kind, Layout


class CensusTable(NamedTuple):
    code: str
    lines: range
    """Those that are read. If they begin at 2, line 1 is their total."""
    holds: str
    """What they hold, in a message."""
    dollars: tuple[int, ...] = ()
    """For each line, an amount that its label names, by which another table is told from it."""
    is_median: bool = False
    """The Bureau gives a median that lies beyond its range as a bound, such as 2,000,000+."""

    def name(self, line: int) -> str:
        """Our name for the column of this line of the table."""
        return f"{self.code}_{line:03}"


_THOUSANDS = (10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 75, 100, 125, 150, 200)
BOUNDS = (0, *(1000 * bound for bound in _THOUSANDS))
INCOMES = CensusTable("B19001", range(2, 18), "the 16 income brackets", (BOUNDS[1], *BOUNDS[1:]))
HOME_VALUES = CensusTable("B25077", range(1, 2), "the median home values", is_median=True)

VIEW = "label_(grouping)"
"""The first column of a table as the Bureau's site displays it, with places across the top."""

# The name of an estimate, and that of its margin of error or note, in our spelling of headers.
_SPELLINGS = {
    "the Bureau, tidycensus and getcensus": (
        r"({table})_e?({line:03})e?",
        r"{table}_(\d+(m|ma|ea)|m\d+)",
    ),
    "Census Reporter": (r"({table})({line:03})", r"{table}\d+(\W*_error|e)"),
    "the Bureau's geodatabases": (r"({table})e({line})", r"{table}m\d+"),
    # These have codes of their own for the table.
    "FactFinder": (r"(hd01)_vd({line:02})", r"hd02_vd\d+"),
    "NHGIS": (r"([a-z][a-z\d]{{2,3}})e({line:03})", r"[a-z][a-z\d]{{2,3}}m\d{{3}}"),
}
_ANY_LINE = re.compile(r"\{line(:0(\d))?\}")


def census_forms(plain: Layout, wanted: CensusTable, kind: Kind) -> list[Layout]:
    """The forms of a census table: a column for each line, a row for each, and the site's view."""
    last = f"{wanted.name(wanted.lines[-1])}E"
    # A column that does not name the table is a sign of it only if it is the last line.
    signs = (
        _estimate(estimate, wanted, None if "{table}" in estimate else wanted.lines[-1])
        for estimate, _ in _SPELLINGS.values()
    )
    others = [_estimate(estimate, wanted) for estimate, _ in _SPELLINGS.values()]
    # The API repeats NAME if it is asked for beside the whole table.
    base = replace(with_areas(plain), loose=(*plain.loose, "name", AREA))
    wide = {last: "|".join(signs), "a line": "|".join([*others, _margin(wanted)])}
    long = {"variable": Kind.TEXT, "estimate": kind}
    return [
        replace(
            base,
            kinds={**base.kinds, **dict.fromkeys(wide, kind)},
            patterns={**base.patterns, **wide},
            required=(last,),
        ),
        replace(base, kinds={**base.kinds, **long}, required=tuple(long)),
        Layout({VIEW: Kind.TEXT}, (VIEW,)),
    ]


def with_areas(plain: Layout) -> Layout:
    """The layout, with the columns that hold the parts of a GEOID."""
    kinds = {**plain.kinds, AREA: Kind.TEXT}
    return replace(plain, kinds=kinds, patterns={AREA: AREA_COLUMNS}, loose=(*plain.loose, AREA))


def estimates_among(names: Iterable[str], wanted: CensusTable) -> dict[str, dict[int, str]]:
    """The name of each line, by the table's code: `wanted`'s, or one that does not say which."""
    patterns = [re.compile(_estimate(each, wanted), re.I) for each, _ in _SPELLINGS.values()]
    tables: dict[str, dict[int, str]] = {}
    for name in names:
        if found := next(filter(None, (each.fullmatch(name) for each in patterns)), None):
            tables.setdefault(found[1].upper(), {}).setdefault(int(found[2]), name)
    return tables


def margins_among(names: Iterable[str], wanted: CensusTable) -> list[str]:
    """The columns that hold margins of error."""
    return [name for name in names if re.fullmatch(_margin(wanted), name)]


def _estimate(spelling: str, wanted: CensusTable, line: int | None = None) -> str:
    if line is None:
        spelling = _ANY_LINE.sub(lambda at: rf"\d{{{{{at[2] or '1,3'}}}}}", spelling)
    return spelling.format(table=wanted.code.lower(), line=line)


def _margin(wanted: CensusTable) -> str:
    return "|".join(margin.format(table=wanted.code.lower()) for _, margin in _SPELLINGS.values())
