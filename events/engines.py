"""The ways to clear a step. From the same draws they make the same trades, bit for bit."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from functools import cached_property
from typing import Any

import numpy as np

from events.books import located
from events.queueing import Queue
from market import Fills, OrderBook, Rule, RuleError
from market.compiler import CompiledBooks, NeedsBookError, UnsupportedError
from market.compiler.compiled_rules import CompiledRules
from market.compiler.layout import AMEND, REST, columns
from market.fill_audit import Locate, audit, run_kernel
from market.lasting.array_books import ArrayBooks
from market.lasting.real_books import Snapshot
from market.numerics.arrays import Ints
from market.unit_rounds import Labels, fills_of, run_round, units_of

Rules = CompiledRules | Sequence[Rule]
Outcome = tuple[Fills, Ints | None]
"""The trades, and their aggressors unless those follow from the queue."""


class BookEngine:
    """Passes each order through its location's book. This is the definition of what is right."""

    name = "book"

    def __init__(self, books: Sequence[OrderBook], names: Sequence[str], keep_asks: bool) -> None:
        self.books, self._names, self._keep_asks = books, names, keep_asks

    def clear(self, queue: Queue, now: float, label: Callable[[], Labels]) -> Outcome:
        """Hold the step's auctions. `label` gives the orders' ids and groups."""
        rounds, (ids, groups) = queue.rounds, label()
        units = units_of(rounds, (ids, groups))
        counts = queue.kept.tolist(), (np.diff(rounds.starts) - queue.kept).tolist()
        fields: list[Any] = []
        for book, name, kept, new in zip(self.books, self._names, *counts, strict=True):
            try:
                book.advance(now)
                for trade in run_round(book, units, kept, new, self._keep_asks):
                    fields += trade
            except RuleError as error:
                raise located(error, name) from error
        fills, aggressor = fills_of(fields, ids)
        audit(fills, rounds, ids, self.books[0].rule, now, _among(self._names))
        return fills, aggressor

    def rules(self) -> Rules:
        """A copy of each book's rule as it stands, for trials of other bids."""
        return [deepcopy(book.rule) for book in self.books]


class KernelEngine:
    """Hands the rounds of all locations to the rule's kernel."""

    name = "compiled"

    def __init__(self, rule: Rule, names: Sequence[str]) -> None:
        self._rule, self._names = deepcopy(rule), names

    def clear(self, queue: Queue, now: float, label: Callable[[], Labels]) -> Outcome:
        """As `BookEngine.clear`."""
        locate = _among(self._names)
        return run_kernel(self._rule, queue.rounds, lambda: label()[0], now, locate), None

    def rules(self) -> Rules:
        """As `BookEngine.rules`."""
        return self._hooks

    @cached_property
    def _hooks(self) -> Rules:
        """A kernel has no state, so one copy serves for every step."""
        try:
            return CompiledRules(self._rule, len(self._names), lasting=True)
        except UnsupportedError:
            return [self._rule] * len(self._names)


class HookEngine:
    """Runs the rule's own hooks, compiled. Raises `NeedsBookError` for a step that they give up."""

    name = "compiled"

    def __init__(self, start: Snapshot, now: float, rng: np.random.Generator, seed: int) -> None:
        self.arrays = CompiledBooks(start.rules[0], len(start.sequences), rng, seed)
        self.arrays.resume(now, start.sequences)

    def clear(self, queue: Queue, now: float, label: Callable[[], Labels]) -> Outcome:
        """As `BookEngine.clear`."""
        return self.arrays.clear(queue.rounds, now, label)

    def rules(self) -> Rules:
        """As `BookEngine.rules`."""
        return self.arrays.rules.for_lasting_books()

    def real_books(self) -> list[OrderBook]:
        """Books that stand where these did after the last step that they cleared."""
        return [self.arrays.book(place) for place in range(len(self.arrays.rules.selves))]


class KeptAsksEngine:
    """A `HookEngine` on books that last, for asks that keep their place from step to step."""

    name = "compiled"

    def __init__(self, start: Snapshot, now: float, rng: np.random.Generator, seed: int) -> None:
        self.arrays = ArrayBooks(start.rules[0], len(start.sequences), rng, seed)
        self.arrays.resume(start.orders, start.sequences)
        self._now, self._gave_up = now, False

    def clear(self, queue: Queue, now: float, label: Callable[[], Labels]) -> Outcome:
        """As `BookEngine.clear`."""
        if not self.arrays.rules.can_run():
            raise NeedsBookError
        requests, homes = queue.as_requests(label(), now), len(queue.city.homes.ask)
        standing = self.arrays.begin(np.diff(queue.rounds.starts), queue.city.places.dwellings)
        was, slot = np.empty(homes), np.empty(homes, np.int64)
        (kept,) = (requests["action"] == REST).nonzero()
        was[standing["position"]] = standing["price"]
        requests["action"][kept], requests["was"][kept] = AMEND, was[requests["position"][kept]]
        requests["time"], self._gave_up = now, True
        bid, sold, price, seller_price, aggressor = columns(self.arrays.send_all(requests))
        self._now, self._gave_up = now, False
        self.arrays.check()
        (asks,) = (~queue.rounds.is_bid).nonzero()
        slot[queue.trader[asks]] = asks
        return Fills(bid, slot[sold], price, seller_price), aggressor

    def rules(self) -> Rules:
        """As `BookEngine.rules`."""
        return deepcopy(self.arrays.rules)

    def real_books(self) -> list[OrderBook]:
        """As `HookEngine.real_books`."""
        return list(self.arrays.real(self._now, gave_up=self._gave_up).books.values())


Engine = BookEngine | KernelEngine | HookEngine | KeptAsksEngine


def _among(names: Sequence[str]) -> Locate:
    return lambda error, place: located(error, names[place])
