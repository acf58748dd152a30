"""The US Census Bureau's kinds of area, and their codes, which it calls GEOIDs."""

import re
from typing import NamedTuple

from scenarios.readers.table import Table


class _Area(NamedTuple):
    names: str
    """Its column's, from the API, Stata (which cuts names short), TIGER and NHGIS. _ is any gap."""
    digits: int
    within: tuple[str, ...] = ()
    """The areas whose codes come before its own in a GEOID."""


_STATE, _COUNTY = ("state",), ("state", "county")
# An area comes before those that it lies in.
_AREAS = {
    "block group": _Area("block_group|blkgrp(ce|a)", 1, (*_COUNTY, "tract")),
    "tract": _Area("tract(ce|a)?", 6, _COUNTY),
    "tribal block group": _Area("tribal_block_group.*", 1, ("tribal area", "tribal tract")),
    "tribal tract": _Area("tribal_census_tract.*", 6, ("tribal area",)),
    "ZIP code area": _Area("zip_code_tabulation_area|zcta5?(ce|a)?", 5),
    "subbarrio": _Area("subminor_civil_division", 5, (*_COUNTY, "subdivision")),
    "remainder": _Area("place_remainder", 5, (*_COUNTY, "subdivision")),
    "subdivision": _Area("county_subdivision|cousub(fp|a)", 5, _COUNTY),
    "place": _Area("place(fp|a)?|principal_city", 5, _STATE),
    "consolidated city": _Area("consolidated_city", 5, _STATE),
    "school district": _Area("school_district.*", 5, _STATE),
    "microdata area": _Area("public_use_microdata_area|puma(ce|a)?", 5, _STATE),
    "legislative district": _Area("state_legislative_district.*", 3, _STATE),
    "congressional district": _Area("congressional_district", 2, _STATE),
    "native corporation": _Area("alaska_native_regional_corporation", 5, _STATE),
    "county": _Area("county(fp|a)?", 3, _STATE),
    "tribal subdivision": _Area("tribal_subdivision.*", 3, ("tribal area",)),
    "tribal area": _Area("american_indian_area.*", 4),
    "urban area": _Area("urban_area", 5),
    "metropolitan division": _Area("(metropolitan|necta)_division", 5, ("metropolitan area",)),
    "metropolitan area": _Area("metropolitan_statistical.*|new_england_city_and_town_area", 5),
    "combined area": _Area("combined_(statistical|new_england).*", 3),
    "state": _Area("state(fp|a)?", 2),
    "division": _Area("division", 1),
    "region": _Area("region", 1),
    "nation": _Area("us", 1),
}
# TIGER ends a name with its census year, and the API says where an area is cut by another.
_COLUMNS = {
    kind: rf"({area.names})(\d0|_or_part_)?".replace("_", r"[\W_]*")
    for kind, area in _AREAS.items()
}
AREA, AREA_COLUMNS = "an area's code", "|".join(_COLUMNS.values())

FULL_ID = re.compile(r"(\d{3})\w{2,4}US(\w*)")
"""1400000US24510010100 is a kind of area, here a tract, and then the area's own code."""
# NHGIS puts a G in front, and a 0 after the codes of the state and the county.
_GISJOIN = re.compile(r"G(?:(\d\d)0(?:(\d{3})0(\d{5,7})?|(\d{5}))|(\d{5}))")
# What a spreadsheet adds to a code that it takes for a number.
_AS_A_NUMBER = re.compile(r"(?<=\d)([.,'\s](?=\d{3}\b)|[.,]0$)")


def short_id(code: str) -> str:
    """A GEOID as the gazetteer and tidycensus write it."""
    if joined := _GISJOIN.fullmatch(code):
        return "".join(joined.groups(""))
    full = FULL_ID.fullmatch(code)
    return (full and full[2]) or code


class Geoids(NamedTuple):
    kind: str
    columns: list[str]
    codes: list[str]


def geoids_from_parts(table: Table) -> Geoids | None:
    """Each row's GEOID, if columns such as state, county and tract make one up."""
    parts: dict[str, tuple[str, list[str]]] = {}
    for kind, area in _AREAS.items():
        for name in filter(re.compile(_COLUMNS[kind]).fullmatch, table.names):
            cells = [_AS_A_NUMBER.sub("", cell) for cell in table.texts(name)]
            # The column may hold the areas' names instead.
            fitting = [cell for cell in cells if 0 < len(cell) <= area.digits]
            if 2 * len(fitting) > len(cells) and re.search(r"\d", "".join(fitting)):
                parts.setdefault(kind, (name, [cell and cell.zfill(area.digits) for cell in cells]))
    if not parts:
        return None
    kind = next(iter(parts))
    own = [each for each in (*_AREAS[kind].within, kind) if each in parts]
    # Where areas are cut by others, as towns by counties, it takes both codes to tell rows apart.
    for kinds in (own, [*own, *(each for each in parts if each not in own)]):
        codes = ["".join(row) for row in zip(*(parts[each][1] for each in kinds), strict=True)]
        if len(set(codes)) == len(codes):
            break
    is_whole = len(own) > len(_AREAS[kind].within)
    return Geoids(kind if is_whole else "", [parts[each][0] for each in kinds], codes)
