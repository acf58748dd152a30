"""Each book's copy of a compiled rule, and the sample by which the real book checks it."""

import ctypes
from copy import copy, deepcopy
from functools import cached_property
from random import Random
from typing import Any, Self

import numpy as np

from market.book import OrderBook
from market.compiler.building import build
from market.compiler.layout import HEADER
from market.compiler.state import holder_of, read_back, spelt_out, with_room
from market.numerics.arrays import Records
from market.rule import Property, Rule, RuleError
from market.rules import is_built_in

_FIRST_BATCHES, _SAMPLED_SHARE = 4, 0.15


class NeedsBookError(Exception):
    """Only the book can say what the rule does with this batch. Nothing has changed."""


class CompiledRules:
    """`count` copies of a rule. Each is a record in `states`, which the code at `entry` works on.

    Raises `UnsupportedError` if the rule does not compile. `books_last` is as for `build`.
    """

    def __init__(self, rule: Rule, count: int, *, books_last: bool = False) -> None:
        self.program, self.entry, self._first_state = build(deepcopy(rule), books_last=books_last)
        self.books_last = books_last
        self.restart(count)

    def restart(self, count: int) -> None:
        """Begin again, with `count` fresh copies."""
        self.states = self._first_state.repeat(count)

    def make_room(self, orders: int) -> bool:
        """Let lists and dicts grow for so many orders a book. True if `states` is a new array."""
        before, self.states = self.states, with_room(self.states, self.program.fields, orders)
        return self.states is not before

    def can_run(self) -> bool:
        """False with Numba switched off, or once a constant that the rule reads has changed."""
        program = self.program
        return self.entry is not None and (is_built_in(program.rule) or program.is_current())

    def must_run(self) -> None:
        """Raise `NeedsBookError` unless it `can_run`."""
        if not self.can_run():
            raise NeedsBookError("a value that the rule reads, outside itself, has changed")

    def __getitem__(self, number: int) -> Rule:
        """A Python rule in the state of this copy."""
        rule = deepcopy(self.program.rule)
        for path, value in self._state(number).items():
            holder, name = holder_of(rule, path)
            if [*spelt_out(value)] != [*spelt_out(getattr(holder, name))]:
                setattr(holder, name, value)
        return rule

    def confirm(self, number: int, book: OrderBook, *, agreed: bool) -> None:
        """`book` has done what copy `number` did. Raise unless they `agreed`, in state as well."""
        if not agreed or any(
            [*spelt_out(value)] != [*spelt_out(getattr(*holder_of(book.rule, path)))]
            for path, value in self._state(number).items()
        ):
            raise RuleError(
                f"rule {book.rule.name} did otherwise when compiled than on the book, at time "
                f"{book.now:g}. That is a fault of citybook: report it, and set "
                'run.engine = "book"',
                Property.KERNEL_EQUALS_BOOK,
            )

    def for_books_that_last(self) -> "CompiledRules":
        """A copy in the same state, whose code takes one request at a time."""
        twin = deepcopy(self._for_requests)
        twin.states = copy(self.states)
        return twin

    @cached_property
    def _for_requests(self) -> "CompiledRules":
        return CompiledRules(self.program.rule, 0, books_last=True)

    def __deepcopy__(self, memo: object) -> Self:
        return self.copy()

    def copy(self) -> Self:
        """The same rules in the same state."""
        twin = object.__new__(type(self))  # The code is shared, for nothing changes it.
        vars(twin).update(vars(self), states=copy(self.states))
        return twin

    def __getstate__(self) -> tuple[Rule, bool, Records]:
        return self.program.rule, self.books_last, self.states

    def __setstate__(self, state: tuple[Rule, bool, Records]) -> None:
        rule, self.books_last, self.states = state
        self.program, self.entry, self._first_state = build(rule, books_last=self.books_last)

    def _state(self, number: int) -> dict[str, Any]:
        record, fields, words = self.states[number], self.program.fields, self.program.words
        return {path: read_back(record, fields[path], words) for path in self.program.state}


class Sample:
    """Says which batches of compiled work the real book checks: the first few, and then a share.

    The test suite holds the built-in rules to the book, so the first few are enough for them.
    """

    def __init__(self, seed: int) -> None:
        self._random, self._batches = Random(seed), 0

    def randrange(self, count: int) -> int:
        """Which of so many to check."""
        return self._random.randrange(count)

    def takes_next(self, rules: CompiledRules) -> bool:
        """Whether to check the next batch."""
        self._batches += 1
        share = 0 if is_built_in(rules.program.rule) else _SAMPLED_SHARE
        return self._batches <= _FIRST_BATCHES or self._random.random() < share


def headers_for(count: int, rng: np.random.Generator) -> Records:
    """The headers of books that draw from `rng`. They hold its address, so no copy can use them."""
    headers, source = np.zeros(count, HEADER), rng.bit_generator.ctypes
    headers["generator"] = source.state_address
    for name in ("bit_generator", "next_double", "next_uint32"):
        headers[name] = ctypes.cast(getattr(source, name), ctypes.c_void_p).value
    return headers
