"""Whether a flow gives the same trades in other processes, and if not, what makes them differ."""

import pickle
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

from market.flow import Request, closed
from market.rule import Rule
from market.testing.findings import Counterexample, Flow, first_difference
from market.testing.repeating import (
    LEAP_IN_DAYS,
    PackedRule,
    RunOutcome,
    digests,
    pack_rule,
    run_each,
    set_clock_forward,
)
from market.testing.shrinking import Look, shrink_by_tries
from market.testing.worker import Worker

# Two processes agree on the order of a small set half the time, so the default effort takes 12.
_RUNS_FOR_A_PROCESS, _MOST_PROCESSES = 90, 12
_SAMPLE = 60
_LONGEST_CHAIN = 20_000


class UnsendableError(Exception):
    """The rule cannot be sent to a new Python."""


def difference_within_a_process(
    rule: Rule, flow: Flow, seed: int, others: Sequence[bytes]
) -> Counterexample | None:
    """What another book's run does to `flow`. Each look starts from this process as it is now."""

    def run(*flows: Flow) -> list[RunOutcome]:
        with Worker(rule) as worker:
            return worker.call(run_each, [(each, seed) for each in flows])

    def twice(flow: Flow) -> Counterexample | None:
        one, other = run(flow, flow)
        found = _compared(flow, one, other, "in one run", "in the next, on a new book,")
        return found and replace(found, after=flow)

    alone = cache(lambda flow: run(flow)[0])

    def after(earlier: Flow, flow: Flow) -> Counterexample | None:
        found = _compared(flow, alone(flow), run(earlier, flow)[1], "alone,", "after another book,")
        return found and replace(found, after=earlier)

    if found := twice(flow):
        return shrink_by_tries(found, twice)
    for earlier in _chains([pickle.loads(each)[0] for each in others]):
        if found := after(earlier, flow):
            found = shrink_by_tries(found, partial(after, earlier))
            return _with_shortest_earlier(found, partial(after, flow=found.flow))
    return None


def difference_between_processes(rule: Rule, runs: Sequence[bytes]) -> Counterexample | None:
    """New Pythons differ from the first in their hash seed, their clock and the order of the runs.

    The second takes every run, and each further one a sample.
    """
    try:
        packed_rule = pack_rule(rule)
    except Exception as error:
        raise UnsendableError(f"{type(error).__name__}: {error}") from error
    processes = min(2 + len(runs) // _RUNS_FOR_A_PROCESS, _MOST_PROCESSES)
    sample = runs[:: len(runs) // _SAMPLE + 1]
    with _new_python(packed_rule) as first:
        try:
            first.call(run_each, [])
        except (RuntimeError, ValueError) as error:
            raise UnsendableError(str(error).strip().splitlines()[-1]) from error
        expected = {
            rebuilt: dict(zip(some, first.call(digests, some, rebuilt), strict=True))
            for rebuilt, some in ((False, runs), (True, [*runs[::4], *sample]))
        }
    for number in range(2, processes + 1):
        with _new_python(packed_rule, number, number - 1) as other:
            for rebuilt, known in expected.items():
                some = [*(known if number == 2 else sample)][::-1]
                made = zip(some, other.call(digests, some, rebuilt), strict=True)
                if odd := [run for run, digest in made if digest != known[run]]:
                    flow, seed = pickle.loads(min(odd, key=len))
                    shared = not rebuilt and difference_within_a_process(rule, flow, seed, runs)
                    return shared or _explained(packed_rule, flow, seed, rebuilt, number)
    return None


def _new_python(packed_rule: PackedRule, hash_seed: int = 1, leaps: int = 0) -> Worker:
    worker = Worker(packed_rule, {"PYTHONHASHSEED": str(hash_seed)})
    if leaps:
        worker.call(set_clock_forward, leaps)
    return worker


def _explained(
    packed_rule: PackedRule, flow: Flow, seed: int, rebuilt: bool, number: int
) -> Counterexample:
    """Change one thing at a time. First nothing, several times, since luck may agree once."""
    later = f"with the computer's clock {(number - 1) * LEAP_IN_DAYS:,} days later,"
    suspects = [
        *[(1, 1, 0, "in one process", "in another")] * 5,
        (1, number, 0, "with PYTHONHASHSEED=1", f"with {number},"),
        (number, number, number - 1, "today", later),
    ]
    for ours, theirs, leaps, *names in suspects:
        with (
            _new_python(packed_rule, ours) as one,
            _new_python(packed_rule, theirs, leaps) as other,
        ):
            look = partial(_between, one, other, names, seed, rebuilt)
            if found := look(flow):
                hash_seeds = (ours, theirs) if ours != theirs else ()
                return replace(shrink_by_tries(found, look), hash_seeds=hash_seeds)
    return unexplained(flow, seed)


def _between(
    one: Worker, other: Worker, names: list[str], seed: int, rebuilt: bool, flow: Flow
) -> Counterexample | None:
    [ours], [theirs] = (each.call(run_each, [(flow, seed)], rebuilt) for each in (one, other))
    return _compared(flow, ours, theirs, *names)


def unexplained(flow: Flow, seed: int) -> Counterexample:
    """For a difference that was seen once, and whose cause was not found."""
    explanation = "two runs of this flow made different trades, though a few more runs did not"
    return Counterexample(explanation, flow, seed)


def _compared(flow: Flow, one: RunOutcome, other: RunOutcome, *names: str) -> Counterexample | None:
    if one.lines == other.lines:
        return None
    ours, theirs = first_difference(one.lines, other.lines)
    seed = other.seed if one.seed is None else one.seed
    return Counterexample(f"{names[0]} {ours}; {names[1]} {theirs}", flow, seed)


def _with_shortest_earlier(found: Counterexample, look: Look) -> Counterexample:
    def swapped(found: Counterexample) -> Counterexample:
        return replace(found, flow=found.after or (), after=found.flow)

    shrunk = shrink_by_tries(swapped(found), lambda flow: (again := look(flow)) and swapped(again))
    return swapped(shrunk)


def _chains(flows: Sequence[Flow]) -> Iterator[Flow]:
    """Ever more of the flows as one, from the last and from the first."""
    for some in (flows[-2:-1], flows[-1:], flows[:8], flows[-9:-1], flows, flows[::-1]):
        chain: list[Request] = []
        for flow in some:
            now = chain[-1].time if chain else 0.0
            for each in closed(flow):
                expires = each.expires and each.expires + now
                valid = expires and expires > each.time + now
                moved = each._replace(time=each.time + now, expires=expires if valid else None)
                chain.append(moved)
            chain += [Request(chain[-1].time, "cancel", each.id) for each in flow if each.side]
            if len(chain) > _LONGEST_CHAIN:
                break
        if chain:
            yield tuple(chain)
