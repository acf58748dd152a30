"""The rows of a replay's three tables, made as the flow goes by."""

from collections.abc import Iterator, Sequence
from typing import Any

from market import OrderEvent, Trade
from market.flow import Step
from market.measures import Round
from market.measures.gathering import GatheredRound, RoundGatherer, measure_gathered
from scenarios.readers.order_flow import Flow
from scenarios.replays.player import Player

Rows = list[tuple[Any, ...]]
_EXPIRED = OrderEvent._fields.index("expired")
# Rounds are measured together, which is quicker, until they hold this many prices and trades.
_MEASURED_AT_ONCE = 50_000


class ReplayTables:
    """Observes a player. `shown` is the last round that had a trade, or else any order."""

    def __init__(self, flow: Flow, player: Player) -> None:
        self._book, self._terms, self._tally = player.book, flow.terms, RoundGatherer(player.book)
        self.shown, self.title = Round([], [], [], None), player.book.rule.name
        self.rounds = self._load = 0
        self._trades: Rows = []
        self._events: Rows = []
        self._measures: Rows = []
        self._unmeasured: list[tuple[int, float, GatheredRound]] = []
        self.headers = {
            "trades": ["round", *Trade._fields],
            "events": [*(name for name in OrderEvent._fields if name != "expired"), *flow.terms],
            "measures": ["round", "time", *measure_gathered([])],
        }
        player.book.watch(self._events.append)
        player.observers.append(self._note)

    def drain(self) -> Iterator[tuple[str, list[Sequence[Any]]]]:
        """The columns of each table that has rows since the last call."""
        self._measure()
        for name, rows in zip(
            self.headers, (self._trades, self._events, self._measures), strict=True
        ):
            if not rows:
                continue
            columns: list[Sequence[Any]] = [*zip(*rows, strict=True)]
            if rows is self._events:
                del columns[_EXPIRED]
                columns += ([getattr(each, term) or None for each in rows] for term in self._terms)
            rows.clear()
            yield name, columns

    def _note(self, step: Step, trades: Sequence[Trade]) -> None:
        for trade in trades:
            self._trades.append((self.rounds + 1, *trade))
        if not (tallied := self._tally.note(step, trades)):
            return
        self.rounds += 1
        round = tallied.round
        if round.trades or (not self.shown.trades and len(self._book)):
            self.shown, self.title = round, f"{self._book.rule.name}, round {self.rounds}"
        self._unmeasured.append((self.rounds, step[1], tallied))
        self._load += len(round.bids) + len(round.asks) + len(round.trades)
        if self._load > _MEASURED_AT_ONCE:
            self._measure()

    def _measure(self) -> None:
        if self._unmeasured:
            numbers, times, rounds = zip(*self._unmeasured, strict=True)
            columns = (values.tolist() for values in measure_gathered(rounds).values())
            self._measures += zip(numbers, times, *columns, strict=True)
            self._unmeasured, self._load = [], 0
