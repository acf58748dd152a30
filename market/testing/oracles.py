"""For each property: the case that a flow gives, and how to find a breach in it."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from market.rule import Property
from market.testing import tracing
from market.testing.auditor import FAULTS
from market.testing.findings import Counterexample, FaultError, Flow
from market.testing.kernel_match import as_a_city_sends, find_kernel_difference
from market.testing.order_independence import find_reordering
from market.testing.replayable import in_plain_rounds
from market.testing.runner import RuleRunner
from market.testing.shrinking import shrink
from market.testing.truthfulness import find_misreport, single_unit_rounds

# The requests that all tries may add up to. A count, unlike a time, gives the same result anywhere.
_SHRINKING = 150_000


class Oracle(NamedTuple):
    """How to look for a breach of one property."""

    case_from: Callable[[Flow], Flow]
    """Cuts a flow down to what the property speaks of."""
    find: Callable[[RuleRunner, Flow, int, Counterexample | None], Counterexample | None]
    """Given a counterexample that is being shrunk, it tries harder. May raise FaultError."""


def _find_in_audit(
    wanted: str, runner: RuleRunner, flow: Flow, seed: int, known: Counterexample | None
) -> Counterexample | None:
    # While an endless flow is shrunk, a fiftieth of the wait will do.
    hasty = tracing.MOST_LINES // 50 if known and known.endless else None
    may_not_return = wanted in FAULTS or (known and known.in_property)
    tracer = tracing.Tracer(runner.code, hasty) if may_not_return else None
    try:
        found = runner.audit(flow, seed, {wanted}, tracer).breaches.get(wanted)
        return None if known and found and found.in_property != known.in_property else found
    except FaultError as fault:
        alike = known is None or fault.counterexample.endless == known.endless
        if fault.broken is wanted and alike:
            return fault.counterexample
        raise
    finally:
        runner.charge(tracer.lines // 100 if tracer else 0)


# The properties that take more than one run of a flow to judge.
COMPARISONS: dict[str, Oracle] = {
    Property.ORDER_INDEPENDENCE: Oracle(in_plain_rounds, find_reordering),
    Property.TRUTHFULNESS: Oracle(single_unit_rounds, find_misreport),
    Property.KERNEL_EQUALS_BOOK: Oracle(as_a_city_sends, find_kernel_difference),
}


def shrunk(runner: RuleRunner, broken: str, found: Counterexample) -> Counterexample:
    """The smallest counterexample that edits of this one lead to."""
    oracle = COMPARISONS.get(broken) or Oracle(lambda flow: flow, partial(_find_in_audit, broken))

    def retry(flow: Flow, known: Counterexample) -> Counterexample | None:
        case = oracle.case_from(flow)
        # Any edit changes which draw goes to whom, so a random rule gets a few seeds.
        for seed in [0] if known.seed is None else dict.fromkeys([0, known.seed, 1, 2]):
            runner.allowed_for_chance = runner.spent_on_chance
            with suppress(FaultError):
                if case and (again := oracle.find(runner, case, seed, known)):
                    return again
        return None

    allowance = runner.allowed_for_chance - runner.spent_on_chance
    # A long flow, and a fault that takes many seeds to show, get more.
    most = runner.spent + _SHRINKING * (1 + min(len(found.flow) // 60, 5) + 4 * bool(found.seed))
    smallest = shrink(found, retry, lambda: runner.spent < most)
    runner.allowed_for_chance = runner.spent_on_chance + allowance
    if found.endless:
        with suppress(FaultError):
            return oracle.find(runner, smallest.flow, smallest.seed or 0, None) or found
        return found
    return smallest
