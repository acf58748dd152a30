"""False alarms and misses, of the warning of drift and of `run.burn_in = "auto"`.

Each run goes on far past both windows, and its late steps stand for the truth.
"""

import numpy as np

import scenarios
from market.numerics.intervals import estimate
from scenarios.results.drift import drifts, is_stuck, levels, out_of_reach
from scenarios.results.record import start_clock
from scenarios.results.settling import run_to_window
from scenarios.spec.limits import WINDOW
from scenarios.spec.plan import make_plan

# No threshold was chosen on these seeds. Whoever changes one by them should take others.
SEEDS = range(800_000, 800_064)
PAPER, LATE = (50, 150), (1100, 1500)
CITIES = {
    "baseline": ("baseline", {}),
    "5 x 5, 200 buyers": ("baseline", {"city.size": 5, "buyers.arrivals": 200}),
    "unequal": ("unequal", {}),
    "baseline, call": ("baseline", {"market.rule": "call"}),
    "unequal, call": ("unequal", {"market.rule": "call"}),
    "unequal, mcafee": ("unequal", {"market.rule": "mcafee"}),
    "baseline, from a price of 100": ("baseline", {"city.initial_price": 100}),
    "baseline, cda-resting": ("baseline", {"market.rule": "cda-resting"}),
}


def follow(plan, seed):
    clock = start_clock(plan, seed)
    history, inhabited = clock.recorder, plan.setup.places.dwellings > 0
    *found, moving = run_to_window(plan, clock)
    clock.advance(max(LATE[1], found[1]))
    late = levels(history, inhabited, *LATE)

    def error(window):
        early = levels(history, inhabited, *window)
        return 100 * (early.price[0] / late.price[0] - 1), *(early.segregation - late_segregation)

    def has_dead_places(*window):
        return bool(out_of_reach(plan, history, *window).any())

    def warns(*window):
        moves = bool(drifts(history, inhabited, *window))
        return moves or is_stuck(plan, history, *window) or has_dead_places(*window)

    # H^R falls with the length of the window, so the late steps are cut into the usual ones.
    windows = [(start, start + WINDOW) for start in range(*LATE, WINDOW)]
    late_segregation = np.mean([levels(history, inhabited, *each).segregation for each in windows])
    return {
        "warns": warns(*PAPER),
        "warns late": [warns(*each) for each in windows],
        "paper": error(PAPER),
        "auto": error(found),
        "start": found[0] + 1,
        "gives up": bool(moving) or is_stuck(plan, history, *found) or has_dead_places(*found),
        "dead places": [has_dead_places(*each) for each in (PAPER, found, *windows)],
    }


def measure():
    for name, (scenario, overrides) in CITIES.items():
        plan = make_plan(scenarios.load(scenario, overrides | {"run.burn_in": "auto"}))
        runs = [follow(plan, seed) for seed in SEEDS]
        found = {key: np.array([run[key] for run in runs]) for key in runs[0]}
        print(f"{name}: auto's window starts at step {np.median(found['start']):.0f} (median)")
        for key in ("warns", "warns late", "gives up", "dead places"):
            print(f"  {key}: {found[key].sum()} of {found[key].size}")
        for key in ("paper", "auto"):
            mean, _, high = estimate(found[key])
            half = high - mean
            print(
                f"  {key} less late: price {mean[0]:+.2f}% ± {half[0]:.2f}, "
                f"H^R {mean[1]:+.4f} ± {half[1]:.4f}",
                flush=True,
            )
