"""Sweeps that are extended, changed, interrupted, or have runs that fail."""

import os
import signal
import subprocess
import sys

import pytest
from pandas.testing import assert_frame_equal

import scenarios
from market.rules import Cda
from scenarios import InputError
from tests.cities import small
from tests.scenarios.sweeps.rigs import ONE_PLACE, RULE, started, wait_until

POWERS = {"market.seller_power": [0.1, 0.5, 0.9]}
FLAGS = [f"--set={key}={value}" for key, value in ONE_PLACE.items()]
FLAGS += ["--vary=market.seller_power=0.1,0.5,0.9", "--out=out"]
COMMAND = [sys.executable, "-m", "scenarios.cli", "sweep", "baseline", *FLAGS]

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def sweep(seeds=4, vary=POWERS, **options):
    options = {"jobs": 1, "out": "out", "overrides": ONE_PLACE} | options
    return scenarios.sweep("baseline", vary, seeds=seeds, **options)


@pytest.mark.long
def test_more_seeds_extend_a_sweep(home):
    sweep(2)
    extended = sweep(4).runs
    assert len(started(home)) == 12
    assert_frame_equal(extended, sweep(4, out=None).runs, check_exact=True)


@pytest.mark.parametrize("changed", ["scenario", "values", "rule"])
@pytest.mark.long
def test_a_changed_sweep_is_refused_and_not_mixed_in(home, changed):
    sweep(1)
    before = (home / "out" / "runs.csv").read_bytes()
    if changed == "rule":
        (home / "rig.py").write_text(RULE + "# edited")
    options = {
        "scenario": {"overrides": ONE_PLACE | {"sellers.markup": 0.2}},
        "values": {"vary": {"market.seller_power": [0.1, 0.5, 0.8]}},
    }.get(changed, {})
    with pytest.raises(InputError, match="holds other results"):
        sweep(1, **options)
    assert (home / "out" / "runs.csv").read_bytes() == before
    sweep(1, **options, force=True)
    assert len(started(home)) == 6


@pytest.mark.long
def test_a_changed_function_from_a_notebook_is_refused(home):
    def weighted(power):
        return small({"buyers.choice": lambda search: search.attractiveness**power})

    for _ in range(2):
        scenarios.sweep(weighted(1), seeds=1, jobs=1, out="out")
    with pytest.raises(InputError, match="holds other results"):
        scenarios.sweep(weighted(2), seeds=1, jobs=1, out="out")


def test_runs_share_no_state_and_the_users_class_is_left_as_it_was(home):
    class Counts(Cda):
        rounds = 0

        def on_clear(self, book):
            Counts.rounds += 1
            if Counts.rounds != book.now:
                raise ValueError("another run was here")

    method = Counts.on_clear
    assert sweep(2, overrides=ONE_PLACE | {"market.rule": Counts}).failed.empty
    assert (Counts.on_clear, Counts.rounds) == (method, 0)


def test_a_rule_edited_during_a_sweep_stops_it(home):
    (home / "rig.py").write_text(RULE + '        (HOME / "rig.py").open("a").write("#")\n')
    with pytest.raises(InputError, match="changed during the sweep"):
        sweep()


def test_a_run_that_fails_is_recorded_costs_no_other_and_is_tried_again(home, citybook):
    (home / "fail").touch()
    finished = citybook("sweep", "baseline", *FLAGS, "--seeds=2", "--jobs=1")
    assert finished.code == 1
    assert "seller_power = 0.5, seed = 1: ValueError: no (rig.py, line" in finished.err
    stored = scenarios.read_sweep("out")
    assert stored.cells["runs"].tolist() == [2, 0, 2]
    assert stored.runs["mean_price"].isna().tolist() == stored.runs["error"].notna().tolist()
    (home / "fail").unlink()
    assert citybook("sweep", "baseline", *FLAGS, "--seeds=2", "--jobs=1").code == 0
    assert len(started(home)) == 8


def test_a_sweep_in_which_every_run_fails_still_has_its_table(home, citybook):
    (home / "fail").touch()
    rules = "--rules=rig.py:Rig,./rig.py:Rig"
    flags = [*FLAGS[:-2], "--set=market.seller_power=0.5", "--seeds=1", "--jobs=1", "--out=out"]
    assert citybook("compare", "baseline", rules, *flags).code == 1
    assert len(scenarios.read_sweep("out").failed) == 2


@pytest.mark.long
def test_workers_get_a_rule_from_a_file_and_a_crash_costs_only_its_own_run(home):
    alone = sweep(1, out=None).runs
    assert_frame_equal(sweep(1, out=None, jobs=2).runs, alone, check_exact=True)
    assert os.getpid() not in started(home)[3:]
    (home / "crash").touch()
    runs = sweep(1, jobs=2).runs
    assert "killed its worker" in runs["error"][1]
    assert runs["mean_price"].dropna().equals(alone["mean_price"].drop(1))


@pytest.mark.long
def test_workers_get_a_rule_from_a_module_in_the_working_folder(home, monkeypatch):
    (home / "rig_module.py").write_text(RULE)
    result = sweep(1, jobs=2, overrides=ONE_PLACE | {"market.rule": "rig_module:Rig"})
    assert result.failed.empty


@posix_only
@pytest.mark.parametrize(("how", "jobs"), [("SIGINT", 2), ("SIGKILL", 1)])
@pytest.mark.long
def test_after_an_interruption_the_same_command_does_only_what_is_missing(home, how, jobs):
    (home / "hold").touch()
    command = [*COMMAND, "--seeds=4", f"--jobs={jobs}"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as process:
        try:
            wait_until(lambda: len(started(home)) >= 4 + jobs)
            with pytest.raises(InputError, match="another sweep is writing"):
                sweep(force=True)
        finally:
            os.killpg(process.pid, getattr(signal, how))
        said = process.stderr.read().decode()
    assert "Traceback" not in said, said
    assert how == "SIGKILL" or (process.returncode, "Interrupted" in said) == (130, True)
    with pytest.raises(InputError, match="unfinished"):
        scenarios.read_sweep("out")
    for name in ("hold", "started"):
        (home / name).unlink()
    resumed = sweep().runs
    assert 8 <= len(started(home)) < 8 + 2 * jobs - 1
    assert_frame_equal(resumed, sweep(out=None).runs, check_exact=True)


@posix_only
@pytest.mark.long
def test_after_a_full_disk_the_same_command_ends_with_the_same_table(home, monkeypatch):
    import resource

    # Python 3.11 would keep a library's bytecode cut off at the limit, and never import it again.
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (80_000, 80_000))

    command = [*COMMAND, "--seeds=8", "--jobs=1"]
    stopped = subprocess.run(command, preexec_fn=small_disk, capture_output=True, text=True)
    assert stopped.returncode == 1
    assert "the runs saved so far are safe" in stopped.stderr
    assert "Traceback" not in stopped.stderr
    assert 1 < len(started(home)) < 24
    resumed = sweep(8).runs
    assert len(started(home)) == 25
    assert_frame_equal(resumed, sweep(8, out=None).runs, check_exact=True)
