import shutil
from pathlib import Path

import pytest

import scenarios
from scenarios.storage.partials import PARTIAL

SMALL = {"city.size": 3, "run.steps": 2, "run.burn_in": 1}


@pytest.mark.long
def test_a_kill_at_any_moment_leaves_whole_results_and_a_rerun_tidies_up(tmp_path, monkeypatch):
    old, new = (scenarios.load("baseline", SMALL | {"run.seed": seed}) for seed in (1, 2))
    out, moments = tmp_path / "out", []
    results = {1: scenarios.run(old, trades=True, out=out), 2: scenarios.run(new, trades=True)}
    trades = {seed: result.trades for seed, result in results.items()}

    def copying(step):
        def copy_first(*arguments, **keywords):
            moments.append(shutil.copytree(out, tmp_path / str(len(moments))))
            return step(*arguments, **keywords)

        return copy_first

    with monkeypatch.context() as patch:
        for name in ("replace", "unlink"):
            patch.setattr(Path, name, copying(getattr(Path, name)))
        scenarios.run(new, trades=True, out=out, force=True)
    found = list(map(scenarios.read, moments))
    seeds = [result.summary["seed"] for result in found]
    assert (seeds == sorted(seeds), set(seeds)) == (True, {1, 2})
    assert all(each.trades.equals(trades[each.summary["seed"]]) for each in found)
    for folder, scenario, force in ((moments[0], old, False), (moments[-9], new, True)):
        assert list(folder.glob(PARTIAL))
        scenarios.run(scenario, out=folder, force=force)
        assert not list(folder.rglob(PARTIAL))
