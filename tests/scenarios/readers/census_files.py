"""Counts and positions, written in the forms in which the US Census Bureau publishes them."""

import json

import numpy as np

from tests.scenarios.readers.saving import text, zipped

BOUNDS = [1000 * n for n in (0, 10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 75, 100, 125, 150, 200)]
# Made up. The state's code begins with a 0, which spreadsheets drop.
TRACTS = {
    f"0699900{n}00": row
    for n, row in enumerate(np.random.default_rng(5).integers(0, 90, (5, 16)).tolist(), 11)
}
POINTS = {code: (-120 + n % 3 / 50, 37 + n / 80) for n, code in enumerate(TRACTS)}
_LEVELS = {2: "0400000US", 5: "0500000US", 7: "1600000US", 11: "1400000US"}


def _lines(counts):
    return [sum(counts) if isinstance(counts[0], int) else counts[0], *counts]


def _header(*endings):
    return [f"B19001_{line:03}{ending}" for line in range(1, 18) for ending in endings]


def _name(code):
    return f"Census Tract {code[5:9]}; Some County; Some State"


def site_rows(tracts):
    labels = [f"{kind}!!Total:!!{n}" for n in range(17) for kind in ("Estimate", "Margin of Error")]
    return [
        ["GEO_ID", "NAME", *_header("E", "M"), None],
        ["Geography", "Geographic Area Name", *labels, None],
        *(
            [
                _LEVELS[len(code)] + code,
                _name(code),
                *(c for n in _lines(row) for c in (n, "**")),
                None,
            ]
            for code, row in tracts.items()
        ),
    ]


def site(tracts):
    return text(site_rows(tracts), quoting=1).encode("utf-8-sig")


def site_zip(tracts):
    notes = {"T.B19001-Column-Metadata.csv": "Column Name,Label", "T.B19001-Table-Notes.txt": "x"}
    return zipped({"T.B19001-Data.csv": site(tracts)} | notes)


def api_group(tracts):
    header = ["NAME", *_header("E", "EA", "M", "MA"), "GEO_ID", "NAME", "state"]
    rows = [
        [
            _name(code),
            *(cell for n in _lines(row) for cell in (n and str(n), None, "-555555555", "*****")),
            *(_LEVELS[len(code)] + code, _name(code), code[:2]),
        ]
        for code, row in tracts.items()
    ]
    return json.dumps([header, *rows]).encode()


def api_variables(tracts):
    rows = [[*map(str, row), code[:2], code[2:5], code[5:]] for code, row in tracts.items()]
    return json.dumps([[*_header("E")[1:], "state", "county", "tract"], *rows]).encode()


def long_rows(tracts):
    rows = [
        [code, _name(code), variable, estimate, 12]
        for code, row in tracts.items()
        for variable, estimate in [
            *zip(_header(""), _lines(row), strict=True),
            ("B19013_001", "NA"),
        ]
    ]
    return [["GEOID", "NAME", "variable", "estimate", "moe"], *rows]


def tidycensus_long(tracts):
    return text(long_rows(tracts)).encode()


def tidycensus_wide(tracts):
    rows = [[n, code, _name(code), *_lines(row)] for n, (code, row) in enumerate(tracts.items(), 1)]
    return text([["", "GEOID", "NAME", *_header("E")], *rows]).encode()


def getcensus(tracts):
    header = ["year", "state", "county", "tract", "name", *map(str.lower, _header("E"))]
    rows = [
        [2019, int(code[:2]), int(code[2:5]), int(code[5:]), _name(code), *_lines(row)]
        for code, row in tracts.items()
    ]
    return text([header, *rows]).encode()


def census_reporter(tracts):
    header = [f"B19001{line:03}{ending}" for line in range(1, 18) for ending in ("", ", Error")]
    parent = [sum(column) for column in zip(*tracts.values(), strict=True)]
    areas = {"16000US0612345": parent} | {f"14000US{code}": row for code, row in tracts.items()}
    rows = [
        [code, _name(code), *(cell for n in _lines(row) for cell in (float(n), 9.0))]
        for code, row in areas.items()
    ]
    table = text([["geoid", "name", *header], *rows])
    return zipped({"acs/acs2022_5yr_B19001.csv": table, "acs/metadata.json": "{}"})


def geodatabase(tracts):
    rows = [[f"14000US{code}", *_lines(row)] for code, row in tracts.items()]
    return text([["GEOID", *(f"B19001e{line}" for line in range(1, 18))], *rows]).encode()


def factfinder_rows(tracts):
    header = [f"HD0{kind}_VD{line:02}" for line in range(1, 18) for kind in (1, 2)]
    lines = ["", " - Less than $10,000", *(f" - ${bound:,} and up" for bound in BOUNDS[1:])]
    labels = [f"{kind}; Total:{line}" for line in lines for kind in ("Estimate", "Margin of Error")]
    return [
        ["GEO.id", "GEO.id2", "GEO.display-label", *header],
        ["Id", "Id2", "Geography", *labels],
        *(row[:1] + row[:-1] for row in site_rows(tracts)[2:]),
    ]


def factfinder(tracts):
    notes = ("ACS_16_5YR_B19001.txt", "ACS_16_5YR_B19001_metadata.csv", "aff_download_readme.txt")
    table = {"ACS_16_5YR_B19001_with_ann.csv": text(factfinder_rows(tracts))}
    return zipped(table | dict.fromkeys(notes, "x"))


def nhgis_rows(tracts, tables=(("AQP5", 17), ("AQP6", 1), ("JMA", 12))):
    header = [f"{code}E{n:03}" for code, lines in tables for n in range(1, lines + 1)]
    return [
        ["GISJOIN", "STATE", "TRACTA", *header, "AQP5M001"],
        [
            "GIS Join Match Code",
            "State Name",
            "Tract",
            *["Estimates: Some"] * len(header),
            "Margin",
        ],
        *(
            [
                *(f"G{code[:2]}0{code[2:5]}0{code[5:]}", "Some State", code[5:]),
                *(n for _, lines in tables for n in (_lines(row) * 2)[:lines]),
                ".",
            ]
            for code, row in tracts.items()
        ),
    ]


def nhgis(tracts):
    return zipped({"n/n_tract.csv": text(nhgis_rows(tracts)), "n/n_tract_codebook.txt": "x"})


def guarded_codes(tracts):
    rows = [",".join([f'="{code}"', *map(str, _lines(row))]) for code, row in tracts.items()]
    return "\n".join([",".join(["GEOID", *_header("E")]), *rows]).encode()


def api_areas(columns, areas):
    """`areas` has the counts by the parts of their codes."""
    rows = [[*map(str, _lines(row)), *parts] for parts, row in areas.items()]
    return json.dumps([[*_header("E"), *columns], *rows]).encode()


FORMS = (site, site_zip, api_group, api_variables, tidycensus_long, tidycensus_wide)
FORMS += (getcensus, census_reporter, geodatabase, factfinder, nhgis, guarded_codes)


def gazetteer(points, delimiter="\t"):
    """With a place of another county, whose position is no number."""
    rows = [["XX", code, 1200, "0.463", lat, f"{lon}    "] for code, (lon, lat) in points.items()]
    header = ["USPS", "GEOID", "ALAND", "ALAND_SQMI", "INTPTLAT", "INTPTLONG    "]
    return text([header, ["XX", "99001000100", 1, 1, "", "?"], *rows[::-1]], delimiter).encode()
