"""Many books as arrays, matched by a rule's compiled hooks and checked against the real book."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from market.book import OrderBook
from market.compiler import layout
from market.compiler.compiled_rules import CompiledRules, NeedsBookError, Sample, headers_for
from market.compiler.kept_asks import KeptAsks
from market.compiler.layout import ORDER, TRADE, Records
from market.numerics.arrays import Ints
from market.numerics.streams import ONE_STREAM, RoundStreams
from market.rounds import Fills, Rounds
from market.rule import Rule
from market.unit_rounds import AGGRESSOR, Labels, run_round, units_of


class CompiledBooks:
    """`count` books, each with a copy of the rule, that share `rng`.

    A batch has a round of single units for each, which is cleared just as by `run_round`. `seed`
    picks the rounds that are checked. Raises `UnsupportedError` if the rule does not compile.
    """

    def __init__(
        self,
        rule: Rule,
        count: int,
        rng: np.random.Generator,
        *,
        keep_asks: bool = False,
        seed: int = 0,
    ) -> None:
        self._rng, self._keep_asks, self._sample = rng, keep_asks, Sample(seed)
        self._now, self.rules = 0.0, CompiledRules(rule, count)
        self._header, self._orders, self._tape = headers_for(1, rng), *_room_for(0)
        self.restart(count)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _header=headers_for(1, state["_rng"]))

    def restart(self, count: int) -> None:
        """Begin again, with `count` empty books and fresh copies of the rule."""
        self.rules.restart(count)
        self._kept = KeptAsks()
        self._sequences, self._none_standing = np.zeros((2, count), np.int64)

    def resume(self, now: float, sequences: Ints, kept: KeptAsks) -> None:
        """Take up where other books left off. `sequences` holds the last that each one gave."""
        self._now, self._sequences, self._kept = now, sequences, kept

    def change_rule(self, rule: Rule) -> None:
        """Give every book a fresh copy of another rule."""
        self.rules = CompiledRules(rule, len(self._sequences))

    def book(self, number: int) -> OrderBook:
        """A real book that stands where this one does: its rule's state, its clock, its asks."""
        book = OrderBook(self.rules[number], seed=self._rng)
        book.resume(self._now, int(self._sequences[number]), self._kept.in_book(number))
        return book

    def clear(
        self,
        rounds: Rounds,
        now: float,
        label: Callable[[], Labels],
        streams: RoundStreams = ONE_STREAM,
    ) -> tuple[Fills, Ints]:
        """The trades, and the aggressor of each as `AGGRESSOR` codes it.

        `label` is called only if it is needed; ids are distinct, from 0 to below 2**53. With
        `keep_asks`, a round starts with the asks that its book holds. Raises `NeedsBookError`, or
        `RuleError` if the round that is checked comes out otherwise on the book.
        """
        rules = self.rules
        if not rules.can_run():
            raise NeedsBookError
        checked = self._sample.takes_next()
        queued, standing = rounds, self._none_standing
        if labelled := rules.program.reads_labels or self._keep_asks:
            ids, groups = label()
        if self._keep_asks:
            arrivals = self._kept.put_in_front(rounds, ids)
            queued, origin, standing, _ = arrivals
            ids, groups = ids[origin], groups[origin]
        if len(queued.limit) > len(self._orders):
            self._orders, self._tape = _room_for(2 * len(queued.limit))
        slot, first_ask = layout.lay_out(*queued, self._orders)
        sequences = self._sequences - standing
        if labelled:
            layout.label(queued.starts, ids, groups, sequences, now, self._orders, slot)
        if self._keep_asks:
            self._kept.restore(arrivals, self._orders, slot)

        self._header["now"], self._header["tape"] = now, self._tape.ctypes.data
        books = self._header.ctypes.data, self._orders.ctypes.data, slot, queued.starts, standing
        if rules.selves.dtype.names != ("head",):
            rules.make_room(np.diff(queued.starts).max(initial=0).item())
        run = partial(
            rules.entry, *books, first_ask, rules.selves["head"], self._keep_asks, *streams
        )
        selves, chance = rules.selves.copy(), self._chance()
        try:
            if checked and len(rounds.limit):
                labels = label()
                queued_ids = ids if labelled else labels[0]
                self._run_and_check(run, rounds, labels, queued_ids, now, streams)
            else:
                _attempt(run, 0, len(selves))
        except NeedsBookError:
            rules.selves = selves
            self._rewind(chance)
            raise

        self._now, self._sequences = now, sequences + queued.starts[1:] - queued.starts[:-1]
        bid, ask, price, seller_price, aggressor = layout.columns(self._trades())
        if self._keep_asks:
            self._kept.keep(queued, self._orders, slot)
            bid, ask = origin[bid], origin[ask]
        return Fills(bid, ask, price, seller_price), aggressor

    def _run_and_check(
        self,
        run: Callable[[int, int], None],
        rounds: Rounds,
        labels: Labels,
        queued_ids: Ints,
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
            (queued_ids[bid], queued_ids[ask], *terms)
            for bid, ask, *terms in self._trades()[made:].tolist()
        ]
        after = self._chance()
        self._rewind(before)
        part = slice(*rounds.starts[number : number + 2].tolist())
        try:
            book.advance(now)
            kept, units = len(book), units_of(rounds, labels, part)
            trades = run_round(book, units, kept, part.stop - part.start - kept, self._keep_asks)
        except Exception as error:
            raise NeedsBookError from error
        theirs = [
            (t.bid_id, t.ask_id, t.price, t.seller_price, AGGRESSOR[t.aggressor]) for t in trades
        ]
        self.rules.confirm(
            number, book, agreed=(ours, repr(after)) == (theirs, repr(self._chance()))
        )
        _attempt(run, number + 1, len(self._sequences))

    def _trades(self) -> Records:
        return self._tape[
            : (self._header["tape"].item() - self._tape.ctypes.data) // TRADE.itemsize
        ]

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
