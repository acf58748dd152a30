"""The city against ten recorded runs of its first author's own program.

They are from Monti, Pangallo, De Francisci Morales and Bonchi, "On learning agent-based models from
data". The file is not ours to ship, so these tests skip without it.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scenarios

RUNS = Path(__file__).parents[3] / "shared" / "data" / "authors-runs.csv"
SEEDS = 10
THEIR_CITY = {"buyers.incomes": [10, 50, 90], "buyers.shares": [0.5, 0.4, 0.1], "run.burn_in": 0}

pytestmark = pytest.mark.skipif(not RUNS.exists(), reason="the authors' runs are not at hand")


def gaps(first_cut, folder):
    """By step: our mean price over theirs, less 1. Each of their starts is run with ten seeds."""
    theirs, ours = pd.read_csv(RUNS), []
    keys = THEIR_CITY | {"buyers.arrivals": 500, "run.steps": int(theirs["step"].max())}
    for run, start in theirs.query("step == 0").groupby("run"):
        table = start.filter(regex="^price|^households").assign(x=range(5), y=0, attractiveness=1)
        table.assign(name=list("ABCDE")).to_csv(folder / "start.csv", index=False)
        for seed in range(SEEDS * run, SEEDS * (run + 1)):
            city = keys | {"city.table": folder / "start.csv", "run.seed": seed}
            scenario = scenarios.load("authors", city | {"sellers.first_cut": first_cut})
            ours.append(scenarios.run(scenario).totals["mean_price"])
    return np.mean(ours, axis=0) / theirs.groupby("step")["price"].mean().to_numpy()[1:] - 1


def test_with_the_cut_at_age_0_the_mean_price_is_theirs_at_every_step(tmp_path):
    assert np.abs(gaps(0, tmp_path)).max() < 0.015


@pytest.mark.parametrize(("first_cut", "too_dear"), [(1, 0.08), (2, 0.13)])
@pytest.mark.long
def test_a_later_first_cut_is_far_too_dear(first_cut, too_dear, tmp_path):
    assert gaps(first_cut, tmp_path)[-1] > too_dear
