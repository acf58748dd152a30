"""What users stored with a release opens in every later one. Never rewrite these files."""

import csv
import json
import shutil
from pathlib import Path

import pytest
from pyarrow import parquet

import scenarios
from scenarios.sweeps.store import open_store

FORMATS = sorted((Path(__file__).parents[1] / "stored").iterdir())

pytestmark = pytest.mark.parametrize("stored", FORMATS, ids=lambda folder: folder.name)


def assert_whole(opened, folder):
    """Every table in the folder is there, with its rows and its columns."""
    files = [*folder.glob("*.csv"), *folder.glob("*.parquet")]
    assert files
    for file in files:
        if file.suffix == ".csv":
            rows = list(csv.DictReader(file.read_text(encoding="utf-8").splitlines()))
        else:
            rows = parquet.read_table(file).to_pylist()
        table = getattr(opened, file.stem)
        assert len(table) == len(rows)
        for name, value in rows[0].items():
            first = table[name].iloc[0]
            assert value in ("", None, first, str(first))


def test_a_results_folder_opens_whole(stored):
    result = scenarios.read(stored / "run")
    assert result.summary.items() >= json.loads((stored / "run/summary.json").read_text()).items()
    assert_whole(result, stored / "run")


def test_a_results_folder_gets_a_report_with_its_changes(stored, tmp_path):
    scenarios.read(stored / "run").report(tmp_path / "report.html")
    assert "The rule becomes call." in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_scenario_files_mean_what_they_did(stored):
    meant = scenarios.read(stored / "run").scenario
    for file in ("scenario.toml", "run/scenario.toml"):
        now = scenarios.run(stored / file).scenario
        assert now["changes"] == meant["changes"]
        for name, table in meant.items():
            assert not isinstance(table, dict) or now[name].items() >= table.items()


def test_a_sweep_opens_whole(stored, tmp_path):
    folder = shutil.copytree(stored / "sweep", tmp_path / "sweep")
    sweep = scenarios.read_sweep(folder)
    assert_whole(sweep, folder)
    with open_store(folder) as store:
        saved = [
            run.figures["mean_price"] for cell in (0, 1) for run in store.outcomes(cell, range(9))
        ]
    assert saved == sweep.runs["mean_price"].tolist()
    again = scenarios.sweep(stored / "scenario.toml", stored / "grid.toml", seeds=2, jobs=1)
    assert again.runs[[*sweep.keys, "seed"]].equals(sweep.runs[[*sweep.keys, "seed"]])
