import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import scenarios
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import InputWarning
from scenarios.readers.place_table import read_places
from scenarios.readers.projection import project
from tests.scenarios.readers import census_files as files
from tests.scenarios.readers.census_files import BOUNDS, FORMS, POINTS, TRACTS
from tests.scenarios.readers.saving import text, workbook, zipped

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.common.input_warning.InputWarning")

DATA = Path(__file__).parents[4] / "shared" / "data"
COUNTY = [sum(column) for column in zip(*TRACTS.values(), strict=True)]
FIRST, *_, LAST = TRACTS


def read(saved, content):
    """The counts by name, and what the user is told."""
    with pytest.warns(InputWarning) as warned:
        places = read_places(saved(content), need_positions=False)
    assert places.brackets == tuple(map(str, BOUNDS))
    counts = dict(zip(places.names, places.households.tolist(), strict=True))
    return counts, [str(warning.message) for warning in warned]


@pytest.mark.parametrize("form", [*FORMS, lambda tracts: workbook(Data=files.site_rows(tracts))])
def test_every_form_gives_the_counts(saved, form):
    assert read(saved, form(TRACTS))[0] == TRACTS


def test_it_says_what_it_took_and_what_it_left_out(saved):
    took = "t.csv: took the 16 income brackets of table B19001 for 5 places, and left out: "
    total = "the total, which they add up to"
    assert read(saved, files.site(TRACTS))[1] == [
        f"{took}the row of labels; 17 columns of margins of error or notes; {total}",
        "t.csv: ignored the column name",
    ]
    assert read(saved, files.tidycensus_long(TRACTS))[1] == [
        f"{took}the variable B19013_001; {total}",
        "t.csv: ignored the columns name, moe",
    ]


@pytest.mark.parametrize("form", [files.site, files.api_group, files.tidycensus_long])
def test_larger_areas_and_places_without_figures_are_left_out(saved, form):
    more = {"06": [9 * n for n in COUNTY], "06999": COUNTY, **TRACTS, "06999990000": [None] * 16}
    counts, (told, _) = read(saved, form(more))
    assert counts == TRACTS
    assert "06999990000, with no figures; " in told
    assert told.endswith("06, 06999, of another kind of area than the rest")


def test_the_api_may_give_the_codes_as_ucgid(saved):
    assert read(saved, files.api_group(TRACTS).replace(b"GEO_ID", b"ucgid"))[0] == TRACTS


def test_a_town_beside_tracts_is_left_out(saved):
    assert read(saved, files.site({"0612345": TRACTS[FIRST], **TRACTS}))[0] == TRACTS


def test_postal_codes_that_begin_alike_are_all_kept(saved):
    areas = dict(zip(["601", "1001", "10010", "10011", "60101"], TRACTS.values(), strict=True))
    assert read(saved, files.tidycensus_wide(areas))[0] == areas


@pytest.mark.parametrize(
    ("columns", "parts", "geoid"),
    [
        ("zip code tabulation area", "0990#", "0990#"),
        ("state,zipcodetabulationarea", "6,990#", "0990#"),
        ("state,place", "06,0123#", "060123#"),
        ("state,county,county subdivision", "06,999,9000#", "069999000#"),
        ("blockgroup,tract,county,state", "#,100,9,6", "06009000100#"),
        ("state,place,county (or part)", "06,01234,00#", "060123400#"),
        ("state,school district (unified)", "06,0001#", "060001#"),
        ("state,statelegislativedistrictuppercha", "6,#", "0600#"),
        ("metropolitan statistical area/micropolitan statistical area", "1018#", "1018#"),
    ],
)
def test_the_parts_of_any_kind_of_area_make_up_its_code(saved, columns, parts, geoid):
    rows = dict(zip("12345", TRACTS.values(), strict=True))
    areas = {tuple(parts.replace("#", n).split(",")): row for n, row in rows.items()}
    counts, _ = read(saved, files.api_areas(columns.split(","), areas))
    assert counts == {geoid.replace("#", n): row for n, row in rows.items()}


@pytest.mark.parametrize("marker", ["-666666666.0", "-666,666,666", "-6.67E+08", "."])
def test_a_marker_of_no_figure_may_have_been_saved_as_a_number(saved, marker):
    rows = files.site_rows(TRACTS)
    rows.append(["1400000US06999990000", "Water", *[marker] * 34, None])
    assert read(saved, text(rows))[0] == TRACTS


def test_it_says_what_it_assumed_of_columns_that_do_not_name_their_table(saved):
    told = read(saved, files.nhgis(TRACTS))[1][0]
    assert "assumed that AQP5E001 to AQP5E017 are table B19001" in told


def test_a_file_named_for_another_table_is_refused(tmp_path):
    (path := tmp_path / "ACS_16_5YR_B19101_with_ann.csv").write_bytes(files.factfinder(TRACTS))
    with pytest.raises(InputError, match="is named for table B19101"):
        read_places(path, need_positions=False)


def edited(rows, row, column, value):
    rows[row][column] = value
    return text(rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text(row[:-3] for row in files.site_rows(TRACTS)), "there is no column B19001_017E;"),
        (text(files.site_rows({})), "has no place with figures"),
        (edited(files.site_rows(TRACTS), 3, 2, 7), "row 4, column b19001_001e: the total is 7,"),
        (edited(files.site_rows(TRACTS), 3, 4, -666666666), "row 4, column b19001_002e: it must"),
        (edited(files.site_rows(TRACTS), 3, 0, f"1400000US{FIRST}"), "is in row 3 already"),
        (edited(files.long_rows(TRACTS), 3, 2, "B19001_002"), "B19001_002 in row 3 already"),
        (edited(files.long_rows(TRACTS), 3, 2, "other"), f"there is no B19001_003 for {FIRST}"),
        (edited(files.long_rows(TRACTS), 3, 3, "NA"), "row 4, column estimate: 'NA' is not a"),
        ("GEOID,variable,estimate\n1,B01001_001,5", "there is no variable B19001_002,"),
        (re.sub(rb"06999\d{6}", b"6.999E+09", files.tidycensus_wide(TRACTS)), "has rounded the"),
        (text(files.nhgis_rows(TRACTS, [("AAA", 17), ("BBB", 17)])), "any of AAA, BBB could be"),
        (text(files.nhgis_rows(TRACTS, [("AAA", 26)])), "lines 1 to 17, but AAA has 26"),
        (edited(files.factfinder_rows(TRACTS), 2, 3, 7), "column hd01_vd01: the total is 7,"),
        (edited(files.factfinder_rows(TRACTS), 1, 5, "Under $500"), "is not line 2 of table"),
        ("Label (Grouping),Tract 1!!Estimate\nTotal:,5", "download it as a ZIP"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_a_damaged_download_is_refused(saved, content, message):
    with pytest.raises(InputError, match=f"^t.csv.*{re.escape(message)}"):
        read_places(saved(content), need_positions=False)


def test_brackets_of_the_users_own_come_first(saved):
    table = saved("name,B19001_001E,B19001_002E,households_0,households_9\na,9,9,1,2")
    assert read_places(table, need_positions=False).households.tolist() == [[1, 2]]


def placed(saved, counts, positions):
    Path("g.txt").write_bytes(positions)
    return read_places(saved(counts), positions="g.txt")


@pytest.mark.parametrize(
    "positions",
    [
        files.gazetteer(POINTS),
        files.gazetteer(POINTS, "|"),
        zipped({"Gaz_tracts.txt": files.gazetteer(POINTS)}),
        files.gazetteer({code.lstrip("0"): point for code, point in POINTS.items()}),
        files.gazetteer({float(code): point for code, point in POINTS.items()}),
        text([["name", "lon", "lat"], *([code, *at] for code, at in POINTS.items())]).encode(),
        text(
            [["GEOID20", "INTPTLON20", "INTPTLAT20"], *([c, *at] for c, at in POINTS.items())]
        ).encode(),
        text(
            [
                ["STATEFP", "COUNTYFP", "TRACTCE", "POPULATION", "LONGITUDE", "LATITUDE"],
                *([c[:2], c[2:5], c[5:], 9, x, f"+{y}"] for c, (x, y) in POINTS.items()),
            ]
        ).encode("utf-8-sig"),
    ],
    ids=["tabs", "bars", "zip", "no leading 0", "floats", "the user's own", "TIGER", "centres"],
)
def test_a_gazetteer_gives_each_place_its_position(saved, positions):
    places = placed(saved, files.site(TRACTS), positions)
    x, y = project(*zip(*POINTS.values(), strict=True), places.origin)
    assert (places.x.tolist(), places.y.tolist()) == (x.tolist(), y.tolist())
    assert places.origin == pytest.approx((-119.984, 37.025), abs=1e-3)


def test_names_are_matched_before_numbers_of_rows(saved):
    places = placed(saved, "id,name,x\n1,a,?\n2,B,?", b"id,name,x,y\n1,b,5,6\n2,a,3,4")
    assert (places.x.tolist(), places.y.tolist()) == ([3, 5], [4, 6])


def test_only_an_empty_place_may_lack_a_position(saved):
    fewer = files.gazetteer({code: POINTS[code] for code in POINTS if code != LAST})
    with pytest.raises(InputError, match=f"no position for 1 of the 5 places in t.csv: {LAST}. "):
        placed(saved, files.site(TRACTS), fewer)
    with pytest.warns(InputWarning, match=f"left out {LAST}, with no position"):
        places = placed(saved, files.site(TRACTS | {LAST: [0] * 16}), fewer)
    assert (places.names, len(places.x), len(places.dwellings)) == (tuple(TRACTS)[:4], 4, 4)


def test_a_place_with_two_positions_is_refused(saved):
    with pytest.raises(InputError, match="row 8, column geoid: the same place is in row 3"):
        placed(saved, files.site(TRACTS), files.gazetteer(POINTS | {FIRST[1:]: (1, 1)}))


@pytest.mark.long
def test_a_county_runs_from_two_downloads_and_again_from_its_results(citybook):
    Path("county").mkdir()
    Path("county/B19001.zip").write_bytes(files.site_zip(TRACTS))
    Path("county/tracts.txt").write_bytes(files.gazetteer(POINTS))
    keys = 'city = {table = "B19001.zip", positions = "tracts.txt"}\nrun = {steps = 4, burn_in = 1}'
    Path("county/s.toml").write_text(keys)
    ran = citybook("run", "county/s.toml", "--out", "out", "--no-report")
    assert (ran.code, ran.err.count("took the 16 income brackets")) == (0, 1)
    stored = scenarios.read("out")
    assert stored.locations.filter(like="observed_").to_numpy().tolist() == list(TRACTS.values())
    assert np.diff(stored.locations["y"]) == pytest.approx([110.98 / 80] * 4, rel=1e-3)
    shutil.rmtree("county")
    assert scenarios.run("out").summary == stored.summary


def test_positions_need_a_table():
    with pytest.raises(InputError, match=r"city\.positions has no meaning without city\.table"):
        scenarios.load("baseline", {"city.positions": "tracts.txt"})


@pytest.mark.skipif(not DATA.is_dir(), reason="the real counts are not here")
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("county", "method", "reference", "households"),
    [
        ("baltimore", "polynomial", "0.1023315", 241_455),
        ("baltimore", "ranks", "0.098133", 241_455),
        ("fulton", "ranks", "0.155110", 396_213),
    ],
)
def test_real_counties_give_the_reference_values(
    citybook, form, county, method, reference, households
):
    rows = list(csv.DictReader((DATA / f"{county}-tracts.csv").read_text().splitlines()))
    tracts = {row["name"]: [int(row[f"households_{n}"]) for n in BOUNDS] for row in rows}
    Path("counts").write_bytes(form(tracts))
    Path("gaz").write_bytes(files.gazetteer({r["name"]: (r["lon"], r["lat"]) for r in rows}))
    result = json.loads(
        citybook("segregation", "counts", "--method", method, "--places", "gaz").out
    )
    assert f"{result['segregation']:.{len(reference) - 2}f}" == reference
    assert (result["places"], result["households"]) == (len(rows), households)
