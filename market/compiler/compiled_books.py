"""Many books as arrays, matched by a rule's compiled hooks and checked against the real book."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from market.book import OrderBook
from market.compiler import layout
from market.compiler.compiled_rules import CompiledRules, NeedsBookError, Sample, headers_for
from market.compiler.layout import ORDER, TRADE
from market.numerics.arrays import Ints, Records
from market.numerics.streams import ONE_STREAM, RoundStreams
from market.rounds import Fills, Rounds
from market.rule import Rule
from market.unit_rounds import AGGRESSOR, Labels, run_round, units_of


class CompiledBooks:
    """`count` books, each with a copy of the rule, that share `rng`.

    A batch has a round of single units for each, which is cleared from empty, as by `run_round`.
    `seed` picks the rounds that are checked. Raises `UnsupportedError` for a rule that does not
    compile.
    """

    def __init__(self, rule: Rule, count: int, rng: np.random.Generator, seed: int = 0) -> None:
        self._rng, self._sample = rng, Sample(seed)
        self._now, self.rules = 0.0, CompiledRules(rule, count)
        self._header, self._orders, self._tape = headers_for(1, rng), *_room_for(0)
        self.restart(count)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _header=headers_for(1, state["_rng"]))

    def restart(self, count: int) -> None:
        """Begin again, with `count` empty books and fresh copies of the rule."""
        self.rules.restart(count)
        self._sequences = np.zeros(count, np.int64)

    def resume(self, now: float, sequences: Ints) -> None:
        """Take up where other books left off. `sequences` holds the last that each one gave."""
        self._now, self._sequences = now, sequences

    def book(self, number: int) -> OrderBook:
        """A real book that stands where this one does: its rule's state, and its clock."""
        book = OrderBook(self.rules[number], seed=self._rng)
        book.resume(self._now, int(self._sequences[number]), ())
        return book

    def clear(
        self,
        rounds: Rounds,
        now: float,
        label: Callable[[], Labels],
        streams: RoundStreams = ONE_STREAM,
    ) -> tuple[Fills, Ints]:
        """The trades, and the aggressor of each as `AGGRESSOR` codes it.

        `label` is called only if it is needed; ids are distinct, from 0 to below 2**53. Raises
        `NeedsBookError`, or `RuleError` if a round that is checked goes otherwise on the book.
        """
        rules = self.rules
        rules.must_run()
        checked = self._sample.takes_next(rules)
        if len(rounds.limit) > len(self._orders):
            self._orders, self._tape = _room_for(2 * len(rounds.limit))
        slot, first_ask = layout.lay_out(*rounds, self._orders)
        if rules.program.reads_labels:
            ids, groups, entered = label()
            entered = np.full(len(ids), now) if entered is None else entered
            layout.label(rounds.starts, ids, groups, entered, self._sequences, self._orders, slot)
        self._header["now"], self._header["tape"] = now, self._tape.ctypes.data
        books = self._header.ctypes.data, self._orders.ctypes.data, slot, rounds.starts, first_ask
        if rules.states.dtype.names != ("head",):
            rules.make_room(np.diff(rounds.starts).max(initial=0).item())
        run = partial(rules.entry, *books, rules.states["head"], *streams)
        states, chance = rules.states.copy(), self._chance()
        try:
            if checked and len(rounds.limit):
                self._run_and_check(run, rounds, label(), now, streams)
            else:
                _attempt(run, 0, len(states))
        except NeedsBookError:
            rules.states = states
            self._rewind(chance)
            raise

        self._now, self._sequences = now, self._sequences + rounds.starts[1:] - rounds.starts[:-1]
        bid, ask, price, seller_price, aggressor = layout.columns(self._trades())
        return Fills(bid, ask, price, seller_price), aggressor

    def _run_and_check(
        self,
        run: Callable[[int, int], None],
        rounds: Rounds,
        labels: Labels,
        now: float,
        streams: RoundStreams,
    ) -> None:
        """The round is that of a bid at random, as one with no bid has little to show."""
        (bids,) = rounds.is_bid.nonzero()
        order = bids[self._sample.randrange(len(bids))] if len(bids) else 0
        number = int(np.searchsorted(rounds.starts, order, "right")) - 1
        _attempt(run, 0, number)
        streams.begin(number)
        book, before, made = self.book(number), self._chance(), len(self._trades())
        _attempt(run, number, number + 1)
        ours = [
            (labels.ids[bid], labels.ids[ask], *terms)
            for bid, ask, *terms in self._trades()[made:].tolist()
        ]
        after = self._chance()
        self._rewind(before)
        part = slice(*rounds.starts[number : number + 2].tolist())
        try:
            book.advance(now)
            units = units_of(rounds, labels, part)
            trades = run_round(book, units, 0, part.stop - part.start, False)
        except Exception as error:
            raise NeedsBookError from error
        theirs = [
            (t.bid_id, t.ask_id, t.price, t.seller_price, AGGRESSOR[t.aggressor]) for t in trades
        ]
        agreed = (ours, repr(after)) == (theirs, repr(self._chance()))
        self.rules.confirm(number, book, agreed=agreed)
        _attempt(run, number + 1, len(self._sequences))

    def _trades(self) -> Records:
        written = self._header["tape"].item() - self._tape.ctypes.data
        return self._tape[: written // TRADE.itemsize]

    def _chance(self) -> Any:
        return self._rng.bit_generator.state if self.rules.program.draws else None

    def _rewind(self, chance: Any) -> None:
        if chance is not None:
            self._rng.bit_generator.state = chance


def _room_for(orders: int) -> tuple[Records, Records]:
    return np.zeros(orders, ORDER), np.empty(orders // 2, TRADE)


def _attempt(run: Callable[[int, int], None], first: int, end: int) -> None:
    try:
        run(first, end)
    except Exception as error:
        raise NeedsBookError from error
