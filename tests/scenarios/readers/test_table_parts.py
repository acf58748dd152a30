import gzip
import random

import pandas as pd
import pytest

from scenarios.common.input_error import InputError
from scenarios.readers import cell_memory, table_parts
from scenarios.readers.columns import Kind, Layout
from scenarios.readers.table import read_table

KINDS = {"a": Kind.NUMBER, "b": Kind.WHOLE, "c": Kind.NUMBER, "name": Kind.TEXT}
LAYOUT = Layout(KINDS, required=("a", "b"))
ROWS = 600


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(table_parts, "PART", 100)


def in_parts(path):
    return list(table_parts.read_parts(path, LAYOUT, lambda width: [*KINDS][:width]))


def contents(tables):
    columns = ((t.rows, t.numbers("a"), t.whole_numbers("b"), t.texts("name")) for t in tables)
    return [row for each in columns for row in zip(*each, strict=True)]


def lines(usual, **special):
    return "".join(special.get(f"at{n}", usual).format(n=n) + "\n" for n in range(ROWS))


@pytest.mark.parametrize(
    "text",
    [
        "a,b,name\n" + lines("{n}.5,{n},x{n}"),
        "Title\n\nname;b;a\n" + lines("x;{n};{n},5", at400=";;", at401="", at500="y;1.000;"),
        "a,b,name\n" + lines('"{n}.5",{n},"x"', at300='1,2,"' + "long\n" * 90 + '"'),
        "a,b,name\n" + lines("1,2,x", at300="1,2", at301='1,2,"x,y"', at550="1, 2 , é "),
        "sep=§\na§b§name\n" + lines("1§2§é", at300="3§4"),
        "a\tb\tname\n" + lines("1.{n:03}\t2\tx", at590="0.5\t2\tx"),
        "a;b;name\n" + lines("1.{n:03};2;x", at590="0,5;2;x"),
    ],
    ids=["plain", "gaps", "long cell", "ragged", "odd delimiter", "late point", "late comma"],
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_the_parts_hold_what_the_whole_does(tmp_path, text, encoding):
    path = tmp_path / "t.csv.gz"
    path.write_bytes(gzip.compress(text.replace("\n", "\r\n").encode(encoding)))
    parts = in_parts(path)
    assert contents(parts) == contents([read_table(path, LAYOUT)])
    assert len(parts) > 1 or "1.000" in text


def test_a_number_of_any_length_is_the_nearest_float(saved, monkeypatch):
    monkeypatch.setattr(cell_memory, "_MOST_TEXTS", 0)  # As when the numbers all differ.
    rng = random.Random(0)
    forms = ("{}.{}", "-{}.{}e-7", "+{}{}", "{}.", ".{}E12")
    digits = [rng.randrange(10 ** rng.randint(1, 25)) for _ in range(2 * ROWS)]
    texts = ["0.5"] + [rng.choice(forms).format(*digits[n::ROWS]) for n in range(ROWS)]
    parts = in_parts(saved("a,b\n" + "".join(f"{text},1\n" for text in texts)))
    assert [each for part in parts for each in part.numbers("a")] == [*map(float, texts)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("nan;1;x", "row 502, column a: 'nan' is not a number"),
        ("1_0;1;x", "row 502, column a: '1_0' is not a number"),
        ("1e999;1;x", "row 502, column a: 1e999 is too large"),
        ("0,5;1;x", "row 502, column a: '0,5' takes a decimal comma"),
        ("1;1.5;x", "row 502, column b: 1.5 is not a whole number"),
        ("1;1;x;y", "row 502: there are 4 cells"),
        ("1;1;x;y\n1;1", "row 502: there are 4 cells"),
        ('1;1;"x', "row 502: a quoted cell does not end"),
    ],
)
def test_a_fault_far_down_is_named(saved, row, message):
    with pytest.raises(InputError, match=message):
        contents(in_parts(saved("a;b;name\n" + lines("{n}.5;1;x", at500=row))))


def test_a_file_without_a_header_is_given_one(saved):
    rows = contents(in_parts(saved(lines("{n},5;{n};0;7"))))
    assert rows == [(n + 1, n + 0.5, n, "7") for n in range(ROWS)]


def test_parquet_comes_in_parts_too(tmp_path):
    pd.DataFrame({"a": 0.5, "b": range(9000), "name": "x"}).to_parquet(tmp_path / "t")
    parts = in_parts(tmp_path / "t")
    assert (len(parts), contents(parts)) == (2, [(n + 1, 0.5, n, "x") for n in range(9000)])
