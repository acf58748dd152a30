"""Each place's own order book, and whose orders are in them."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any

from events.recording import Recorder
from market import OrderBook, OrderEvent, Rule, RuleError
from market.engines.requests import RequestNotes, Snapshot


class Books(list[OrderBook]):
    """The real books, by place. There are none while the run is on the fast path.

    Each has its own copy of the rule, so that a rule may keep state about its own market.
    """

    def __init__(self, recorder: Recorder) -> None:
        self.home_of: dict[Any, int] = {}
        """By the id of its ask."""
        self.row_of: dict[Any, int] = {}
        """A waiting buyer's row in the table of buyers, by the id of its bid."""
        self.notes: RequestNotes | None = None
        self._recorder = recorder
        self._own_watchers: dict[int, Any] = {}

    def open(self, books: Sequence[OrderBook]) -> None:
        """Trade on these from now on."""
        self.extend(books)
        if self._recorder.on_order_event is not None:
            self._watch()

    def change_rule(self, rule: Rule) -> None:
        """Give every book a fresh copy of another rule."""
        for book in self:
            book.rule = deepcopy(rule)

    def take_notes(self) -> Snapshot:
        """Keep `notes` of all that the books do from now on. Gives how they stand."""
        self._watch()
        snapshot = Snapshot.of(self)
        self.notes = RequestNotes(snapshot.orders)
        return snapshot

    @contextmanager
    def without_users_watchers(self) -> Iterator[int]:
        """For a while, as when the books are copied. Gives how many there were."""
        with ExitStack() as restore:
            yield sum(
                restore.enter_context(book.unwatched(keep=self._own_watchers.get(place)))
                for place, book in enumerate(self)
            )

    def _watch(self) -> None:
        for place, book in enumerate(self):
            if place not in self._own_watchers:
                self._own_watchers[place] = partial(self._pass_on, place)
                book.watch(self._own_watchers[place])

    def _pass_on(self, place: int, event: OrderEvent) -> None:
        if self._recorder.on_order_event is not None:
            self._recorder.on_order_event(place, event)
        if self.notes is not None:
            self.notes.add(place, event)


@dataclass(slots=True)
class BookInUse:
    """Within `with`, an error of the book's rule names the place."""

    book: OrderBook
    names: Sequence[str]
    place: int

    def __enter__(self) -> OrderBook:
        return self.book

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if isinstance(error, RuleError):
            raise located(self.names, error, self.place) from error


def located(names: Sequence[str], error: RuleError, place: int) -> RuleError:
    """A book knows the rule, the time and the orders, but not where it stands."""
    return RuleError(f"at location {names[place]}, {error}", error.broken)
