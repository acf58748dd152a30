"""LOBSTER's messages as requests to a book: the same requests, whatever the rule.

The record has gaps. It starts with a book that is full already, and is silent about prices beyond
its depth. Requests are added to fill them, and `account` counts each kind.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import count
from math import inf
from pathlib import Path

from market.flow import INFERRED, NO_TERMS, Step
from market.orders import BUY, SELL
from scenarios.common.input_error import InputError
from scenarios.readers.lobster_files import (
    CROSS,
    DELETED,
    EXECUTED,
    HALT,
    HIDDEN,
    NEW,
    PER_DOLLAR,
    Message,
    Snapshot,
    read_snapshots,
)
from scenarios.readers.recorded_book import UNSEEN, RecordedSide

# Two actions that ask nothing of the book, and say what the exchange's did.
EXECUTION = "execution"
"""The step before it traded this quantity, at this price, with a resting order on this side."""
SNAPSHOT = "snapshot"
"""In place of an id, it has the book's best levels."""
# Two that `scenarios.replays.halts` acts on.
HALTED, RESUMED = "halted", "resumed"

_COUNTED = """messages executions hidden_executions hidden_shares crosses cross_shares halts
    unplaced_cancels unplaced_executions out_of_turn off_the_best dropped_orders corrected_levels
    snapshots halted_snapshots unannounced_resumptions"""


class LobsterFlow:
    def __init__(self, source: str, book_file: Path | None) -> None:
        self.account = Counter(dict.fromkeys(_COUNTED.split(), 0))
        self._source, self._book_file = source, book_file
        self._snapshots = read_snapshots(book_file) if book_file else None
        self._sides = {1: RecordedSide(BUY), -1: RecordedSide(SELL)}
        # By direction, the worst merit that the last snapshot showed.
        self._edges = {1: inf, -1: inf}
        self._unseen = (f"{UNSEEN}{number}" for number in count(1))
        self._steps: list[Step] = []
        self._row, self._time = 0, 0.0
        self._is_halted = False

    def batches(self, parts: Iterator[list[Message]]) -> Iterator[list[Step]]:
        """The requests for each part of the messages. One order's executions stay together."""
        held: list[Message] = []
        for part in parts:
            messages, end = held + part, len(held) + len(part)
            while end and messages[end - 1][2] in (EXECUTED, HIDDEN):  # The sweep may go on.
                if messages[end - 1][1] != messages[-1][1]:
                    break
                end -= 1
            held = messages[end:]
            yield self._translate(messages[:end])
        yield self._translate(held)
        if self._snapshots and next(self._snapshots, None):
            raise self._mismatch(f"it has more rows than the {self.account['messages']:,} messages")

    def _translate(self, messages: list[Message]) -> list[Step]:
        steps = self._steps = []
        sides, snapshots, snapshot = self._sides, self._snapshots, None
        limit = swept = 0  # The limit of the order that makes the executions before index `swept`.
        for index, (row, time, type, id, size, price, direction) in enumerate(messages):
            self._row, self._time = row, time
            if snapshots:
                snapshot = self._next_snapshot(snapshots, messages[index])
            if type > EXECUTED:
                self._leave_out(type, size, price)
            elif type == NEW:
                recorded, opposite = sides[direction], sides[-direction].merits
                crosses = opposite and direction * price + opposite[-1] >= 0
                if crosses and not snapshots and not self._is_halted:
                    self._drop(sides[-direction], -direction * price)
                recorded.add(direction * price, id, size)
                side, dollars = recorded.side, price / PER_DOLLAR
                steps.append((row, time, "limit", id, side, dollars, size, NO_TERMS))
            elif type == EXECUTED:
                if self._is_halted:  # The exchange is trading, so its halt is over.
                    self.account["unannounced_resumptions"] += 1
                    self._set_halted(False)
                if index >= swept:
                    limit, swept = _sweep(messages, index)
                self._execute(sides[direction], direction * price, id, size, limit)
            else:
                self._cancel(sides[direction], direction * price, id, size, type == DELETED)
            if snapshot:
                self._look(snapshot)
                self.account["halted_snapshots" if self._is_halted else "snapshots"] += 1
                steps.append((row, time, SNAPSHOT, snapshot, None, None, None, NO_TERMS))
        self.account["messages"] += len(messages)
        return steps

    def _leave_out(self, type: int, size: int, price: int) -> None:
        if type == HIDDEN:
            self.account.update(hidden_executions=1, hidden_shares=size)
        elif type == CROSS:
            self.account.update(crosses=1, cross_shares=size)
        elif type == HALT:  # A price of 0 or 1 marks the return of quoting or of trading.
            self.account["halts"] += price != 1 and not self._is_halted
            self._set_halted(price != 1)

    def _set_halted(self, is_halted: bool) -> None:
        if is_halted != self._is_halted:
            self._is_halted = is_halted
            self._add(HALTED if is_halted else RESUMED, "", None, None, None)

    def _cancel(self, recorded: RecordedSide, merit: int, id: str, size: int, whole: bool) -> None:
        queue = recorded.queues.get(merit)
        held = queue.get(id, 0) if queue else 0
        in_view = merit >= self._edges[recorded.sign]
        if held and (held >= size or not in_view):
            left = recorded.take(merit, id, held if whole and not in_view else min(size, held))
            units = None if whole and not left else size
            self._steps.append((self._row, self._time, "cancel", id, None, None, units, NO_TERMS))
            return
        self.account["unplaced_cancels"] += not held
        if in_view:
            self._withdraw(recorded, merit, id, size)

    def _execute(self, recorded: RecordedSide, merit: int, id: str, size: int, limit: int) -> None:
        """The order that hit a resting one lasts a moment, and is for the shares that traded."""
        self.account["executions"] += 1
        self.account["unplaced_executions"] += id not in recorded.queues.get(merit, ())
        if not self._snapshots:
            self._drop(recorded, merit + 1)
        if recorded.merits and recorded.merits[-1] > merit:
            # No order can pass over a better price, so only the shares' leaving can be replayed.
            self.account["off_the_best"] += 1
            self._withdraw(recorded, merit, id, size)
            return
        id = self._holder(recorded, merit, id, size)
        self._bring_forward(recorded, merit, id)
        recorded.take(merit, id, size)
        row, time, side = self._row, self._time, self._sides[-recorded.sign].side
        self._steps += (
            (row, time, "limit", f"hit-{row}", side, limit / PER_DOLLAR, size, INFERRED),
            (row, time, EXECUTION, None, recorded.side, abs(merit) / PER_DOLLAR, size, NO_TERMS),
        )

    def _holder(self, recorded: RecordedSide, merit: int, id: str, size: int) -> str:
        """An order that holds all the shares of an execution. It is placed now, if none does."""
        held = recorded.queues.get(merit, {}).get(id, 0)
        if held >= size:
            return id
        if merit >= self._edges[recorded.sign]:
            name, units = next(recorded.holders(merit, id, size), ("", 0))
            if units == size and name.startswith(UNSEEN):
                return name
            self._withdraw(recorded, merit, id, size)
        elif held:
            self._withdraw(recorded, merit, id, held)
        return self._place(recorded, merit, size)

    def _bring_forward(self, recorded: RecordedSide, merit: int, id: str) -> None:
        """Send the orders before it to the back, by amending each one's price away and home."""
        queue, dollars = recorded.queues[merit], abs(merit) / PER_DOLLAR
        if next(iter(queue)) == id:
            return
        self.account["out_of_turn"] += 1
        names = [name for name in queue if name != id]  # All of them, to keep their order.
        for name in names:
            queue[name] = queue.pop(name)
            self._add("amend", name, None, abs(merit - 1) / PER_DOLLAR, None)
            self._add("amend", name, None, dollars, None)

    def _drop(self, recorded: RecordedSide, least: int) -> None:
        """Orders at prices that the market has passed were cancelled beyond the record's depth."""
        for merit in recorded.between(least, inf):
            self.account["dropped_orders"] += len(recorded.queues[merit])
            self._withdraw(recorded, merit, None, sum(recorded.queues[merit].values()))

    def _withdraw(self, recorded: RecordedSide, merit: int, id: str | None, size: int) -> None:
        for name, units in list(recorded.holders(merit, id, size)):
            left = recorded.take(merit, name, units)
            self._add("cancel", name, None, None, units if left else None)

    def _place(self, recorded: RecordedSide, merit: int, size: int) -> str:
        recorded.add(merit, id := next(self._unseen), size)
        self._add("limit", id, recorded.side, abs(merit) / PER_DOLLAR, size)
        return id

    def _add(self, action: str, id: str, side: object, price: object, units: object) -> None:
        where = f"at row {self._row}"
        self._steps.append((where, self._time, action, id, side, price, units, NO_TERMS))

    def _next_snapshot(self, snapshots: Iterator[Snapshot], message: Message) -> Snapshot:
        if not (snapshot := next(snapshots, None)):
            raise self._mismatch(f"it ends before the message in row {self._row}")
        if not (self.account["snapshots"] or self.account["halted_snapshots"]):
            self._start(snapshot, message)
        return snapshot

    def _start(self, snapshot: Snapshot, first: Message) -> None:
        """The first snapshot comes after the first message, which is therefore undone."""
        _, _, type, _, size, price, direction = first
        for sign, recorded in self._sides.items():
            levels, self._edges[sign] = _levels(snapshot, sign), _edge(snapshot, sign)
            if sign == direction and type <= EXECUTED:
                levels[sign * price] += -size if type == NEW else size
                if levels[sign * price] < 0 and sign * price >= self._edges[sign]:
                    raise self._mismatch("its first row does not hold the first message's order")
            for merit, shares in sorted((+levels).items(), reverse=True):
                self._place(recorded, merit, shares)
            self._edges[sign] = min(self._edges[sign], *recorded.merits[:1], inf)

    def _look(self, snapshot: Snapshot) -> None:
        """Take from a snapshot the prices that have just come into view, and no others."""
        for sign, recorded in self._sides.items():
            old, new = self._edges[sign], _edge(snapshot, sign)
            self._edges[sign] = new
            if new >= old:
                continue
            shown = {merit: n for merit, n in _levels(snapshot, sign).items() if merit < old}
            for merit in sorted({*shown, *recorded.between(new, old)}, reverse=True):
                lacking = shown.get(merit, 0) - sum(recorded.queues.get(merit, {}).values())
                self.account["corrected_levels"] += lacking != 0
                if lacking > 0:
                    self._place(recorded, merit, lacking)
                elif lacking:
                    self._withdraw(recorded, merit, None, -lacking)

    def _mismatch(self, cause: str) -> InputError:
        return InputError(
            f"{self._book_file} does not go with {self._source}: {cause}; "
            "cut both files alike, or move this one away"
        )


def _sweep(messages: list[Message], start: int) -> tuple[int, int]:
    """Executions on one side at one time are one order's: their worst price, and where they end."""
    _, time, _, _, _, price, direction = messages[start]
    merit, end = direction * price, start
    while end < len(messages) and messages[end][1] == time:
        _, _, type, _, _, price, side = messages[end]
        if type == EXECUTED and side == direction:
            merit = min(merit, direction * price)
        elif type != HIDDEN:
            break
        end += 1
    return abs(merit), end


def _levels(snapshot: Snapshot, sign: int) -> Counter[int]:
    at = 1 + sign
    pairs = zip(snapshot[at::4], snapshot[at + 1 :: 4], strict=True)
    return Counter({sign * price: size for price, size in pairs if size})


def _edge(snapshot: Snapshot, sign: int) -> float:
    """A side with an empty level is shown whole."""
    return sign * snapshot[sign - 3] if snapshot[sign - 2] else -inf
