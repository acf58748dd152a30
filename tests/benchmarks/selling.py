"""With sellers who respond: whether the city settles, and what a point of duty does to sales."""

import scenarios

SEEDS = 10
RULES = ("cda", "call", "call-pairwise", "best-offers", "cda", "call-pairwise", "random-pairs")
POWERS = (0.1, 0.5, 0.1, 0.1, 1, 1, 0.5)
DUTY = 0.05


def measure(jobs=None):
    formats = {("market.rule", "market.seller_power"): list(zip(RULES, POWERS, strict=True))}
    runs = scenarios.sweep("two-sided", formats, seeds=SEEDS, jobs=jobs).runs
    for (rule, power), own in runs.groupby(["market.rule", "market.seller_power"], sort=False):
        paid = own["trade_price"]
        print(
            f"{rule} at {power}: {own['settled'].sum()} of {SEEDS} settled, by step "
            f"{own['window_end'].max()}; paid {paid.min():.1f} to {paid.max():.1f}; regrets up to "
            f"{own['regret'].max():.1%} and {own['seller_regret'].max():.1%}"
        )
    duties = {"policy.duty": [[{"above": 0, "rate": rate}] for rate in (0, DUTY)]}
    for spread in (0.1, 0.3, 0.6):
        keys = {"sellers.reserve_spread": spread, "run.steps": 2000, "run.burn_in": 1000}
        found = scenarios.sweep("two-sided", duties, seeds=SEEDS, overrides=keys, jobs=jobs)
        change = found.differences.iloc[0]
        for name in ("trades_per_step", "trade_price"):
            unit = found.cells[name].iloc[0] * DUTY
            half = change[f"{name}_high"] - change[name]
            print(f"spread {spread}, {name}: {change[name] / unit:+.3f}% ± {half / unit:.3f}")
        print(f"  {found.runs['settled'].sum()} of {len(found.runs)} settled")
