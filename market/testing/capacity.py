"""How large a flow a rule can take in good time.

A rule that works unit by unit, or tries every matching, is slow and not wrong. Its cost grows by
degrees, which shows on small flows. A rule that gets stuck gives no such warning.
"""

import tracemalloc
from collections.abc import Callable, Sequence
from math import inf
from time import process_time

from market.flow import Request
from market.testing.findings import FaultError, Flow
from market.testing.generation.validity import within
from market.testing.generation.vocabulary import Capacity
from market.testing.runner import RuleRunner
from market.testing.tracing import Tracer

_ORDERS = (4, 6, 8, 10, 12, 14, 16, 20, 28, 40, 56, 80, 160, 320, 640, Capacity().orders)
_UNITS = tuple(10**power for power in range(1, 9))
_SECONDS = 1.0


def capacity_of(runner: RuleRunner) -> Capacity:
    """The largest flows that the rule, with the user's properties, gets through quickly."""

    def for_orders(count: int) -> float:
        limits = [
            (("sell", "buy")[n % 2], 100.0 + n * 37 % count + n % 2 * 9, 1) for n in range(count)
        ]
        return _cost(runner, _round(limits), lines=400_000)

    def for_units(units: int) -> float:
        bids = [("buy", limit, units) for limit in (30.0, 20.0, 20.0, 20.0)]
        flow = _round([*bids, ("sell", 10.0, units + 1), ("sell", 20.0, units)])
        tracemalloc.start()
        try:
            cost = _cost(runner, flow, lines=20_000, trades=1000)
            return max(cost, tracemalloc.get_traced_memory()[1] / 1e6)
        finally:
            tracemalloc.stop()

    for_orders(_ORDERS[1])  # A first call may import or compile.
    units = _largest(_UNITS, for_units)
    return Capacity(
        _largest(_ORDERS, for_orders), Capacity().units if units == _UNITS[-1] else units
    )


def lines_follow_units(runner: RuleRunner, flow: Flow, seed: int) -> bool:
    """Whether, on this flow, the rule's work grows with the sizes of the orders."""
    lines = []
    for most in (100, 1000):
        tracer = Tracer(runner.code)
        try:
            runner.audit(within(flow, Capacity(units=most)), seed, (), tracer)
        except FaultError:
            return False
        lines.append(tracer.longest)
    return lines[1] > 3 * lines[0]


def _largest(sizes: Sequence[int], cost_of: Callable[[int], float]) -> int:
    """The size before the first that costs more than 1, if the cost was on its way there."""
    costs: list[float] = []
    for size in sizes:
        costs.append(cost_of(size))
        if costs[0] == inf:  # Stuck from the start, which is for the search to show.
            break
        if len(costs) > 1 and costs[-1] > 1:
            sudden = costs[-2] < 0.01
            if sudden or costs[-1] > 1.5 * costs[0]:
                return sizes[-1] if sudden else sizes[len(costs) - 2]
    return sizes[-1]


def _round(orders: Sequence[tuple[str, float, int]]) -> Flow:
    return tuple(Request(0.0, "limit", id, *order) for id, order in enumerate(orders))


def _cost(runner: RuleRunner, flow: Flow, lines: int, trades: int = 10**6) -> float:
    """The share that a flow takes of the lines, the trades or the time that it may."""
    tracer, started, made = Tracer(runner.code, 2 * lines), process_time(), 0
    try:
        made = len(runner.audit(flow, 0, runner.own, tracer).trades)
    except FaultError as fault:  # The search will come to it.
        if fault.counterexample.endless:
            return inf
    return max(tracer.longest / lines, made / trades, (process_time() - started) / _SECONDS)
