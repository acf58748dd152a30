"""Trading halts. A rule may trade on any order or clearing, so during one it is given none."""

from collections.abc import Hashable, Iterator

from market.flow import Step
from scenarios.readers.lobster_flow import HALTED, RESUMED
from scenarios.readers.order_flow import Flow


def without_halted_trading(flow: Flow, batches: Iterator[list[Step]]) -> Iterator[list[Step]]:
    """The steps, with those of a halt put off to its end: the cancels, then the orders left."""
    halt: _Halt | None = None
    now = flow.start
    for steps in batches:
        if not flow.account.get("halts"):
            now = steps[-1][1] if steps else now
            yield steps
            continue
        passed: list[Step] = []
        for step in steps:
            if halt is None and step[2] == HALTED:
                halt = _Halt(step)
            elif halt is None:
                passed.append(step)
                now = step[1]
            elif step[2] == RESUMED:
                passed += halt.ended_by(step)
                halt, now = None, step[1]
            else:
                halt.hold(step)
        yield passed
    if halt:  # Trading never resumed, so the flow ends where it stopped.
        yield [("at its end", now, "clear", None, None, None, None, halt.start[7])]


class _Halt:
    def __init__(self, start: Step) -> None:
        self.start = start
        self._cancels: list[Step] = []
        self._orders: dict[Hashable, Step] = {}

    def hold(self, step: Step) -> None:
        """Clearings and snapshots are dropped."""
        _, _, action, id, _, _, units, _ = step
        if action == "limit":
            self._orders[id] = step
        elif action == "cancel" and (order := self._orders.get(id)):
            if units and (left := order[6] - units) > 0:
                self._orders[id] = (*order[:6], left, order[7])
            else:
                del self._orders[id]
        elif action == "cancel":
            self._cancels.append(step)

    def ended_by(self, end: Step) -> list[Step]:
        held = (*self._cancels, *self._orders.values())
        return [self.start, end, *((step[0], end[1], *step[2:]) for step in held)]
