"""Books of arrays, matched by a rule's compiled hooks and checked against real books."""

from typing import Any, NamedTuple

import numpy as np

from market.compiler.compiled_rules import CompiledRules, NeedsBookError, Sample
from market.compiler.layout import ORDER, REQUEST, Records
from market.lasting.arrays import Arrays, empty_books, renumber_bids, restore, send, standing_orders
from market.lasting.real_books import Fill, RealBooks, Request, Snapshot
from market.numerics.arrays import Ints, Words
from market.numerics.compiling import compiled_in_place
from market.numerics.streams import Chance, state_of
from market.rule import Rule


class Log(NamedTuple):
    """The requests since the last snapshot. From the two, real books can take over."""

    requests: Records
    trades: Ints
    """How many each request gave."""
    states: Words
    """The rule's generator before each request. The rows are empty unless the check needs them."""
    state: Words
    """That generator now."""
    used: Ints
    """Two numbers: the requests that were carried out, and the lines of the tape."""


def send_logged(books: Arrays, log: Log) -> int:
    """For compiled loops: `send` the request that was written at the end of the log."""
    row = log.used[0]
    for word in range(log.states.shape[1]):
        log.states[row, word] = log.state[word]
    trades = log.trades[row] = send(
        books, log.requests[row]["book"], log.requests, row, log.used[1]
    )
    if trades >= 0:
        log.used[0], log.used[1] = row + 1, log.used[1] + trades
    return trades


@compiled_in_place
def _send_logged(books: Arrays, log: Log, count: int) -> bool:
    while count and send_logged(books, log) >= 0:
        count -= 1
    return not count


class ArrayBooks:
    """`count` books with a copy of the rule each. They do what `RealBooks` would.

    `seed` picks what is checked. Raises `UnsupportedError` if the rule does not compile.
    """

    name = "compiled"
    _checked: bool

    def __init__(self, rule: Rule, count: int, rng: np.random.Generator, seed: int) -> None:
        self.rules, self._chance = CompiledRules(rule, count, lasting=True), Chance(rng)
        if not self.rules.can_run():
            raise NeedsBookError
        self._sample, none = Sample(seed), np.zeros(count, np.int64)
        self._room, self.log = (none, none), self._empty_log(0, 0)
        self._start_from(Snapshot(self.rules.copy(), np.empty(0, REQUEST), none), anew=True)

    def send(self, request: Request) -> list[Fill]:
        """Carry out a request, and give its trades. Raises `NeedsBookError`."""
        fills: list[Fill] = self.send_all([request]).tolist()
        return fills

    def send_all(self, requests: Any) -> Records:
        """The same for several. If the hooks give up, none of them counts as carried out."""
        self.make_room(len(requests))
        row, line = self.log.used.tolist()
        self.log.requests[row : row + len(requests)] = requests
        if not _send_logged(self.arrays, self.log, len(requests)):
            self.log.used[:] = row, line
            raise NeedsBookError
        return self.arrays.tape[line : self.log.used.item(1)]

    def resume(self, standing: Records, sequences: Ints) -> None:
        """Take up where other books left off, with their orders and their last sequences."""
        asks = np.bincount(standing["book"], minlength=len(sequences))
        self._room = self._room[0], asks
        self._start_from(Snapshot(self.rules.copy(), standing, sequences), anew=True)

    def make_room(self, more: int) -> None:
        """See that the log can take so many more requests."""
        old, used = self.log, self.log.used.item(0)
        if used + more > len(old.requests):
            self.log = self._empty_log(2 * (used + more), old.states.shape[1])
            for column, values in zip(self.log[:3], old[:3], strict=True):
                column[:used] = values[:used]
            self.log.used[:] = old.used

    def requests(self) -> Records:
        """What was sent since `begin`."""
        return self.log.requests[: self.log.used.item(0)].copy()

    def snapshot(self) -> Snapshot:
        """A copy of the books as they stand."""
        sequences = self.arrays.headers["sequence"].copy()
        return Snapshot(self.rules.copy(), standing_orders(self.arrays), sequences)

    def renumber(self, bid_ids: Ints) -> None:
        """Give each bid, as its position, its place among the rising `bid_ids`."""
        renumber_bids(self.arrays, bid_ids)

    def begin(self, bids: Ints, asks: Ints) -> Records:
        """Start the log again, with room in each book for so many more bids, and asks in all.

        Gives the orders that stand in the books.
        """
        headers = self.arrays.headers
        bids = bids + (headers["bids_end"] - headers["top_bid"]) // ORDER.itemsize
        if grows := bool((bids > self._room[0]).any() or (asks > self._room[1]).any()):
            self._room = np.maximum(self._room[0], 2 * bids + 24), asks
        self._start_from(self.snapshot(), anew=grows)
        return self._start.orders

    def change_rule(self, rule: Rule) -> None:
        """Give every book a fresh copy of another rule. Raises `UnsupportedError`."""
        self.rules = CompiledRules(rule, len(self.rules.selves), lasting=True)
        self._start_from(self.snapshot(), anew=True)

    def real(self, now: float, *, gave_up: bool) -> RealBooks:
        """Real books that stand where these do. If the hooks `gave_up`, before that request."""
        start, done = self._start if gave_up else self.snapshot(), self.requests().tolist()
        books = {n: start.book(n, self._chance.rng) for n in range(len(start.sequences))}
        real = RealBooks(books, start.orders.tolist(), () if gave_up else done)
        if gave_up:  # The hooks may have left their work half done, so the step is made again.
            self._chance.state[:] = self._first_state
            for request in done:
                real.send(request)
        for book in books.values():
            book.advance(max(now, book.now))  # A compiled stretch runs ahead of SimPy's clock.
        return real

    def check(self) -> None:
        """If the sample says so, carry out one book's requests again on a real book.

        Raises `RuleError` if that does otherwise.
        """
        (count, lines), log, start = self.log.used.tolist(), self.log, self._start
        if not (self._checked and count and self.rules.can_run()):
            return
        self._checked, books = False, log.requests["book"][:count]
        number = books.item(self._sample.randrange(count))
        rng, states = np.random.Generator(np.random.SFC64(0)), log.states[: count + 1].copy()
        book, state = start.book(number, rng), state_of(rng)[: states.shape[1]]
        real = RealBooks({number: book}, start.orders_in(number))
        (rows,), theirs, drawn = (books == number).nonzero(), [], []
        for row, request in zip(rows.tolist(), log.requests.take(rows).tolist(), strict=True):
            state[:] = states[row]
            theirs += real.send(request)
            drawn.append(state.tolist())
        ours = (
            self.arrays.tape[:lines].compress(books.repeat(log.trades[:count]) == number).tolist()
        )
        after = np.vstack((states[1:count], log.state[: len(state)]))[rows].tolist()
        self.rules.confirm(number, book, agreed=(ours, after) == (theirs, drawn))

    def __getstate__(self) -> dict[str, Any]:
        """The arrays hold addresses, so a copy lays its own out."""
        return vars(self) | {"arrays": self.snapshot()[1:], "log": self.requests()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _checked=False)
        self.arrays = empty_books(self.rules, self._chance.rng, *self._room)
        restore(self.arrays, *state["arrays"])
        self.log = self._empty_log(done := len(state["log"]), 0)
        self.log.requests[:], self.log.used[0] = state["log"], done

    def _start_from(self, start: Snapshot, *, anew: bool) -> None:
        # An ask may be amended, and a dwelling sold and listed again, within a step.
        if self.rules.make_room(2 * int(np.add(*self._room).max(initial=0))) or anew:
            self.arrays = empty_books(self.rules, self._chance.rng, *self._room)
            restore(self.arrays, start.orders, start.sequences)
        self._start, self._first_state = start, self._chance.state.copy()
        self._checked = self._sample.takes_next()
        words = len(self._first_state) * (self._checked and self.rules.program.draws)
        states = np.empty((len(self.log.requests), words), np.uint64)
        self.log = self.log._replace(states=states, used=np.zeros(2, np.int64))

    def _empty_log(self, size: int, words: int) -> Log:
        rows = np.empty(size, REQUEST), np.empty(size, np.int64), np.empty((size, words), np.uint64)
        return Log(*rows, self._chance.state, np.zeros(2, np.int64))
