import json

import numpy as np
import pytest

from scenarios import InputError
from scenarios.readers.brackets import incomes_of
from scenarios.readers.place_table import read_places
from scenarios.readers.prices import read_prices
from tests.scenarios.readers import census_files
from tests.scenarios.readers.saving import text, zipped

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CODES = list(census_files.TRACTS)
SHOWN = dict(zip(CODES, ["2,000,000+", "350100", "-", "10,000-"], strict=False))
CODED = dict(zip(CODES, [2000001, 350100, -666666666, 9999], strict=False))
SITE = [["GEO_ID", "NAME", "B25077_001E", "B25077_001M"]]
LABELS = [["Geography", "Geographic Area Name", "Estimate!!Median value (dollars)", "Margin"]]
ROWS = [[f"1400000US{code}", "A tract", value, "***"] for code, value in SHOWN.items()]
FORMS = {
    "site": zipped(
        {"T.B25077-Data.csv": text(SITE + LABELS + ROWS[::-1]), "T-Table-Notes.txt": "x"}
    ),
    "site without labels": text(SITE + ROWS),
    "api": json.dumps(
        [["B25077_001E", "state", "county", "tract"]]
        + [[str(value), code[:2], code[2:5], code[5:]] for code, value in CODED.items()]
    ),
    "tidycensus": text(
        [["GEOID", "NAME", "variable", "estimate", "moe"]]
        + [
            [int(c), "A", v, x, "NA"]
            for c, x in CODED.items()
            for v in ("B19013_001", "B25077_001")
        ]
    ),
    "census reporter": text(
        [["geoid", "name", "B25077001", "B25077001, Error"]]
        + [[f"14000US{code}", "A", float(value), 9.0] for code, value in CODED.items()]
    ),
    "factfinder": text(
        [["GEO.id", "GEO.display-label", "HD01_VD01", "HD02_VD01"], *LABELS, *ROWS],
    ),
    "nhgis": text(
        [["GISJOIN", "AQU4E001"]]
        + [[f"G{code[:2]}0{code[2:5]}0{code[5:]}", value] for code, value in CODED.items()]
    ),
    "one column": text([["GEO_ID", "B25077_001E"], *map(list, CODED.items())]),
    "currency": text(
        [
            ["GEOID", "price"],
            *zip(CODES, ["$2,000,000+", " $350,100.00 ", "", "$10,000-"], strict=False),
        ]
    ),
    "plain": text([["GEOID", "price"], *map(list, SHOWN.items())], ";"),
}


def joined(tmp_path, content):
    (tmp_path / "incomes").write_bytes(census_files.site_zip(census_files.TRACTS))
    (tmp_path / "points").write_bytes(census_files.gazetteer(census_files.POINTS))
    (tmp_path / "values").write_bytes(content if isinstance(content, bytes) else content.encode())
    found = []
    read_places(
        tmp_path / "incomes",
        positions=tmp_path / "points",
        read_price=lambda counts: found.append(read_prices(counts, tmp_path / "values")),
    )
    return found[0]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_b25077_gives_the_same_prices(form, tmp_path):
    price, is_bound = joined(tmp_path, FORMS[form])
    np.testing.assert_array_equal(price, [2e6, 350100, np.nan, 1e4, np.nan])
    assert is_bound.tolist() == [True, False, False, True, False]


@pytest.mark.parametrize("form", ["site without labels", "tidycensus", "nhgis", "plain"])
def test_rows_that_are_repeated_exactly_count_once(form, tmp_path):
    header, *rows = FORMS[form].splitlines()
    price, _ = joined(tmp_path, "\n".join([header, *rows, *rows[::-1]]))
    np.testing.assert_array_equal(price, [2e6, 350100, np.nan, 1e4, np.nan])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("GEO_ID,B25077_001E\n", "a header but no places"),
        ("GEOID,price\n123,5\n", "has a price for none of the places"),
        (f"GEOID,B19013_001E\n{CODES[0]},5\n", "price"),
        (f"GEOID,price\n{CODES[0]},dear\n", "row 2, column price: 'dear' is not a number"),
        (f"GEOID,price\n{CODES[0]},-5\n", "must be 0 or more"),
        (f"GEOID,price\n{CODES[0]},5\n{CODES[0]},6\n", "the same place is in row 2"),
    ],
)
def test_other_files_are_refused(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        joined(tmp_path, content)


@pytest.mark.parametrize(
    ("brackets", "incomes"),
    [
        ("0 10000 200000", [5e3, 105e3, 300e3]),
        ("0_to_9999 10,000_to_19,999 20,000+", [5e3, 15e3, 30e3]),
        ("<10k 10-20k 20k+", [5e3, 15e3, 30e3]),
        ("up_to_10k up_to_20k over_20k", [5e3, 15e3, 30e3]),
        ("under_10 under_20 under_50", [5, 15, 35]),
        ("1 2 3", None),
        ("low middle high", None),
        ("under_10k 10k_or_less 5k", None),
    ],
)
def test_incomes_come_from_the_names_of_brackets(brackets, incomes):
    assert incomes_of(brackets.split()) == incomes
