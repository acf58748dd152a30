import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios.storage.csv_text import csv_lines


def as_python_writes(column):
    return "".join("\n" if cell is None or cell != cell else f"{cell!r}\n" for cell in column)


@given(st.lists(st.floats(-1e6, 1e6) | st.floats() | st.integers() | st.none(), max_size=4))
def test_numbers_are_written_as_python_writes_them(column):
    assert csv_lines([column]) == as_python_writes(column)


@pytest.mark.parametrize("sign", [1, -1])
def test_so_are_those_where_writers_of_floats_part_ways(sign):
    powers = [base**power for base in (2.0, 10.0) for power in range(-70, 70)]
    for number in (0.0, 0, 9.999e-5, 9999999999999998.0, 2**70, *powers):
        for column in ([sign * number], [1, None, sign * number]):
            assert csv_lines([column]) == as_python_writes(column)


def test_values_that_are_equal_keep_their_own_spelling():
    assert csv_lines([[1, 1.0, True, "1", 0.0, -0.0]]) == "1\n1.0\nTrue\n1\n0.0\n-0.0\n"
