"""A released sweep always opens, and takes new runs unless its own would now differ."""

import shutil
from operator import attrgetter
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import scenarios
from market import Rule
from scenarios.common.version import VERSIONS
from scenarios.results.summary import FIGURES
from scenarios.sweeps import corrections, replicate, sweep_tables
from scenarios.usercode.digests import mentions

STORED = Path(__file__).parents[1] / "stored" / "format-1" / "mcafee"
CITY = {"city.size": 1, "buyers.arrivals": 8, "run.steps": 6, "run.burn_in": 2}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.long
def test_runs_that_published_the_price_paid_under_mcafee_are_not_mixed_with_new_ones(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "mcafee")
    again = {"seeds": 2, "overrides": CITY, "jobs": 1, "out": folder}
    with pytest.raises(scenarios.InputError, match="published the price paid under mcafee"):
        scenarios.compare("baseline", ["cda", "mcafee"], **again)
    assert len(scenarios.read_sweep(folder).runs) == 2
    assert len(scenarios.compare("baseline", ["cda", "mcafee"], **again, force=True).runs) == 4


UNCOUNTED = STORED.parent / "uncounted"
"""Sweeps of two seeds, by the last release that saved no count of corrections."""
KEYS = {
    "plain": {},
    "learners": {"buyers.bidding": "learning"},
    "at-once": {"market.rule": f"{UNCOUNTED / 'rules.py'}:AtOnce"},
    "waits": {"market.rule": f"{UNCOUNTED / 'rules.py'}:Waits"},
}


def sweep_in(folder, seeds, **more):
    city = scenarios.load("baseline", CITY | {"run.engine": "book"} | KEYS[folder.name])
    grid = {"sellers.markup": [0.1, 0.2]}
    return scenarios.sweep(city, grid, seeds=seeds, jobs=1, out=folder, **more)


def released(name, tmp_path):
    return shutil.copytree(UNCOUNTED / name, tmp_path / name)


@pytest.mark.parametrize("name", ["plain", pytest.param("at-once", marks=pytest.mark.long)])
@pytest.mark.long
def test_a_sweep_whose_figures_no_correction_changes_goes_on(name, tmp_path):
    old = scenarios.read_sweep(folder := released(name, tmp_path)).runs
    sweep = sweep_in(folder, 3)
    kept = sweep.runs.query("seed < 2").reset_index(drop=True)
    assert_frame_equal(kept[old.columns], old)
    assert sweep.runs["python_version"].isna().tolist() == [True, True, False] * 2
    assert sweep.warnings[0].startswith("4 runs were saved by an earlier citybook, and lack")
    assert any("on its way to freezing" in text for text in sweep.warnings) == (name == "at-once")
    assert scenarios.read_sweep(folder).warnings == sweep.warnings
    afresh = sweep_in(folder, 3, force=True)
    assert afresh.runs["trade_price"].tolist() == sweep.runs["trade_price"].tolist()
    assert not any("earlier citybook" in text for text in afresh.warnings)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "reason"),
    [("learners", "out of `regret` and .* one buyer a step"), ("waits", "`time` of every ask")],
)
def test_a_sweep_whose_figures_a_correction_changes_only_opens(name, reason, tmp_path):
    old = scenarios.read_sweep(folder := released(name, tmp_path)).runs
    for seeds in (2, 3):
        with pytest.raises(scenarios.InputError, match=reason):
            sweep_in(folder, seeds)
    assert_frame_equal(scenarios.read_sweep(folder).runs, old)
    sweep_in(folder, 2, force=True)
    assert len(sweep_in(folder, 3).runs) == 6


@pytest.mark.long
def test_a_figure_that_was_added_since_is_blank_in_old_rows(tmp_path, monkeypatch):
    summarise = replicate.summarise
    monkeypatch.setattr(replicate, "summarise", lambda record: summarise(record) | {"new": 7.0})
    for module in (corrections, sweep_tables):
        monkeypatch.setattr(module, "FIGURES", ("new", *FIGURES))
    sweep = sweep_in(released("plain", tmp_path), 3)
    assert sweep.runs["new"].fillna(0).tolist() == [0, 0, 7] * 2
    assert sweep.cells["new"].tolist() == [7, 7]
    assert "and lack new, " in sweep.warnings[0]


@pytest.mark.long
@pytest.mark.parametrize("name", VERSIONS)
def test_a_sweep_that_goes_on_under_other_versions_says_so(name, tmp_path, monkeypatch):
    first = sweep_in(tmp_path / "plain", 1)
    assert first.runs[name].tolist() == [VERSIONS[name]] * 2
    assert not any(name in text for text in first.warnings)
    said = f"the runs differ in {name} ({VERSIONS[name]}, 9.10)"
    monkeypatch.setitem(VERSIONS, name, "9.10")
    sweep_in(tmp_path / "plain", 2)
    assert any(text.startswith(said) for text in scenarios.read_sweep(tmp_path / "plain").warnings)


def test_a_rule_reads_the_time_through_a_key_too():
    class OldestFirst(Rule):
        key = attrgetter("time")

    class CheapestFirst(Rule):
        key = attrgetter("price")

    assert mentions(OldestFirst(), "time")
    assert not mentions(CheapestFirst(), "time")
