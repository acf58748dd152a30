import gzip
from pathlib import Path

import pytest

import scenarios
from scenarios import InputError
from tests.scenarios.readers.saving import zipped
from tests.scenarios.replays.exchange import Exchange

pytestmark = pytest.mark.filterwarnings("ignore:.*(not replayed|cannot be trusted)")

MESSAGES = """\
34200.000000001,1,11,100,1000100,-1
34200.5,1,12,50,1000200,-1
34201,2,11,30,1000100,-1
34202,4,11,70,1000100,-1
34202,4,12,10,1000200,-1
34203,5,0,7,1000150,1
34204,6,0,500,1000000,-1
34205,7,0,0,-1,-1
34206,7,0,0,1,-1
34207,3,12,40,1000200,-1
34208,3,5,100,990000,1
"""


@pytest.mark.parametrize("levels", [1, 3, 50])
@pytest.mark.parametrize("seed", range(3))
def test_the_exchanges_own_rule_gives_back_every_execution_and_snapshot(tmp_path, seed, levels):
    exchange = Exchange(seed, levels)
    result = scenarios.replay(exchange.save(tmp_path), "cda-resting")
    assert result.trades[["quantity", "price"]].values.tolist() == exchange.executions
    assert result.account["executions_reproduced"] == len(exchange.executions) > 50
    assert result.account["snapshots_reproduced"] == len(exchange.messages)
    assert result.account["unplaced_cancels"] > 0


@pytest.mark.parametrize("levels", [1, 3, 50])
@pytest.mark.parametrize("seed", range(3))
def test_the_executions_come_back_without_the_orderbook_file(tmp_path, seed, levels):
    exchange = Exchange(seed, levels)
    trades = scenarios.replay(exchange.save(tmp_path, with_book=False), "cda-resting").trades
    assert trades[["quantity", "price"]].values.tolist() == exchange.executions


def test_what_is_not_reproduced_is_not_counted(tmp_path):
    exchange = Exchange(0, 50)
    exchange.snapshots[100][1] += 1
    path = exchange.save(tmp_path)
    own, other = (scenarios.replay(path, rule).account for rule in ("cda-resting", "cda"))
    assert own["snapshots_reproduced"] == own["snapshots"] - 1
    assert other["executions_reproduced"] < other["executions"]


def test_the_command_tells_what_it_left_out(citybook):
    Path("day_message_5.csv.gz").write_bytes(gzip.compress(MESSAGES.encode()))
    code, out, err = citybook("replay", "day_message_5.csv.gz", "--rule", "cda-resting")
    assert (code, out.split()[1:]) == (
        0,
        ["34202.0,hit-4,11,70,100.01,100.01", "34202.0,hit-5,12,10,100.02,100.02"],
    )
    assert "hidden executions: 1, of 7 shares; crosses: 1, of 500 shares; halts: 1" in err
    assert "cancels of orders whose placing the file does not show: 1" in err
    assert "reproduces 2 of 2 executions" in err


def test_an_inferred_order_has_no_value_so_efficiency_is_blank(tmp_path):
    (path := tmp_path / "messages.csv").write_text(MESSAGES)
    [measures] = scenarios.replay(path, "cda-resting").measures.itertuples()
    assert measures.volume == 80
    assert measures.efficiency != measures.efficiency


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("34209,8,1,1,1,1", "row 12, column type: a type is from 1 to 7"),
        ("34100,1,1,1,1,1", "row 12, column time: 34100.0 is before"),
        ("34209,1,1,0,1,1", "row 12, column size"),
        ("34209,1,1,1,1,0", "row 12, column direction"),
        ("34209,1,1,1,100.01,1", "row 12, column price"),
    ],
)
def test_a_wrong_message_is_refused_by_its_row(tmp_path, row, message):
    (path := tmp_path / "messages.csv").write_text(MESSAGES + row)
    with pytest.raises(InputError, match=message):
        scenarios.replay(path)


@pytest.mark.parametrize("shorter", ["messages", "snapshots"])
def test_files_that_do_not_go_together_are_refused(tmp_path, shorter):
    exchange = Exchange(0, 3, turns=40)
    getattr(exchange, shorter).pop()
    with pytest.raises(InputError, match="does not go with"):
        scenarios.replay(exchange.save(tmp_path))


def test_messages_under_a_title_are_refused_with_the_cause(tmp_path):
    (path := tmp_path / "messages.csv").write_text("My day\n" + MESSAGES)
    with pytest.raises(InputError, match="six numbers in the first row"):
        scenarios.replay(path)


HALT = """\
10,1,1,100,500100,-1
11,1,2,100,499900,1
20,7,0,0,-1,-1
21,7,0,0,0,-1
22,1,3,100,500300,1
23,1,4,30,500200,1
24,3,3,100,500300,1
25,2,4,10,500200,1
26,3,2,100,499900,1
30,7,0,0,1,-1
40,1,5,1,400000,1
"""


@pytest.mark.parametrize(("rule", "every", "time"), [("cda-resting", None, 30), ("call", 1, 31)])
def test_the_orders_of_a_halt_wait_until_trading_resumes(tmp_path, rule, every, time):
    (path := tmp_path / "messages.csv").write_text(HALT)
    trades = scenarios.replay(path, rule, clear_every=every).trades
    assert trades[["time", "bid_id", "quantity"]].values.tolist() == [[time, "4", 20]]
    path.write_text(HALT[: HALT.index("30,7")])
    assert scenarios.replay(path, rule, clear_every=every).trades.empty


def test_a_halted_book_has_no_quotes(tmp_path):
    (path := tmp_path / "messages.csv").write_text(HALT)
    [figures] = scenarios.replay(path, rules=["cda-resting"]).quality.itertuples()
    assert figures.share_of_time_quoted == (20 - 11) / (40 - 10)


@pytest.mark.parametrize("with_book", [False, True])
def test_spreads_without_the_orderbook_file_carry_a_warning_everywhere(citybook, with_book):
    path = Exchange(0, 1, turns=40).save(Path(), with_book=with_book)
    _, out, err = citybook("replay", path, "--rules", "cda-resting", "--out", "rules")
    texts = [out, err, Path("rules/quality.csv").read_text()]
    texts.append(citybook("replay", path, "--out", "one").err)
    texts.append("".join(file.read_text() for file in Path("one").glob("*.txt")))
    texts.append(scenarios.replay(path, rules=["cda"]).plot().get_supxlabel())
    texts.append(scenarios.replay(path).plot().axes[0].get_title())
    texts.append("".join(scenarios.replay(path).warnings))
    assert {"cannot be trusted" in " ".join(text.split()) for text in texts} == {not with_book}


@pytest.mark.parametrize("header", ["", "ASKp1,ASKs1,BIDp1,BIDs1\n", "a,b,c,d\n"])
def test_a_zip_serves_as_it_is_downloaded_and_a_header_is_read_by_position(tmp_path, header):
    files = {
        "X_message_1.csv": "1,1,1,100,500100,-1,\n2,4,1,40,500100,-1,WXYZ\n",
        "X_orderbook_1.csv": f"{header}500100,100,499900,80\n500100,60,499900,80\n",
        "LOBSTER_SampleFiles_ReadMe.txt": "x",
    }
    (path := tmp_path / "day.zip").write_bytes(zipped(files))
    account = scenarios.replay(path, "cda-resting").account
    assert (account["executions_reproduced"], account["snapshots_reproduced"]) == (1, 2)


@pytest.mark.parametrize("header", ["BIDp1,BIDs1,ASKp1,ASKs1", "size,price,size,price"])
def test_a_header_that_gives_another_order_is_not_read_by_position(tmp_path, header):
    (path := tmp_path / "X_message_1.csv").write_text("1,1,1,100,500100,-1\n")
    (tmp_path / "X_orderbook_1.csv").write_text(f"{header}\n500100,100,499900,80\n")
    with pytest.raises(InputError, match="the columns must be in that order"):
        scenarios.replay(path)
