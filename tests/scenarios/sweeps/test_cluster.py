"""A real Dask scheduler and its workers, on loopback."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from pandas.testing import assert_frame_equal

import scenarios
from tests.scenarios.sweeps.rigs import ONE_PLACE, started, wait_until

dask = pytest.importorskip("dask")

LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


@pytest.fixture
def cluster(tmp_path_factory):
    """The scheduler's address, and the processes. They start far from the user's files."""
    folder = tmp_path_factory.mktemp("cluster")
    file = folder / "scheduler.json"
    with ExitStack() as running:

        def start(*arguments):
            command = [
                sys.executable,
                "-m",
                "dask",
                *arguments,
                *LOOPBACK,
                "--scheduler-file",
                file,
            ]
            process = running.enter_context(
                subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            )
            running.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        yield json.loads(file.read_text())["address"], scheduler, workers


def sweep(**options):
    vary = {"market.seller_power": [0.1, 0.9]}
    return scenarios.sweep("baseline", vary, seeds=10, overrides=ONE_PLACE, **options).runs


def test_a_sweep_outlives_a_worker_and_resumes_after_losing_the_scheduler(home, cluster):
    address, scheduler, workers = cluster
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
