"""Steering the search towards the lines of a rule that no flow has run, and around rare ones."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import cycle
from math import inf
from random import Random
from types import FrameType
from typing import NamedTuple

from market.testing.findings import FaultError, Flow
from market.testing.generation.variations import Hint, varied
from market.testing.generation.vocabulary import Vocabulary
from market.testing.guards import Guard, failure_lines, guards_of
from market.testing.rule_code import Line
from market.testing.runner import RuleRunner
from market.testing.tracing import Tracer

_KEPT_FOR_A_LINE = 12
# For each case of the search: the requests that may be spent on getting past guards.
_CLIMBING = 250
_LONGEST = 6000


class _Closest(NamedTuple):
    distance: float
    flow: Flow
    hint: Hint | None


class Steering:
    """Learns which flows run which lines, and varies them to reach the others."""

    def __init__(self, runner: RuleRunner, vocabulary: Vocabulary, seed: int) -> None:
        self._runner = runner
        self._vocabulary = vocabulary
        self._chance = Random(f"steering {seed}")
        self._visits: Counter[Line] = Counter()
        self._flows: dict[Line, list[Flow]] = {}
        self._seen: set[int] = set()

    def learn(self, flow: Flow, reached: set[Line]) -> None:
        """Note the lines that a case ran. Each line keeps a few of its flows, at random."""
        self._seen.add(hash(flow))
        for line in sorted(reached):
            self._visits[line] += 1
            kept = self._flows.setdefault(line, [])
            if len(kept) < _KEPT_FOR_A_LINE:
                kept.append(flow)
            elif (at := self._chance.randrange(self._visits[line])) < _KEPT_FOR_A_LINE:
                kept[at] = flow

    def unreached(self) -> set[Line]:
        """The lines that no case has run."""
        lines = self._runner.code.lines
        return lines - self._visits.keys() - failure_lines(lines)

    def flows(self, effort: int, assertions: list[Guard]) -> Iterator[Flow]:
        """New cases, each to be learnt before the next is asked for. Some aim at `assertions`."""
        runner, given_up = self._runner, set()
        allowance = effort * _CLIMBING
        while guards := [g for g in self._open_guards(assertions) if g not in given_up]:
            began = runner.spent
            passing = self._climb(guards[0], began + allowance // max(len(guards), 2))
            allowance -= runner.spent - began
            given_up.add(guards[0])
            if passing:
                yield passing
        for _ in range(effort if self._visits else 0):
            # The more rarely a line runs, the more often its flows are varied.
            lines = sorted(self._visits)
            [line] = self._chance.choices(lines, [self._visits[each] ** -2 for each in lines])
            parent = min(self._chance.choices(self._flows[line], k=3), key=len)
            flow = self._varied(parent, None)
            if hash(flow) not in self._seen and any(each.side for each in flow):
                yield flow

    def _open_guards(self, assertions: list[Guard]) -> list[Guard]:
        guards = [*guards_of(self.unreached()), *assertions]
        return [guard for guard in guards if guard.line in self._flows]

    def _varied(self, flow: Flow, hint: Hint | None) -> Flow:
        other = varied(flow, self._chance, self._vocabulary, self._runner.rule.sealed, hint)
        return other[:_LONGEST]

    def _climb(self, guard: Guard, until: int) -> Flow | None:
        """Vary the flow that comes closest to passing a guard, until one passes."""
        best, stalled = _Closest(inf, (), None), 0
        starts = cycle(sorted(self._flows[guard.line], key=len))
        while self._runner.spent < until:
            afresh = not best.flow or stalled > 150
            closest = self._measure(guard, next(starts) if afresh else self._varied(*best[1:]))
            if closest.distance == 0:
                return closest.flow
            stalled = 0 if afresh or closest.distance < best.distance else stalled + 1
            if afresh or (closest.distance, len(closest.flow)) <= (best.distance, len(best.flow)):
                best = closest
        return None

    def _measure(self, guard: Guard, flow: Flow) -> _Closest:
        tracer = Tracer(self._runner.code)
        least = inf
        hint: Hint | None = None

        def look(frame: FrameType) -> None:
            nonlocal least, hint
            self._runner.spent += 1
            distance, sides = guard.distance(frame)
            # Of equals the later is better, since it leaves more to vary.
            if distance <= least:
                least = distance
                hint = Hint(tracer.position, sides)

        tracer.at[guard.line] = look
        with suppress(FaultError):  # The look may have caused it. A fault of the rule's will recur.
            self._runner.audit(flow, 0, self._runner.own, tracer)
        # What follows the closest request is of no use.
        return _Closest(least, flow[: hint.position + 1] if hint and least else flow, hint)
