"""Each location's own order book."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from functools import partial

import numpy as np

from market import OrderBook, OrderEvent, Rule, RuleError


def open_books(
    places: int,
    rule: Rule,
    rng: np.random.Generator,
    on_order_event: Callable[[int, OrderEvent], object] | None,
) -> list[OrderBook]:
    """Every book gets a copy of the rule, so that a rule may keep state about its own market."""
    books = [OrderBook(deepcopy(rule), seed=rng) for _ in range(places)]
    if on_order_event is not None:
        for place, book in enumerate(books):
            book.watch(partial(on_order_event, place))
    return books


def change_rule(books: Sequence[OrderBook], rule: Rule) -> None:
    """Give every book a fresh copy of another rule."""
    for book in books:
        book.rule = deepcopy(rule)


def located(error: RuleError, name: str) -> RuleError:
    """A book knows the rule, the time and the orders, but not where it stands."""
    return RuleError(f"at location {name}, {error}", error.broken)
