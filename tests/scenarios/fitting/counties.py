"""Counties to fit: made up by the model itself, and three real ones where their data is at hand."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import scenarios

DATA = Path(__file__).parents[4] / "shared" / "data"
BOUNDS = (0, 20_000, 40_000, 70_000, 120_000, 200_000)
INCOMES = np.array([10_000, 30_000, 55_000, 95_000, 160_000, 300_000])
COUNTS = [f"households_{bound}" for bound in BOUNDS]


def made_by_the_model(seed=0, places=20, size=500, elasticity=0.5, spread=0.6, steps=300):
    """A settled city's mean prices and its last step's households, and its true parameters."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"name": [f"p{n}" for n in range(places)]})
    table["x"], table["y"] = np.divmod(np.arange(places), round(places**0.5))
    homes = rng.integers(size // 2, size * 3 // 2, places)
    appeal = np.exp(rng.normal(0, 1.5, places))
    with TemporaryDirectory() as folder:
        table.assign(dwellings=homes, attractiveness=appeal, price=150_000).to_csv(
            file := Path(folder, "truth.csv"), index=False
        )
        keys = {
            "city.table": file,
            "buyers.incomes": INCOMES,
            "buyers.shares": [0.15, 0.2, 0.2, 0.2, 0.15, 0.1],
            "buyers.budgets": 400_000 * (INCOMES / 60_000) ** elasticity,
            "buyers.budget_spread": spread,
            "buyers.arrivals": round(0.06 * homes.sum()),
            "market.idle_price": "lowest-ask",
            "run": {"steps": steps, "burn_in": steps // 2, "seed": 1000 + seed},
        }
        simulation = scenarios.Simulation(scenarios.load("baseline", keys))
        table["price"] = simulation.finish().locations["price"].round()
    table[COUNTS] = counts = simulation.households[:, :-1]
    price = np.average(np.log(table["price"]), weights=homes)
    income = np.average(np.log(INCOMES / 60_000), weights=counts.sum(axis=0))
    level = np.log(400_000) + elasticity * income - price
    return table, {"level": level, "elasticity": elasticity, "spread": spread}
