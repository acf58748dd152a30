"""A real Dask scheduler and its workers, on loopback."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

import pytest
from pandas.testing import assert_frame_equal

import scenarios
from tests.cities import small
from tests.scenarios.sweeps.rigs import ONE_PLACE, started, wait_until

dask = pytest.importorskip("dask")
# A slow machine starts its workers late.
pytestmark = pytest.mark.filterwarnings("ignore:the Dask cluster has no workers")

LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


@pytest.fixture
def cluster(tmp_path_factory, monkeypatch):
    """The scheduler's address and process, and a way to start workers far from the user's files."""
    # So that one death is enough for Dask to blame all that the worker held.
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    plain, bare = tmp_path_factory.mktemp("cluster"), tmp_path_factory.mktemp("bare")
    (bare / "scenarios.py").write_text("raise ImportError('not installed')")
    file = plain / "scheduler.json"
    with ExitStack() as running:

        def start(*arguments, has_citybook=True):
            command = [
                sys.executable,
                "-m",
                "dask",
                *arguments,
                *LOOPBACK,
                "--scheduler-file",
                file,
            ]
            folder = plain if has_citybook else bare
            process = running.enter_context(
                subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            )
            running.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0", has_citybook=False)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        start_worker = partial(start, "worker", "--nthreads", "1", "--no-nanny")
        yield json.loads(file.read_text())["address"], scheduler, start_worker


def sweep(**options):
    vary = {"market.seller_power": [0.1, 0.9]}
    return scenarios.sweep("baseline", vary, seeds=10, overrides=ONE_PLACE, **options).runs


@pytest.mark.long
def test_a_search_finds_on_a_cluster_what_it_finds_here(cluster):
    pytest.importorskip("optuna")
    address, _, start_worker = cluster
    start_worker()
    search = partial(scenarios.search, small(), {"sellers.markup": (0, 1)}, maximise="mean_price")
    there, here = search(runs=20, scheduler=address), search(runs=20, jobs=1)
    assert_frame_equal(there.trials, here.trials, check_exact=True)
    assert_frame_equal(there.fresh, here.fresh, check_exact=True)


@pytest.mark.long
def test_a_sweep_outlives_a_worker_and_resumes_after_losing_the_scheduler(home, cluster):
    address, scheduler, start_worker = cluster
    unfit = start_worker(has_citybook=False)
    with pytest.raises(scenarios.InputError, match=r"cannot run this citybook.*not installed"):
        sweep(scheduler=address)
    unfit.kill()
    unfit.wait()

    workers = [start_worker(), start_worker()]
    (home / "hold").touch()
    with ThreadPoolExecutor() as pool:
        try:
            sweeping = pool.submit(sweep, scheduler=address)
            wait_until(lambda: len(started(home)) > 4 or sweeping.done())
            next(worker for worker in workers if worker.pid == started(home)[4]).kill()
        finally:
            (home / "hold").unlink()
        runs = sweeping.result(120)
        assert len(started(home)) > 20
        assert set(started(home)) == {worker.pid for worker in workers}
        assert_frame_equal(runs, sweep(jobs=1), check_exact=True)

        (home / "started").unlink()
        (home / "hold").touch()
        with dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
            sweeping = pool.submit(sweep, scheduler=address, out="out")
            wait_until(lambda: len(started(home)) > 4 or sweeping.done())
            scheduler.kill()
            with pytest.raises(ConnectionError, match="was lost"):
                sweeping.result(120)
            with pytest.raises(scenarios.InputError, match="no Dask scheduler answers"):
                sweep(scheduler=address)
    (home / "hold").unlink()
    assert_frame_equal(runs, sweep(jobs=1, out="out"), check_exact=True)


@pytest.mark.long
def test_cases_and_own_figures_travel_to_a_worker(home, cluster):
    address, _, start_worker = cluster
    start_worker()
    (home / "mine.py").write_text("def dearest(result):\n    return result.trades['price'].max()")
    (home / "rule.toml").write_text('market.rule = "rig.py:Rig"\nbuild.dwellings = 5')
    options = {"what_if": ["rule.toml"], "steps": 20, "figures": ["mine.py:dearest"], "seeds": 3}
    there = scenarios.compare(small(), scheduler=address, **options)
    here = scenarios.compare(small(), jobs=2, **options)
    assert there.failed.empty
    for name in ("runs", "paths"):
        assert_frame_equal(there.tables[name], here.tables[name], check_exact=True)
