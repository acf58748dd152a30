"""An order flow as plain data, and its replay through a rule."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple, Self

from market.arguments import names_wrong_types
from market.book import OrderBook
from market.orders import IMMEDIATE_OR_CANCEL, Action, OrderError, Trade, WithTerms


class _Fields(NamedTuple):
    time: float
    action: Action
    id: Hashable = None
    side: str | None = None
    price: float | None = None
    quantity: int | None = None
    """For a new order, 1 if left out. For a cancel, the units to withdraw: all if left out."""


class Request(WithTerms, _Fields):
    """One row of an order file.

    It unpacks as six fields. A new order's further terms, `expires`, `group` and `condition`, are
    given by name, and read as attributes.
    """

    def __new__(
        cls,
        time: float,
        action: Action,
        id: Hashable = None,
        side: str | None = None,
        price: float | None = None,
        quantity: int | None = None,
        **terms: Any,
    ) -> Self:
        request = tuple.__new__(cls, (time, action, id, side, price, quantity))
        return request.given(terms) if terms else request


class Terms(NamedTuple):
    expires: float | None = None
    group: int = 0
    condition: str | None = None


NO_TERMS = Terms()
INFERRED = Terms(condition=IMMEDIATE_OR_CANCEL)
"""This very object marks an order that is known only by its trade, so that its value is not."""

Step = tuple[int | str, float, str, Any, Any, Any, Any, Terms]
"""A request in a long flow, as a tuple that is quick to make: its row, six fields and its terms.

In place of a row, a request that the file does not hold has words for where it comes.
"""


def submit(book: OrderBook, request: Request) -> list[Trade]:
    """Move the book's clock to the request's time, and carry the request out."""
    time, action, id, side, price, quantity = request
    book.advance(time)
    if not isinstance(request, Request):  # Any six fields have always served.
        request = Request(*request)
    units = 1 if quantity is None else quantity
    expires, condition = request.expires, request.condition
    if action != "limit" and (expires is not None or condition is not None):
        raise OrderError(f"only a limit order has {'a condition' if condition else 'an expiry'}")
    match action:
        case "limit" if side is not None and price is not None:
            return book.limit(id, side, price, units, expires, request.group, condition)
        case "market" if side is not None:
            return book.market(id, side, units, request.group)
        case "amend":
            return book.amend(id, price, quantity)
        case "cancel":
            book.cancel(id, quantity)
            return []
        case "clear":
            return book.clear()
        case "limit" | "market":
            raise OrderError(f"a {action} order needs a {'side' if side is None else 'price'}")
    raise OrderError(f"an action is limit, market, cancel, amend or clear, not {action!r}")


def closed(flow: Iterable[Request]) -> list[Request]:
    """The flow with its last round ended: by a `clear`, unless it ends with one already."""
    requests = list(flow)
    if requests and requests[-1].action != "clear":
        requests.append(Request(requests[-1].time, "clear"))
    return requests


@names_wrong_types
def replay(book: OrderBook, flow: Iterable[Request]) -> list[Trade]:
    """The tape of a flow. The end of the flow ends a round."""
    return [trade for request in closed(flow) for trade in submit(book, request)]
