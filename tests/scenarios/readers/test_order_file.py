import re

import pytest

from market import Request
from scenarios.common.input_error import InputError
from scenarios.readers.order_file import order_file_text, read_orders

HEADER = "time,action,id,side,price,quantity\n"
LOG = "time,action,id,side,price,location\n5,limit,a,buy,1,east\n0,limit,a,sell,2,0012\n"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (",limit,b,buy,1,1", "time: it is blank"),
        ("0.5,limit,b,buy,1,1", "time: 0.5 is before 1.0"),
        ("1,,b,buy,1,1", "action: it is blank; choose from limit"),
        ("1,limt,b,buy,1,1", "action: 'limt' is not an action; did you mean limit?"),
        ("1,cancel,,,,", "id: it is blank"),
        ("1,market,b,,,1", "side: it is blank"),
        ("1,limit,b,bid,1,1", "side: 'bid' is not a side"),
        ("1,limit,b,buy,,1", "price: it is blank"),
        ("1,limit,b,buy,-1,1", "price: a price must be 0 or more"),
        ("1,market,b,buy,5,1", "price: a market order has no price"),
        ("1,amend,a,,,", "price: an amendment needs a price or a quantity"),
        ("1,limit,b,buy,1,0", "quantity: a quantity must be 1 or more"),
        ("1,limit,b,buy,1,1.5", "quantity: 1.5 is not a whole number"),
    ],
)
def test_a_wrong_row_is_refused(saved, row, message):
    with pytest.raises(InputError, match=re.escape(f"t.csv, row 3, column {message}")):
        read_orders(saved(f"{HEADER}1,limit,a,sell,1,1\n{row}\n"))


@pytest.mark.parametrize(
    ("column", "cell", "quantity"), [("note", "4", 1), ("quantity", "", 1), ("Qty", "4", 4)]
)
def test_a_new_order_is_for_one_unit_unless_it_says(saved, column, cell, quantity):
    path = saved(f"time,action,id,side,price,{column}\n0,limit,a,buy,1,{cell}")
    assert read_orders(path) == [Request(0, "limit", "a", "buy", 1, quantity)]


@pytest.mark.parametrize("column", ["Quantity (units)", "qty.", "quantitiy"])
def test_quantities_under_a_near_name_are_not_dropped(saved, column):
    with pytest.raises(InputError, match="did you mean quantity"):
        read_orders(saved(f"time,action,id,side,price,{column}\n0,limit,a,buy,1,4"))


def test_one_location_is_taken_from_a_log(saved):
    assert read_orders(saved(LOG), "0012") == [Request(0, "limit", "a", "sell", 2, 1)]


@pytest.mark.parametrize(
    ("content", "location", "message"),
    [
        (LOG, None, "holds 2 locations"),
        (LOG, "12", "has no location '12'; it has 'east', '0012'"),
        (LOG + "6,clear,,,,", "east", "row 4, column location: it is blank"),
        (HEADER, "east", "has no column location"),
    ],
)
def test_an_unclear_location_is_refused(saved, content, location, message):
    with pytest.raises(InputError, match=message):
        read_orders(saved(content), location)


def test_written_orders_read_back(tmp_path):
    ids = ["0012", "NA", "=1+1", "'=1", "-3", 'a,"b"', "two\nlines", "東京"]
    flow = [Request(1.234, "limit", id, "buy", 0.1 + 0.2, 2**60 + 1) for id in ids]
    flow += [Request(2, "amend", "NA", None, 5e-324), Request(2, "clear")]
    (tmp_path / "t.csv").write_bytes(order_file_text(flow).encode())
    assert read_orders(tmp_path / "t.csv") == flow


def test_written_orders_keep_their_terms_and_tell_any_two_ids_apart(tmp_path):
    ids = [1, "1", "1#2", None, "", " 1", (1, 2), "\0", 1.0]
    terms = {"expires": 2.5, "group": 3, "condition": "post-only"}
    flow = [Request(1 / 3, "limit", id, "buy", 1, 10**30, **terms) for id in ids]
    (tmp_path / "t.csv").write_bytes(order_file_text(flow).encode())
    read = read_orders(tmp_path / "t.csv")
    assert [each._replace(id=id) for each, id in zip(read, ids, strict=True)] == flow
    assert (len({each.id for each in read}), read[0].id, read[-1].id) == (8, "1", "1")
