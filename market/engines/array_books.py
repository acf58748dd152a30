"""Books of arrays, matched by a rule's compiled hooks and checked against real books."""

from typing import Any, NamedTuple

import numpy as np

from market.book import OrderBook
from market.compiler.compiled_rules import CompiledRules, NeedsBookError, Sample
from market.compiler.layout import ORDER, REQUEST
from market.engines.arrays import Arrays, empty_books, renumber_bids, restore, send, standing_orders
from market.engines.requests import Snapshot, carry_out, one_by_one
from market.numerics.arrays import Ints, Records, Words, in_one_piece
from market.numerics.compiling import compiled_in_place
from market.numerics.streams import Chance, state_of
from market.rule import Rule
from market.unit_rounds import AGGRESSOR

_IN_USE = np.dtype([("requests", "i8"), ("trades", "i8")])
_LONG_LOG = 15_000


class RequestLog(NamedTuple):
    """The requests since the last snapshot. From the two, real books can take over."""

    requests: Records
    trades: Ints
    """How many each request gave."""
    states: Words
    """The rule's generator before each request. The rows are empty unless the check needs them."""
    state: Words
    """That generator now."""
    in_use: Records
    """One record: how many requests were carried out, and how many trades are on the tape."""


def send_logged(books: Arrays, log: RequestLog) -> int:
    """For compiled loops: `send` the request that was written at the end of the log."""
    in_use = log.in_use[0]
    row = in_use["requests"]
    for word in range(log.states.shape[1]):
        log.states[row, word] = log.state[word]
    trades = send(books, log.requests[row]["book"], log.requests, row, in_use["trades"])
    log.trades[row] = trades
    if trades >= 0:
        in_use["requests"] += 1
        in_use["trades"] += trades
    return trades


@compiled_in_place
def _send_logged(books: Arrays, log: RequestLog, count: int) -> bool:
    while count and send_logged(books, log) >= 0:
        count -= 1
    return not count


class ArrayBooks:
    """`count` books with a copy of the rule each, which last from request to request.

    `seed` picks what is checked. Raises `UnsupportedError` if the rule does not compile.
    """

    start: Snapshot
    """How the books stood when the log began."""
    _is_checked: bool

    def __init__(self, rule: Rule, count: int, rng: np.random.Generator, seed: int) -> None:
        self.rules = CompiledRules(rule, count, books_last=True)
        self.rules.must_run()
        self._chance = Chance(rng)
        self._sample = Sample(seed)
        self._room_for_bids = np.zeros(count, np.int64)
        self._room_for_asks = np.zeros(count, np.int64)
        self.log = self._empty_log(0, 0)
        self.resume(np.empty(0, REQUEST), np.zeros(count, np.int64))

    def resume(self, standing: Records, sequences: Ints) -> None:
        """Take up where other books left off, with their asks and their last sequences."""
        self._room_for_asks = np.bincount(standing["book"], minlength=len(sequences))
        self._start_from(Snapshot(self.rules.copy(), standing, sequences), lay_out=True)

    def begin(self, bids: Ints, asks: Ints) -> None:
        """Begin a batch, with room in each book for so many more bids, and so many asks in all.

        The log starts again only now and then, for that takes time.
        """
        headers = self.arrays.headers
        bids = bids + (headers["bids_end"] - headers["top_bid"]) // ORDER.itemsize
        grows = bool((bids > self._room_for_bids).any() or (asks > self._room_for_asks).any())
        if grows:
            self._room_for_bids = np.maximum(self._room_for_bids, 3 * bids + 80)
            self._room_for_asks = np.maximum(self._room_for_asks, asks + 40)
        is_checked = self._sample.takes_next(self.rules)
        if grows or is_checked or self._logged > _LONG_LOG:
            self._start_from(self.snapshot(), lay_out=grows, is_checked=is_checked)
        self.log.in_use["trades"] = 0

    def restart(self) -> Snapshot:
        """Start the log again, unless it has just begun. Gives how the books stand."""
        if self._logged:
            self._start_from(self.snapshot(), lay_out=False)
        return self.start

    def make_room(self, more: int) -> None:
        """See that the log can take so many more requests."""
        old = self.log
        logged = self._logged
        if logged + more > len(old.requests):
            self.log = self._empty_log(_LONG_LOG + 2 * (logged + more), old.states.shape[1])
            self.log.in_use[:] = old.in_use
            self.log.requests[:logged] = old.requests[:logged]
            self.log.trades[:logged] = old.trades[:logged]
            self.log.states[:logged] = old.states[:logged]

    def send_all(self, requests: Records) -> Records:
        """Carry out some requests, and give their trades.

        If the hooks give up it raises `NeedsBookError`, and none of them counts as carried out.
        """
        self.rules.must_run()
        self.make_room(len(requests))
        before = self.log.in_use.copy()
        in_one_piece(self.log.requests)[self._logged :][: len(requests)] = in_one_piece(requests)
        if not _send_logged(self.arrays, self.log, len(requests)):
            self.log.in_use[:] = before
            raise NeedsBookError
        return self.arrays.tape[before["trades"].item() : self.log.in_use["trades"].item()]

    def requests(self) -> Records:
        """What was sent since the log began."""
        return self.log.requests[: self._logged].copy()

    def snapshot(self) -> Snapshot:
        """A copy of the books as they stand."""
        sequences = self.arrays.headers["sequence"].copy()
        return Snapshot(self.rules.copy(), standing_orders(self.arrays), sequences)

    def renumber(self, bid_ids: Ints) -> None:
        """Give each bid, as its position, its place among the rising `bid_ids`."""
        renumber_bids(self.arrays, bid_ids)

    def change_rule(self, rule: Rule) -> None:
        """Give every book a fresh copy of another rule. Raises `UnsupportedError`."""
        self.rules = CompiledRules(rule, len(self.start.sequences), books_last=True)
        self._start_from(self.snapshot(), lay_out=True)

    def go_back_to_start(self) -> None:
        """Put the rules and their generator back to where they stood when the log began."""
        assert isinstance(self.start.rules, CompiledRules)
        self.rules = self.start.rules
        self._chance.state[:] = self._first_state

    def real_books(self, now: float) -> list[OrderBook]:
        """Real books that stand where these did after the last request that they carried out."""
        if self.arrays.headers["failed"].any():
            # Hooks that gave up may have left their work half done, so all is done again.
            self.go_back_to_start()
            start = self.start
            done = one_by_one(self.requests())
        else:
            start = self.snapshot()
            done = []
        books = [start.book(number, self._chance.rng) for number in range(len(start.sequences))]
        for request in done:
            carry_out(books[request.book], request)
        for book in books:
            book.advance(max(now, book.now))
        return books

    def check(self) -> None:
        """If the sample says so, carry out one book's requests again on a real book.

        Raises `RuleError` if that makes other trades or other draws.
        """
        if not (self._is_checked and self._logged and self.rules.can_run()):
            return
        self._is_checked = False
        log = self.log
        sent_to = log.requests["book"][: self._logged]
        number = sent_to.item(self._sample.randrange(self._logged))
        (rows,) = (sent_to == number).nonzero()
        requests = log.requests.take(rows)
        standing = self.start.orders.compress(self.start.orders["book"] == number)
        position = {
            id: position
            for orders in (standing, requests)
            for id, position in orders[["id", "position"]].tolist()
        }
        rng = np.random.Generator(np.random.SFC64(0))
        state = state_of(rng)[: log.states.shape[1]]
        book = self.start._replace(orders=standing).book(number, rng)
        trades = []
        drew_the_same = True
        for row, request in zip(rows.tolist(), one_by_one(requests), strict=True):
            if len(state):
                state[:] = log.states[row]
            trades += carry_out(book, request)
            if len(state):
                after = log.states[row + 1] if row + 1 < self._logged else log.state
                drew_the_same &= bool((state == after).all())
        real = [
            (
                position[t.bid_id],
                position[t.ask_id],
                t.price,
                t.seller_price,
                AGGRESSOR[t.aggressor],
            )
            for t in trades
        ]
        is_own = sent_to.repeat(log.trades[: self._logged]) == number
        compiled = self.arrays.tape[: len(is_own)].compress(is_own).tolist()
        self.rules.confirm(number, book, agreed=drew_the_same and compiled == real)

    def __getstate__(self) -> dict[str, Any]:
        """The arrays hold addresses, so a copy lays its own out."""
        return vars(self) | {"arrays": self.snapshot(), "log": self.requests()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _is_checked=False)
        self._lay_out(state["arrays"])
        self.log = self._empty_log(len(state["log"]), 0)
        self.log.requests[:] = state["log"]
        self.log.in_use["requests"] = len(state["log"])

    @property
    def _logged(self) -> int:
        count: int = self.log.in_use["requests"].item()
        return count

    def _start_from(self, start: Snapshot, *, lay_out: bool, is_checked: bool = False) -> None:
        # An ask may be amended, and a dwelling sold and listed again, within a step.
        most_orders = 2 * int((self._room_for_bids + self._room_for_asks).max(initial=0))
        if self.rules.make_room(most_orders) or lay_out:
            self._lay_out(start)
        self.start = start
        self._first_state = self._chance.state.copy()
        self._is_checked = is_checked
        words = len(self._first_state) * (self._is_checked and self.rules.program.draws)
        states = np.empty((len(self.log.requests), words), np.uint64)
        self.log = self.log._replace(states=states, in_use=np.zeros(1, _IN_USE))

    def _lay_out(self, snapshot: Snapshot) -> None:
        rng = self._chance.rng
        self.arrays = empty_books(self.rules, rng, self._room_for_bids, self._room_for_asks)
        restore(self.arrays, snapshot.orders, snapshot.sequences)

    def _empty_log(self, size: int, words: int) -> RequestLog:
        return RequestLog(
            requests=np.empty(size, REQUEST),
            trades=np.empty(size, np.int64),
            states=np.empty((size, words), np.uint64),
            state=self._chance.state,
            in_use=np.zeros(1, _IN_USE),
        )
