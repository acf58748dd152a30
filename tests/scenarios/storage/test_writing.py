import csv
import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios.common.input_error import InputError
from scenarios.storage.formulas import escape, unescape
from scenarios.storage.stored import read_frame, write_frame
from scenarios.storage.writing import atomic


def test_a_frame_reads_back_exactly(tmp_path):
    frame = pd.DataFrame(
        {
            "name": ["0012", "NA", "", " a,\n'b\"", "=1+1"],
            "=price": [0.1 + 0.2, 5e-324, -1.7e308, float("inf"), float("nan")],
            "seed": [0, -1, 2**70, 3, 4],
            "social": [True, False, True, True, False],
        }
    )
    write_frame(frame, tmp_path / "t.csv")
    back = read_frame(tmp_path / "t.csv", ["name"])
    pd.testing.assert_frame_equal(back, frame, check_exact=True)


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@a", " =1", "\t1"])
def test_no_name_runs_as_a_formula(tmp_path, name):
    write_frame(pd.DataFrame({name: [name], "x": [-1.5]}), file := tmp_path / "t.csv")
    rows = list(csv.reader(io.StringIO(file.read_text())))
    assert rows == [[f"'{name}", "x"], [f"'{name}", "-1.5"]]


@given(st.text("'=+-@ \t1.a", max_size=5))
def test_escaping_loses_nothing(text):
    assert unescape(escape(text)) == text


def test_a_damaged_file_is_refused(tmp_path):
    (tmp_path / "t.csv").write_text("a,b\n1\n")
    with pytest.raises(InputError, match="is not as citybook wrote it"):
        read_frame(tmp_path / "t.csv")


def test_an_interrupted_write_leaves_the_old_file_alone(tmp_path):
    def write_half():
        with atomic(path) as temporary:
            temporary.write_text("ne")
            raise KeyboardInterrupt

    (path := tmp_path / "t.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_a_failed_write_names_the_file_that_was_meant(tmp_path):
    with pytest.raises(FileNotFoundError) as raised:
        write_frame(pd.DataFrame(), path := tmp_path / "absent" / "t.csv")
    assert raised.value.filename == str(path)
