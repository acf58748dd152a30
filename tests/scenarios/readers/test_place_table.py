import re

import numpy as np
import pytest

from scenarios.common.input_error import InputError
from scenarios.common.input_warning import InputWarning
from scenarios.readers.place_table import read_places
from scenarios.readers.projection import project
from tests.scenarios.readers.saving import text, workbook

pytestmark = pytest.mark.filterwarnings("ignore:.*ignored the column")

COUNTS = "name,x,y,households_0,households_100\n"


def with_columns(*columns):
    return text([["name", "x", "y", *columns], ["a", 0, 0, *range(1, len(columns) + 1)]])


def with_brackets(brackets):
    return with_columns(*(f"households_{bracket}" for bracket in brackets))


def test_counts_give_the_dwellings(saved):
    places = read_places(saved(COUNTS + "a,0,0,1,2\nb,1,0,0,0"))
    assert places.dwellings.tolist() == [3, 0]
    assert (places.price, places.attractiveness, places.origin) == (None, None, None)


def test_counts_to_measure_need_no_position_and_may_be_fractions(saved):
    places = read_places(saved("name,households_1,households_2\na,0.5,2"), need_positions=False)
    assert (places.households.tolist(), places.x) == ([[0.5, 2]], None)


@pytest.mark.parametrize("lon", [(10, 10.1), (179.95, -179.95)])
def test_degrees_become_kilometres(saved, lon):
    places = read_places(saved(f"name,Longitude,Latitude\na,{lon[0]},60\nb,{lon[1]},60"))
    # On WGS 84, a degree of longitude at 60° is 55.80 km, and a degree of latitude 111.41 km.
    assert np.diff(places.x) == pytest.approx(5.580, abs=1e-3)
    assert project(lon[0], 60.1, places.origin)[1] - places.y[0] == pytest.approx(11.141, abs=1e-3)


@pytest.mark.parametrize(
    "rising",
    [
        ["0", "9000", "10000"],
        ["500", "25,000", "100,000"],
        ["500", "25.000", "100_000"],
        ["0", "75000", "200000+"],
        ["under_10k", "10k", "1.5m"],
        ["<$10,000", "$10,000-$14,999", "$200,000_or_more"],
        ["5000_or_less", "5000", "10-15k"],
    ],
)
def test_brackets_are_put_in_order_of_income(saved, rising):
    places = read_places(saved(with_brackets(rising[::-1])))
    assert (list(places.brackets), places.households.tolist()) == (rising, [[3, 2, 1]])


@pytest.mark.parametrize("brackets", [("50_99", "100_199", "200"), ("900", "12.500")])
def test_the_file_orders_brackets_whose_names_do_not(saved, brackets):
    assert read_places(saved(with_brackets(brackets))).brackets == brackets


def test_other_facts_about_households_are_extra_columns(saved):
    table = with_columns("households_0", "households_9", "household_size", "households")
    assert read_places(saved(table)).brackets == ("0", "9")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (COUNTS, "has a header but no places"),
        ("name,x\na,1", "needs the columns x and y"),
        ("name,x,y,lon,lat\na,1,1,1,1", "has both x, y and lon, lat"),
        ("name,lon,lat\na,39,-96", "row 2, column lat: it must be from -90 to 90"),
        ("name,x,y,price\na,0,0,-1", "row 2, column price: it must be 0 or more"),
        (COUNTS + ",0,0,1,2", "row 2, column name: it is blank"),
        (COUNTS + "a,0,0,1,2\na,1,0,1,2", "row 3, column name: 'a' is in row 2 already"),
        (COUNTS + "a,0,0,1,", "row 2, column households_100: it is blank"),
        (COUNTS + "a,0,0,-1,2", "row 2, column households_0: it must be 0 or more"),
        (COUNTS + "a,0,0,1.5,2", "row 2, column households_0: 1.5 is not a whole number"),
        (COUNTS + "a,0,0,1,5\nb,1,0,5,1\nTotal,0,0,6,6", "row 4: 'Total' is the sum"),
        (COUNTS + "a,0,0,11,52\nb,1,0,52,11\nTOTAL,0,0,60,60", "row 4: 'TOTAL' is the sum"),
        (with_columns("dwellings", "households_0"), "it is 1, but the households add up to 2"),
        (with_brackets(["0", "total"]), "column households_total: a total is not"),
        (with_brackets(["0", "9", "rest"]), "column households_rest: other brackets are"),
        (with_brackets(["0", "9", "median"]), "column households_median: a median or an"),
        (with_brackets(["low", "high", "mean_income"]), "households_mean_income: a median or"),
        (with_brackets(["low", "high", "average"]), "column households_average: a median or"),
        (with_brackets(["low", "low_moe", "high"]), "column households_low_moe: a margin of"),
        (with_brackets(["low", "low_m", "high"]), "column households_low_m: a margin of"),
        (with_brackets(["002e", "002m", "003e"]), "column households_002m: a margin of error"),
        (with_brackets(["low", "high", "pct_low"]), "column households_pct_low: a share is not"),
        (with_brackets(["high", "so_so", "low"]), "do not run from poorest to richest"),
        ("name,id,x,y\na,1,0,0\na,1,1,0", "row 3, column name: 'a (1)' is in row 2 already"),
        (with_brackets(["1000", "1,000"]), "are the same bracket"),
        (with_brackets(["100", "100_moe"]), "column households_100_moe: a margin of error"),
        (with_brackets(["100", "100.1"]), "are the same bracket"),
        (with_brackets(["900", "0", "12.500"]), "the order of the brackets 900, 0, 12.500 is"),
        (with_columns("households_0", "households200"), "did you mean households_200?"),
        (with_columns("households_0", "Households-200"), "did you mean households_200?"),
        (with_columns("households_0", "housholds_200"), "did you mean households_200?"),
        (with_columns("households_low", "household_high"), "did you mean households_high?"),
    ],
)
def test_a_wrong_table_is_refused(saved, content, message):
    with pytest.raises(InputError, match=f"^t.csv.*{re.escape(message)}"):
        read_places(saved(content))


@pytest.mark.parametrize(
    "rising",
    [
        ["low", "middle", "high"],
        ["poor", "lower_middle", "upper-mid", "rich"],
        ["extremely_low_income", "very_low_income", "low_income", "moderate", "above_moderate"],
        ["verylow", "lowincome", "medium", "veryhigh"],
        ["bottom_50", "middle_40", "top_10"],
        ["below_average", "average", "above_average"],
        ["below_median", "above_median"],
        ["niedrig", "mittel", "hoch"],
        ["d1", "d2", "d3", "d10"],
        ["first_quintile", "second_quintile", "third_quintile", "fourth_quintile"],
    ],
)
@pytest.mark.filterwarnings("error")
def test_words_that_show_their_order_are_put_in_it(saved, rising):
    shuffled = [*rising[1:], rising[0]]
    places = read_places(saved(with_brackets(shuffled)))
    assert list(places.brackets) == rising
    assert places.households.tolist() == [[len(rising), *range(1, len(rising))]]


@pytest.mark.parametrize(
    "brackets", [("c", "a", "b"), ("low", "so_so", "high"), ("q3", "q2", "q1")]
)
def test_other_words_keep_the_order_of_the_file_with_a_warning(saved, brackets):
    with pytest.warns(InputWarning, match=f"as poorest to richest: {', '.join(brackets)}$"):
        assert read_places(saved(with_brackets(brackets))).brackets == brackets


@pytest.mark.parametrize("cell", ["", "-", "-666666666", '"2,000,000+"', "(X)"])
@pytest.mark.parametrize(
    "header", ["price", "lat", "dwellings", "attractiveness", "prices", "x (m)"]
)
def test_counts_to_measure_need_nothing_of_other_columns(saved, header, cell):
    table = saved(f"name,lon,{header},households_0,households_9\na,1,{cell},1,2\nb,1,5,3,1")
    with pytest.warns(InputWarning) as warned:
        assert read_places(table, need_positions=False).households.tolist() == [[1, 2], [3, 1]]
    assert [str(w.message) for w in warned] == [f"t.csv: ignored the columns lon, {header}"]


def test_a_column_that_is_not_needed_still_shows_the_decimal_mark(saved):
    table = saved("name;x;households_0;households_9\na;0,5;1.200;2")
    assert read_places(table, need_positions=False).households.tolist() == [[1200, 2]]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("GEOID,name,x,y\n07,a,0,0\n08,a,1,0\n09,b,2,0\n10,,3,0", ("a (07)", "a (08)", "b", "10")),
        ("GEOID,name,x,y\n07,a,0,0\n07,b,1,0", ("a", "b")),
        ("id,FIPS,x,y\n1,07,0,0\n2,08,1,0", ("07", "08")),
    ],
)
def test_a_code_tells_places_apart(saved, content, names):
    assert read_places(saved(content)).names == names


def test_a_sheet_of_names_and_codes_is_no_second_table(saved):
    sheets = {"Codes": [["name", "GEOID"], ["b", 7]], "Data": [["name", "x", "y"], ["a", 0, 0]]}
    assert read_places(saved(workbook(**sheets))).names == ("a",)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,40,-75\nb,40.1,-75.1", "in Antarctica; are lon and lat swapped"),
        ("a,-75,40\nb,0,0\nc,-75.1,40.1", "row 3: 0, 0 is at sea"),
    ],
)
def test_degrees_that_cannot_be_meant_give_a_warning(saved, rows, message):
    with pytest.warns(InputWarning, match=message):
        read_places(saved("name,lon,lat\n" + rows))
