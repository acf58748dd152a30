"""The kit's own record of the orders. It shares no code with the book that it checks."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import count
from math import inf
from typing import NamedTuple

from market.flow import Request


@dataclass(slots=True)
class Held:
    """An order as its sender knows it. A market order's limit is the worst possible."""

    id: Hashable
    buys: bool
    limit: float
    left: int
    place: int
    expires: float

    @property
    def is_market(self) -> bool:
        return abs(self.limit) == inf

    def rank(self) -> tuple[float, int]:
        """The lowest goes first."""
        return -self.limit if self.buys else self.limit, self.place

    def __str__(self) -> str:
        limit = "market order" if self.is_market else f"limit {self.limit!r}"
        return f"{self.id} ({limit})"


class Deal(NamedTuple):
    """A trade, with the limits that were sent."""

    bid: float
    ask: float
    quantity: int
    paid: float
    received: float


class Ledger:
    """The orders that should be in the book, given the requests and the trades so far."""

    def __init__(self) -> None:
        self.live: dict[Hashable, Held] = {}
        self._places = count()
        self._any_expire = False

    def side(self, *, buys: bool) -> list[Held]:
        return [order for order in self.live.values() if order.buys is buys]

    def record(self, request: Request, expires: float | None = None) -> None:
        time, action, id, side, price, quantity = request
        self._any_expire |= expires is not None
        if self._any_expire:
            self.live = {key: order for key, order in self.live.items() if order.expires > time}
        if action in ("limit", "market"):
            buys = side == "buy"
            limit = (inf if buys else -inf) if price is None else price
            until = inf if expires is None else expires
            self.live[id] = Held(id, buys, limit, quantity or 1, next(self._places), until)
        elif action == "cancel":
            self.live.pop(id, None)
        elif action == "amend" and (order := self.live.get(id)):
            limit, left = order.limit if price is None else price, quantity or order.left
            if limit != order.limit or left > order.left:
                order.place = next(self._places)
            order.limit, order.left = limit, left

    def fill(self, order: Held, quantity: int) -> None:
        order.left -= quantity
        if not order.left:
            del self.live[order.id]

    def drop_market_orders(self) -> None:
        self.live = {id: order for id, order in self.live.items() if not order.is_market}
