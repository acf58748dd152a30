import warnings

import pytest

import scenarios
from scenarios.readers import table_parts
from scenarios.replays import placed_ids

ORDERS = 600


@pytest.fixture
def warned(tmp_path, monkeypatch):
    """The warnings of these rows, after one order that rests and many that come and go."""
    monkeypatch.setattr(table_parts, "PART", 200)
    monkeypatch.setattr(placed_ids, "REMEMBERED", 100)

    def replay(*rows):
        gone = (f"0,limit,é{n},buy,1\n0,cancel,é{n},," for n in range(ORDERS))
        lines = "time,action,id,side,price", "0,limit,old,sell,9", *gone, *rows, ""
        (path := tmp_path / "orders.csv").write_text("\n".join(lines), encoding="utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            scenarios.replay(path, "cda")
        return [str(each.message) for each in caught]

    return replay


def test_late_cancels_of_the_last_orders_are_no_slips(warned):
    assert warned(*(f"1,cancel,é{n},," for n in range(ORDERS - 100, ORDERS))) == []


def test_an_order_that_rested_long_is_remembered_after_it_has_gone(warned):
    assert warned("1,cancel,old,,", "1,cancel,old,,", "1,amend,old,,3") == []


def test_a_warning_owns_up_to_ids_that_were_forgotten(warned):
    (warning,) = warned("1,cancel,é0,,")
    assert "no order 'é0' is in the book, or among the last" in warning
