"""Compiling a sweep's rules before its workers start, so that each finds the work done."""

from collections import Counter
from typing import Any

from market import Rule
from market.compiler import why_not_compilable
from scenarios.common.input_warning import warn
from scenarios.spec.plan import Plan

# A sweep on the book is long from this many runs, or dwellings times steps (five baseline runs).
_MANY_RUNS, _MUCH_WORK = 20, 9_000_000


class Precompiler:
    def __init__(self) -> None:
        self._rules: dict[tuple[Any, ...], Rule] = {}
        self._cells: Counter[object] = Counter()
        self._work: Counter[object] = Counter()

    def note(self, plan: Plan) -> None:
        """Take note of the rules that a cell will run by their hooks."""
        setup, books_last = plan.setup, plan.clock == "continuous"
        if setup.engine == "book":
            return
        for regime in setup.regimes:
            if not (rule := regime.rule).has_kernel or books_last:
                # Values need no compiling.
                form = books_last, type(rule), *map(type, vars(rule).values())
                self._rules[form] = rule
                self._cells[form] += 1
                self._work[form] += setup.steps * int(setup.places.dwellings.sum())

    def compile(self, seeds: int) -> None:
        """Also leaves each function's source on it, for workers that lack the user's files."""
        causes = {
            cause: None
            for form, rule in self._rules.items()
            if (cause := why_not_compilable(rule, books_last=form[0]))
            and (seeds * self._cells[form] >= _MANY_RUNS or seeds * self._work[form] >= _MUCH_WORK)
        }
        for cause in causes:
            warn(f"these runs are made on the book, which is many times slower. {cause}")
