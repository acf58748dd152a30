import pytest

import scenarios
from tests.cities import small


@pytest.mark.parametrize(("arrivals", "count"), [({}, 1), ({"buyers.arrivals": 9}, 0)])
def test_a_default_that_differs_between_cells_is_told(tmp_path, arrivals, count):
    tables = [tmp_path / "few.csv", tmp_path / "many.csv"]
    for table, dwellings in zip(tables, (121, 242), strict=True):
        table.write_text(f"name,x,y,dwellings\na,0,0,{dwellings}\nb,1,0,{dwellings}\n")
    overrides = {"run.steps": 2, "run.burn_in": 1} | arrivals
    out = tmp_path / "out"
    scenarios.sweep(
        "baseline", {"city.table": tables}, seeds=1, overrides=overrides, jobs=1, out=out
    )
    told = [text for text in scenarios.read_sweep(out).warnings if "its default" in text]
    start = "buyers.arrivals is not set, and its default differs between cells (20 in one, 40 in"
    assert [text.startswith(start) for text in told] == [True] * count


def test_a_rules_own_defaults_are_part_of_the_rule():
    assert scenarios.compare(small(), ["random-pairs", "best-offers"], seeds=1, jobs=1).notes == []
