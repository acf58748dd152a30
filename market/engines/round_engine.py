"""Clearing a round in each of many books, by the fastest compiled form that the rule has."""

from collections.abc import Callable
from copy import deepcopy
from functools import cached_property

import numpy as np

from market.compiler import CompiledBooks, NeedsBookError, UnsupportedError
from market.compiler.compiled_rules import CompiledRules
from market.compiler.layout import AMEND, CANCEL, REQUEST, REST, columns
from market.engines.array_books import ArrayBooks
from market.engines.queue import Queue
from market.engines.requests import Rules, Snapshot
from market.fill_audit import Locate, run_kernel
from market.numerics.arrays import Flags, Floats, Ints, Records
from market.numerics.compiling import compiled, compiled_in_place, unsigned
from market.rounds import Fills
from market.rule import Rule
from market.unit_rounds import Labels

Label = Callable[[], Labels]
"""Gives the orders' labels. Few rules read them, so it is called only if they are needed."""


class RoundEngine:
    """`books` books with a copy of the rule each, which start empty.

    Bids leave after their round. So do asks, unless `keep_asks`: then an ask stays for as long as
    each queue has it at its front. Raises `NeedsBookError` or `UnsupportedError` if only real books
    can run the rule.
    """

    def __init__(
        self,
        rule: Rule,
        books: int,
        keep_asks: bool,
        rng: np.random.Generator,
        seed: int,
        locate: Locate,
    ) -> None:
        self._keep_asks = keep_asks
        self._rng = rng
        self._seed = seed
        self._locate = locate
        self.now = 0.0
        """The time of the last round."""
        self._numbering = _Numbering(books)
        self.change_rule(rule, np.empty(0, REQUEST))

    def change_rule(self, rule: Rule, kept: Records) -> None:
        """Give every book a fresh copy of another rule. `kept` is as for `snapshot`."""
        start = self._numbering.snapshot([rule] * len(self._numbering.last), kept)
        self._matcher: _Kernel | _Hooks | _HooksWithKeptAsks
        if rule.has_kernel:
            self._matcher = _Kernel(start, self._locate)
        elif self._keep_asks:
            self._matcher = _HooksWithKeptAsks(start, self._rng, self._seed)
        else:
            self._matcher = _Hooks(start, self.now, self._rng, self._seed)

    def clear(self, queue: Queue, now: float, label: Label) -> Fills:
        """The round's trades. After `NeedsBookError`, all is as it was before the round."""
        fills = self._matcher.clear(queue, now, label)
        self._numbering.add(queue, self._keep_asks)
        self.now = now
        return fills

    def aggressors(self, fills: Fills) -> Ints:
        """For the trades of the last round, as `AGGRESSOR` codes them."""
        if not isinstance(self._matcher, _Kernel):
            return self._matcher.aggressors
        came_later: Ints = np.sign(fills.bid - fills.ask)
        return came_later * (not self._matcher.rules[0].sealed)

    def rules_for_trials(self) -> Rules:
        """A copy of each book's rule as it stands, in the form that `try_limits` runs fastest."""
        return self._matcher.rules_for_trials()

    def snapshot(self, kept: Records) -> Snapshot:
        """The books as they stand. `kept` has a `REST` request for each ask that is to stay, with
        its trader's number as its position. It is given its limit and its sequence here."""
        return self._numbering.snapshot(self._matcher.rules, kept)


class _Kernel:
    """Hands all the rounds to the rule's own code for arrays."""

    def __init__(self, start: Snapshot, locate: Locate) -> None:
        self.rules = start.rules
        self._rule = deepcopy(start.rules[0])
        self._books = len(start.sequences)
        self._locate = locate

    def clear(self, queue: Queue, now: float, label: Label) -> Fills:
        return run_kernel(self._rule, queue.rounds, lambda: label().ids, now, self._locate)

    def rules_for_trials(self) -> Rules:
        return self._hooks

    @cached_property
    def _hooks(self) -> Rules:
        """A rule with a kernel has no state, so one copy serves for every round."""
        try:
            return CompiledRules(self._rule, self._books, books_last=True)
        except UnsupportedError:
            return self.rules


class _Hooks:
    """Runs the rule's own `on_order` and `on_clear`, compiled, on books that start out empty."""

    def __init__(self, start: Snapshot, now: float, rng: np.random.Generator, seed: int) -> None:
        self._books = CompiledBooks(start.rules[0], len(start.sequences), rng, seed)
        self._books.rules.must_run()
        self._books.resume(now, start.sequences)

    @property
    def rules(self) -> Rules:
        return self._books.rules

    def clear(self, queue: Queue, now: float, label: Label) -> Fills:
        fills, self.aggressors = self._books.clear(queue.rounds, now, label)
        return fills

    def rules_for_trials(self) -> Rules:
        return self._books.rules.for_books_that_last()


class _HooksWithKeptAsks:
    """The same on books that last, in which an ask keeps its place from round to round."""

    def __init__(self, start: Snapshot, rng: np.random.Generator, seed: int) -> None:
        self._books = ArrayBooks(start.rules[0], len(start.sequences), rng, seed)
        self._books.resume(start.orders, start.sequences)

    @property
    def rules(self) -> Rules:
        return self._books.rules

    def clear(self, queue: Queue, now: float, label: Label) -> Fills:
        orders = np.diff(queue.rounds.starts)
        self._books.begin(bids=orders, asks=orders)
        standing = self._books.restart().orders
        sellers = 1 + max(queue.trader.max(initial=0), standing["position"].max(initial=0))
        requests = queue.as_requests(label(), now)
        (kept,) = (requests["action"] == REST).nonzero()
        was = np.empty(sellers)
        was[standing["position"]] = standing["price"]
        requests["action"][kept] = AMEND
        requests["was"][kept] = was[requests["position"][kept]]
        if len(kept) < len(standing):
            requests = np.append(_cancelling(standing, requests["position"][kept], now), requests)
        try:
            trades = self._books.send_all(requests)
        except NeedsBookError:
            self._books.go_back_to_start()
            raise
        bid, seller, price, seller_price, self.aggressors = columns(trades)
        self._books.check()
        (asks,) = (~queue.rounds.is_bid).nonzero()
        place_in_queue = np.empty(sellers, np.int64)
        place_in_queue[queue.trader[asks]] = asks
        return Fills(bid, place_in_queue[seller], price, seller_price)

    def rules_for_trials(self) -> Rules:
        return self._books.rules.copy()


def _cancelling(standing: Records, kept: Ints, now: float) -> Records:
    """Requests that withdraw the standing asks whose sellers are not among the `kept`."""
    gone = standing[~np.isin(standing["position"], kept)]
    gone["action"] = CANCEL
    gone["was"] = gone["price"]
    gone["time"] = now
    return gone


class _Numbering:
    """The sequences that real books would have given. A kernel keeps no book, and gives none."""

    def __init__(self, books: int) -> None:
        self.last = np.zeros(books, np.int64)
        self._sequence = np.zeros(0, np.int64)
        """This and the next are by seller, and only for asks that are kept."""
        self._limit = np.zeros(0)

    def add(self, queue: Queue, keep_asks: bool) -> None:
        starts, is_bid, limit = queue.rounds
        if not keep_asks:
            _number_all(starts, self.last)
            return
        if (more := queue.trader.max(initial=0) + 1 - len(self._limit)) > 0:
            self._sequence = np.pad(self._sequence, (0, more))
            self._limit = np.pad(self._limit, (0, more))
        _number(
            starts, is_bid, limit, queue.kept, queue.trader, self.last, self._sequence, self._limit
        )

    def snapshot(self, rules: Rules, kept: Records) -> Snapshot:
        kept["price"] = self._limit[kept["position"]]
        kept["sequence"] = self._sequence[kept["position"]]
        return Snapshot(rules, kept[kept["sequence"].argsort()], self.last.copy())


@compiled_in_place
def _number_all(starts: Ints, last: Ints) -> None:
    for book in range(len(last)):
        last[book] += starts[book + 1] - starts[book]


@compiled
def _number(
    starts: Ints,
    is_bid: Flags,
    limit: Floats,
    kept: Ints,
    trader: Ints,
    last: Ints,
    sequence: Ints,
    was: Floats,
) -> None:
    """A book numbers each new order, and each kept ask whose limit is not what it `was`."""
    for book in range(len(kept)):
        given = last[book]
        first_new = unsigned(starts[book] + kept[book])
        for order in range(unsigned(starts[book]), unsigned(starts[book + 1])):
            who = unsigned(trader[order])
            if order >= first_new or limit[order] != was[who]:
                given += 1
                if not is_bid[order]:
                    sequence[who] = given
                    was[who] = limit[order]
        last[book] = given
