"""One side of an exchange's book, as far as a record of its messages shows it."""

from bisect import bisect_left, insort
from collections.abc import Iterator

from market import Side

UNSEEN = "unseen-"
"""How the id begins of an order that stands for shares whose placing the record does not show."""
Queue = dict[str, int]


class RecordedSide:
    """The shares of each order, in queues by price. It matches nothing.

    A price is held as its merit, the price for a bid and minus the price for an ask.
    """

    def __init__(self, side: Side) -> None:
        self.side, self.sign = side, 1 if side is Side.BUY else -1
        self.queues: dict[int, Queue] = {}
        self.merits: list[int] = []  # The best is last.

    def add(self, merit: int, id: str, size: int) -> None:
        """Put an order last in the queue at its price."""
        if merit in self.queues:
            self.queues[merit][id] = size
        else:
            self.queues[merit] = {id: size}
            insort(self.merits, merit)

    def take(self, merit: int, id: str, size: int) -> int:
        """Take shares off an order, and give the number left."""
        queue = self.queues[merit]
        if left := queue[id] - size:
            queue[id] = left
        elif len(queue) > 1:
            del queue[id]
        else:
            del self.queues[merit], self.merits[bisect_left(self.merits, merit)]
        return left

    def between(self, low: float, high: float) -> list[int]:
        """The merits from `low` up to, but without, `high`."""
        return self.merits[bisect_left(self.merits, low) : bisect_left(self.merits, high)]

    def holders(self, merit: int, id: str | None, size: int) -> Iterator[tuple[str, int]]:
        """The orders most likely to hold `size` shares that go under `id`, and how many each."""
        queue = self.queues.get(merit, {})
        wanted = size

        def unlikeliness(each: tuple[str, int]) -> tuple[bool, ...]:
            name, held = each
            return name != id, not name.startswith(UNSEEN), held != wanted, held < wanted

        for name, held in sorted(queue.items(), key=unlikeliness):
            if not size:
                return
            yield name, min(held, size)
            size -= min(held, size)
