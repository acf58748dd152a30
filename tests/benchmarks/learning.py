"""How far learners get under each built-in rule, and how much hangs on the way they learn."""

import numpy as np

import scenarios
from city.learning import EXPLORATION, MULTIPLES
from market.rules import RULES

SEEDS = 3
FINER = sorted([*MULTIPLES, *np.convolve(MULTIPLES, [0.5, 0.5], "valid").round(3).tolist()])
VARIANTS = {
    "as it is": {},
    "half the exploration": {"buyers.exploration": EXPLORATION / 2},
    "a bid between each two": {"buyers.bid_multiples": FINER},
}


def measure():
    grid = {"market.rule": list(RULES)}, {"market.seller_power": [0.1, 0.5, 1]}
    runs = scenarios.sweep("responsive", *grid, seeds=SEEDS).runs
    for (rule, power), own in runs.groupby([*grid[0], *grid[1]], sort=False):
        print(
            f"{rule} at {power}: paid {own['trade_price'].mean():.1f}, "
            f"{own['trades_per_step'].mean():.0f} trades, regret up to {own['regret'].max():.1%}, "
            f"{own['settled'].sum()} of {SEEDS} settled by step {own['window_end'].max()}"
        )
    for power in (0.1, 1):
        for name, keys in VARIANTS.items():
            keys = keys | {"market.seller_power": power}
            paid = scenarios.sweep("responsive", seeds=8, overrides=keys).cells.iloc[0]
            half = paid["trade_price_high"] - paid["trade_price"]
            print(f"cda at {power}, {name}: paid {paid['trade_price']:.2f} ± {half:.2f}")
