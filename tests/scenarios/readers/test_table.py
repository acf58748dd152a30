import csv
import datetime
import io
import re
import zipfile

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook
from pyarrow import parquet

from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warnings_to
from scenarios.readers.columns import Kind, Layout
from scenarios.readers.delimited import read_delimited
from scenarios.readers.table import Table, read_table
from tests.scenarios.readers.saving import as_bytes, workbook, zipped

KINDS = {"name": Kind.TEXT, "price": Kind.NUMBER, "dwellings": Kind.WHOLE, "lat": Kind.DEGREES}
LAYOUT = Layout(KINDS, required=("name",))


def notices(table):
    with warnings_to((said := []).append):
        table.warn_of_the_rest(table.names)
    return said


HEADER = ["name", "price"]


def contents(table):
    readers = {Kind.TEXT: table.texts, Kind.WHOLE: table.whole_numbers}
    return {name: readers.get(KINDS[name], table.numbers)(name) for name in table.names}


@pytest.fixture
def read(saved):
    return lambda content: contents(read_table(saved(content), LAYOUT))


@pytest.mark.parametrize(
    ("content", "price"),
    [
        ("name,price\na,1.234", 1.234),
        ('name,price\na,"1,234"', 1234),
        ("name;price\na;1.234\nb;0,5", 1234),
        ("name;price\na;1.234\nb;0.5", 1.234),
        ("name;price;lat\na;1,234;39,25", 1.234),
        ("name;price;lat\na;1,234;39,250", 1.234),
        ("name;price;dwellings\na;1.234;2.500", 1234),
        ("name;price\na;12,34,567.5", 1234567.5),
        ("name;price\na;1\u202f234,5", 1234.5),
        ("name;price\na;−1,5E+03", -1500),
        ("name;price\na;－１２．５", -12.5),
    ],
)
def test_the_file_decides_how_a_number_is_read(read, content, price):
    assert read(content)["price"][0] == price


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=4))
def test_floats_come_back_bit_for_bit(prices):
    text = "name,price\n" + "".join(f"a,{price!r}\n" for price in prices)
    assert Table(read_delimited(text, "t", LAYOUT)).numbers("price") == prices


@pytest.mark.parametrize("name", ["0012", "NA", "null", "1e5", "1.50", "=1+1", "<b>x</b>", "#1"])
def test_a_name_stays_text(read, name):
    assert read(f"name,price\n{name},1")["name"] == [name]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name;price\na;1.234", "row 2, column price: '1.234' could be 1.234 or 1234"),
        ("name;price\na;1.5\nb;2,5", "row 3, column price: '2,5' takes a decimal comma"),
        ("Title\n\nname,price\n\na,n/a", "row 5, column price: 'n/a' is not a number"),
        ('name,price\n"a\nb",1\nc,$5', "row 4, column price: '$5' is not a number"),
        ("name,price\na,nan", "row 2, column price: 'nan' is not a number"),
        ("name,price\na,1e999", "row 2, column price: 1e999 is too large"),
        ("name,dwellings\na,2.5", "row 2, column dwellings: 2.5 is not a whole number"),
        ("name,price\na,1\nb,10,5", "row 3: there are 3 cells, but the header has 2"),
        ('name,price\n"a,1\nb,2', "row 2: a quoted cell does not end"),
        ('name,price,note\na,1,new\nb,2,"\n\nc,3,"', "row 3: a quote opens a cell"),
        ("name,price,Price\na,1,2", "row 1: there are two columns named price"),
        ("name,dwelings\na,1", "row 1, column dwelings: did you mean dwellings?"),
        ("name,Price (k€)\na,1", "row 1, column price_(k€): did you mean price?"),
        ("name,price[$]\na,1", "row 1, column price[$]: did you mean price?"),
        ("name,price $\na,1", "row 1, column price_$: did you mean price?"),
        ("place,price\na,1", "row 1: there is no column name; the header has place, price"),
        ("a,1,2\nname,price,lat\nb,3,4", "row 1: this looks like data, but is above the header"),
        ("name,price\né,1\n".encode() + b"\xe9,2", "line 3: this is not text in one encoding"),
        (workbook(S=[["Title"], HEADER, [], ["a", "x"]]), "row 4, column price: 'x' is not a"),
        (workbook(S=[HEADER, ["a", "1,234"]]), "row 2, column price: '1,234' could be"),
        (workbook(S=[HEADER, ["a", "=1+1"]]), "row 2, column price: '=1+1' is not a number; it is"),
        (workbook(S=[HEADER, ["a", True]]), "row 2, column price: True is a bool, not a number"),
        (workbook(S=[HEADER, ["#REF!", 1]]), "row 2, column name: it holds the spreadsheet error"),
        (workbook(S=[HEADER, [datetime.date(2024, 3, 1), 1]]), "row 2, column name: 2024-03-01"),
        (workbook(Notes=[["x"]], S=[HEADER, ["a", "x"]]), "sheet 'S', row 2, column price"),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else None,
)
def test_a_refusal_names_the_place_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=re.escape(f"t.csv, {message}")):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (" \n", "is empty"),
        ("a,1\nb,2", "there is no header row that names name"),
        (b"\xd0\xcf\x11\xe0", "is an old .xls workbook"),
        (workbook(S=[HEADER])[:200], "may be damaged or cut short"),
        (zipped({"[Content_Types].xml": "x"}), "cannot be read as an Excel workbook"),
        ('[["name"], ["a"]', "cannot be read as JSON"),
        ('[["name"], ["\\ud800"]]', "cannot be read as JSON"),
        ('{"name": "a"}', "is JSON, but not a list of rows"),
        ('[["name", "price"], ["a"]]', "row 2: there are 1 cells"),
        (workbook(A=[HEADER], B=[HEADER]), "sheets 'A' and 'B' both hold such a table"),
        (b"PAR1 and no more", "cannot be read as Parquet"),
        (b"\x89PNG\r\n\x1a\n\0\0", "this is not text"),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else None,
)
def test_a_file_that_is_not_one_table_is_refused(read, content, message):
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        read(content)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="there is no file"):
        read_table(tmp_path / "t.csv", LAYOUT)
    with pytest.raises(InputError, match="it is a folder"):
        read_table(tmp_path, LAYOUT)


def test_a_column_with_a_unit_is_extra_beside_the_plain_one(read):
    assert read("name,price,price (USD)\na,1,2") == {"name": ["a"], "price": [1]}


def test_excel_names_are_read_as_they_are_shown(read):
    book = Workbook()
    for row in (["name"], [12], [24510010100], ["=1+1"]):
        book.active.append(row)
    book.active["A2"].number_format = "0000"
    book.active["A4"].data_type = "s"
    assert read(as_bytes(book))["name"] == ["0012", "24510010100", "=1+1"]


def test_ignored_columns_are_named_as_they_are_written(saved):
    table = read_table(saved("Name,Area (ha),,price,note,note,\na,1,2,3,x,y,"), LAYOUT)
    assert notices(table) == ["t.csv: ignored the columns Area (ha), note"]
    assert notices(read_table(saved("name,price\na,1"), LAYOUT)) == []


def test_a_cell_may_be_of_any_size(read):
    outline = "POLYGON((" + "-76.61234 39.30123, " * 10_000 + "))"
    assert read(f'name,outline,price\na,"{outline}",2') == {"name": ["a"], "price": [2]}
    assert csv.field_size_limit() == 131_072


RECALCULATE, MANUAL = 'fullCalcOnLoad="1"', 'calcMode="manual" calcOnSave="0"'


def with_formula(formula, stored, calculation, column="B"):
    """Two rows as XlsxWriter or Excel stores them: both hold the value, and the first a formula."""
    rows = [HEADER, *([["a", 777]] if column == "B" else [[777, 1]]) * 2]
    with zipfile.ZipFile(io.BytesIO(workbook(S=rows))) as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()}
    sheet, book = "xl/worksheets/sheet1.xml", "xl/workbook.xml"
    files[sheet] = files[sheet].replace("<v>777", f"{formula}<v>777", 1).replace("777", stored)
    files[book] = re.sub("<calcPr[^>]*>", f'<calcPr calcId="1" {calculation}/>', files[book])
    return zipped(files)


@pytest.mark.parametrize("calculation", [RECALCULATE, MANUAL])
@pytest.mark.parametrize("column", "AB")
def test_a_formula_that_was_never_computed_is_not_0(read, calculation, column):
    with pytest.raises(InputError, match=r"row 2, column \w+: '=C2\*2' is not .*; it is a formula"):
        read(with_formula("<f>C2*2</f>", "0", calculation, column))


def test_nor_are_the_other_cells_of_an_array_formula(saved):
    book = with_formula('<f t="array" ref="B2:B3">C2:C3*2</f>', "0", RECALCULATE)
    with pytest.raises(InputError, match=r"row 3, column price: .* it is a formula"):
        read_table(saved(book), LAYOUT).only([1]).numbers("price")


@pytest.mark.parametrize(("stored", "calculation"), [(0, ""), (8, ""), (8, RECALCULATE)])
def test_a_computed_formula_is_its_value(saved, stored, calculation):
    table = read_table(saved(with_formula("<f>C2*2</f>", str(stored), calculation)), LAYOUT)
    assert table.numbers("price") == [stored, stored]
    assert ["may be out of date" in text for text in notices(table)] == [True] * bool(calculation)


def test_a_name_that_a_program_took_for_a_formula_stays_text(read):
    assert read(with_formula("<f>1+1</f>", "0", RECALCULATE, "A"))["name"][0] == "=1+1"


def test_a_line_end_in_a_workbook_s_header_is_a_space(read):
    assert read(workbook(S=[["name", "price_x000D_\n"], ["a", 2]]))["price"] == [2]


def as_parquet(**columns):
    file = io.BytesIO()
    parquet.write_table(pa.table(columns), file)
    return file.getvalue()


def test_parquet_names_may_be_a_range_index_or_unmarked_text(read):
    frame = pd.DataFrame({"price": [1, 2]}, pd.RangeIndex(101, 105, 2, name="Name"))
    assert read(frame.to_parquet()) == {"name": ["101", "103"], "price": [1, 2]}
    assert read(as_parquet(name=["é".encode()]))["name"] == ["é"]


@pytest.mark.parametrize(
    "column",
    [
        pa.array([2**62], pa.timestamp("ms")),
        pa.array([2**31 - 1], pa.date32()),
        pa.array([2**62], pa.duration("s")),
        pa.array([0], pa.timestamp("ms", "Nowhere/Land")),
        pa.array([b"\xff"]),
    ],
    ids=lambda column: str(column.type),
)
def test_parquet_values_that_python_cannot_hold_matter_only_if_needed(read, column):
    assert read(as_parquet(name=["a"], other=column)) == {"name": ["a"]}
    with pytest.raises(InputError, match=r"t\.csv, column price: its values, of type"):
        read(as_parquet(name=["a"], price=column))
