"""Settling a city once, and following each case from a copy of it."""

from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from events.clock import Clock
from events.regret import RecordedRounds
from market.measures import ratio
from scenarios.results.record import Record, start_clock
from scenarios.results.settling import run_to_window
from scenarios.results.summary import summarise
from scenarios.spec.plan import Plan

PATH = "path"
OF_THE_FORK = ("forked_at", "settled_before")


def settle(plan: Plan, seed: int, steps: int, *, measure: bool) -> tuple[Clock, dict[str, Any]]:
    """The city as `run` leaves it, with room for `steps` more, and the figures `OF_THE_FORK`.

    Market measures are most of the work: unless `measure`, they begin with each case's window.
    """
    roomy = replace(plan, setup=replace(plan.setup, steps=plan.setup.steps + steps))
    clock = start_clock(roomy, seed, measure=True)
    clock.recorder.wants_detail = measure
    window = run_to_window(plan, clock)
    is_settled = summarise(Record.of(plan, seed, clock, window))["settled"]
    return clock, dict(zip(OF_THE_FORK, (window.end, is_settled), strict=True))


def fork(settled: Clock, plan: Plan, seed: int, steps: int) -> tuple[Plan, Clock]:
    """A case's plan, moved to when this seed's city settled, and a copy run up to its window."""
    clock, plan = deepcopy((settled, plan))  # Together, for they may share a user's objects.
    end, window = clock.recorder.done + steps, plan.steps - (plan.burn_in or 0)
    changes = list(plan.setup.changes)
    if len(changes) > len(clock.setup.changes):
        changes[-1] = clock.next_change_time(), changes[-1][1]
        clock.plan_changes(changes)
    buyers = int(plan.setup.regime.behaviour.buyers.arrivals.sum())
    clock.recorder.rounds = RecordedRounds(end - window, window, buyers, seed)
    clock.advance(end - window)
    clock.recorder.wants_detail = True
    setup = replace(plan.setup, changes=changes, steps=end)
    return replace(plan, setup=setup, steps=end, burn_in=end - window), clock


def path_of(record: Record, steps: int) -> dict[str, list[float]]:
    """The figures of each of the last `steps` steps, under the summary's names."""
    history = record.history
    housed, arrivals = history.housed.astype(float), history.arrivals.astype(float)
    by_class = ratio(housed, arrivals)
    columns = {
        "trade_price": record.trade_price,
        "mean_price": record.mean_price,
        "trades_per_step": housed.sum(axis=1),
        "segregation": record.segregation_by_step(history.done - steps),
        "public_revenue_per_step": history.public_revenue,
        "housed_share": ratio(housed.sum(axis=1), arrivals.sum(axis=1)),
        **{f"housed_share_{k + 1}": by_class[:, k] for k in range(record.classes)},
    }
    return {name: np.asarray(by[-steps:], float).tolist() for name, by in columns.items()}
