"""Work that cannot fit in memory is refused first, by an estimate that is near the truth."""

import tracemalloc

import pytest

import scenarios
from scenarios.common import memory
from scenarios.common.input_warning import InputWarning
from scenarios.common.memory import Ceiling, group_limits
from scenarios.results.footprint import needs
from scenarios.runs import running
from scenarios.spec.plan import make_plan
from scenarios.sweeps import runner

SHORT = {"run.steps": 2, "run.burn_in": 0}


@pytest.fixture
def small_machine(monkeypatch):
    monkeypatch.setattr(memory, "ceilings", lambda: [Ceiling(4e9, "this machine has", 3e8, True)])
    monkeypatch.setattr(memory, "_free", lambda: 3e9)


@pytest.mark.parametrize(
    ("keys", "measures"),
    [
        ({"city.size": 20, "city.dwellings": 1, "buyers.arrivals": 10, "run.steps": 200}, False),
        ({"city.size": 20, "city.dwellings": 1, "buyers.arrivals": 10, "run.steps": 50}, True),
        ({"city.size": 2, "city.dwellings": 50_000}, False),
        ({"city.size": 60, "city.dwellings": 1, "buyers.shares": [0.02] * 50}, False),
        ({"buyers.arrivals": 200_000}, True),
    ],
)
def test_the_estimate_is_near_what_a_run_takes(keys, measures):
    scenario = scenarios.load("baseline", SHORT | keys)
    scenarios.run(scenario, measures=measures)  # Loads the libraries, and compiles its loops.
    tracemalloc.start()
    try:
        scenarios.run(scenario, measures=measures)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert 2 / 3 < sum(needs(make_plan(scenario), measures=measures).values()) / peak < 3 / 2


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("run baseline --set run.steps=450000", "4.2 GB: 450,000 steps (run.steps) at 121 places"),
        ("run baseline --set run.steps=100000 --out out", "places with their market measures"),
        ("run baseline --set city.size=10 --set city.dwellings=500000", "50,000,000 dwellings"),
        ("sweep baseline --vary run.steps=60,450000 --out out", "the largest run needs about 4.5"),
        ("sweep baseline --seeds 100000 --locations --out out", "100,000 runs (cells x seeds), by"),
    ],
)
def test_too_much_is_refused_with_the_figure(citybook, small_machine, tmp_path, arguments, said):
    code, _, err = citybook(*arguments.split())
    assert code == 2
    assert "this machine has 4.0 GB" in err
    assert said in err
    assert not any(tmp_path.iterdir())


def test_trades_need_memory_only_without_a_folder(small_machine):
    scenario = scenarios.load("baseline", {"run.steps": 50_000})
    with pytest.raises(scenarios.InputError, match="trades and orders, unless they go to a folder"):
        scenarios.Simulation(scenario, trades=True)
    plan = make_plan(scenario)
    assert sum(needs(plan, trades=True, saved=True).values()) < 2e9


def test_a_million_cells_are_weighed_before_any_is_made(small_machine):
    vary = {"buyers.arrivals": range(1000), "sellers.patience": range(-1000, 0)}  # None is valid.
    with pytest.raises(scenarios.InputError, match="the tables of 1,000,000 runs"):
        scenarios.sweep("baseline", vary, seeds=1)


def test_no_more_runs_go_at_once_than_fit(small_machine, monkeypatch):
    def stop(tasks, jobs):
        raise InterruptedError(jobs)

    monkeypatch.setattr(runner, "run_locally", stop)
    with pytest.warns(InputWarning, match="2 at a time"), pytest.raises(OSError, match=r"^2$"):
        scenarios.sweep("baseline", seeds=8, jobs=8, overrides={"run.steps": 100_000})


def test_what_fits_only_if_others_make_room_gets_a_warning(small_machine):
    with pytest.warns(InputWarning, match=r"about 3\.5 GB of memory, and only 3\.0 GB is free"):
        memory.check_memory({"all": 3.5e9}, "the run")


def test_a_ulimit_is_a_ceiling(monkeypatch):
    resource = pytest.importorskip("resource")
    capped = {resource.RLIMIT_AS: (10**9, 10**9)}
    monkeypatch.setattr(
        resource, "getrlimit", lambda kind: capped.get(kind, (resource.RLIM_INFINITY,) * 2)
    )
    with pytest.raises(scenarios.InputError, match=r"about 1\.1 GB .* ulimit -v allows 1\.0 GB"):
        memory.check_memory({"all": 3e8}, "the run")


def test_a_job_is_bound_by_every_group_above_it(tmp_path):
    files = {
        "own": "0::/slurm/job/step\n4:memory:/old\n3:cpu:/other\n",
        "slurm/job/step/memory.max": "max\n",
        "slurm/job/memory.max": "2000\n",
        "slurm/other/memory.max": "5\n",
        "memory/old/memory.limit_in_bytes": "3000\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(group_limits(tmp_path / "own", tmp_path)) == [2000, 3000]
    assert list(group_limits(tmp_path / "missing", tmp_path)) == []


def test_memory_that_runs_out_all_the_same_gives_no_traceback(citybook, monkeypatch):
    def exhaust(*arguments, **options):
        raise MemoryError("Unable to allocate 2 GiB")

    monkeypatch.setattr(running, "run", exhaust)
    code, _, err = citybook("run", "baseline")
    assert code == 1
    assert "the memory has run out (Unable to allocate 2 GiB)" in err
