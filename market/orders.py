"""What goes into a book and what comes out of it."""

from collections.abc import Hashable
from copy import deepcopy
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from math import inf, nan
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple, Self, get_args

from market.times import EXACT_IN_A_FLOAT, Instant


class Side(StrEnum):
    """Which way an order trades. The strings "buy" and "sell" serve as well."""

    BUY = "buy"
    SELL = "sell"


# Looking a member up on its enum is slow, and the book does it for every order.
BUY, SELL = Side.BUY, Side.SELL
_SIDES = {"buy": BUY, "sell": SELL}

Action = Literal["limit", "market", "cancel", "amend", "clear"]
Condition = Literal["immediate-or-cancel", "fill-or-kill", "post-only"]
CONDITIONS: tuple[Condition, ...] = get_args(Condition)
IMMEDIATE_OR_CANCEL, FILL_OR_KILL, POST_ONLY = CONDITIONS
TERMS = ("expires", "group", "condition")

SHARE_ORDERS = -1
"""A key in the memo of `deepcopy`, where no object's id can be: leave orders uncopied."""


class OrderError(ValueError):
    """The book refused a request, and is as it was."""


@dataclass(slots=True, eq=False)
class Order:
    """An order in a book. Rules read it; only the book changes it."""

    id: Hashable
    side: Side
    price: float
    quantity: int
    """What is left to trade: 0 once the order has gone."""
    time: float
    """When the order first entered. An amendment leaves this as it is."""
    sequence: int
    """Its place in the queue: at one price, the lowest goes first."""
    expires: float | None = None
    group: int = 0
    """Whose order it is, if that was given. In the city: the income class, from 1."""
    condition: Condition | None = None

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        if SHARE_ORDERS in memo:
            return self
        copy = memo[id(self)] = object.__new__(type(self))
        for name in Order.__slots__:
            setattr(copy, name, deepcopy(getattr(self, name), memo))
        return copy

    def __str__(self) -> str:
        return f"{self.side} {self.id!r} (limit {self.price!r}, {self.quantity} left)"


class Trade(NamedTuple):
    """One line of the tape. The buyer pays `price` and the seller receives `seller_price`."""

    time: float
    bid_id: Hashable
    ask_id: Hashable
    quantity: int
    price: float
    seller_price: float
    bid: float
    ask: float
    aggressor: Side | None
    """The side whose arrival made the trade; None in a clearing."""
    time_on_market: float
    """How long ago the ask first entered."""


class WithTerms:
    """A named tuple with a new order's further terms, which are attributes and do not unpack."""

    expires: float | None = None
    group: int = 0
    condition: Condition | None = None

    @property
    def terms(self) -> dict[str, Any]:
        """The terms that were given, by name."""
        return dict(vars(self))

    def given(self, terms: dict[str, Any]) -> Self:
        """For constructors: set the terms."""
        for name, value in terms.items():
            if name not in TERMS:
                raise TypeError(f"{type(self).__name__} has no field {name!r}")
            if value != getattr(WithTerms, name):
                setattr(self, name, value)
        return self

    def _replace(self: Any, **changes: Any) -> Any:
        if unknown := changes.keys() - {*self._fields, *TERMS}:
            raise ValueError(f"Got unexpected field names: {sorted(unknown)!r}")
        terms = self._asdict() | vars(self) | changes
        return self._make([terms.pop(name) for name in self._fields]).given(terms)

    def __eq__(self: Any, other: object) -> bool:
        same = tuple.__eq__(self, other)
        return same if same is not True else vars(self) == getattr(other, "__dict__", {})

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self: Any) -> int:
        return tuple.__hash__(self)

    def __repr__(self: Any) -> str:
        fields = (f"{name}={value!r}" for name, value in (self._asdict() | vars(self)).items())
        return f"{type(self).__name__}({', '.join(fields)})"


class _EventFields(NamedTuple):
    time: float
    action: Action
    id: Hashable
    side: Side | None
    price: float | None
    quantity: int | None
    expired: bool
    best_bid: float | None
    best_ask: float | None
    bid_depth: int
    ask_depth: int


class OrderEvent(WithTerms, _EventFields):
    """A request that a book carried out, and its quotes and depth (in units) afterwards.

    The first six fields and the terms are a row of an order file. An expiry is a `cancel` with
    `expired` set.
    """


def as_float(value: object) -> float:
    """A number as a float; NaN, which fails every comparison, for anything else."""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return nan
    try:
        return float(value)
    except OverflowError:
        return nan


def checked_price(price: object) -> float:
    """The price as a float. This and the next few raise `OrderError`."""
    if not 0.0 <= (value := as_float(price)) < inf:
        raise OrderError(f"a price must be a finite number, 0 or more, not {price!r}")
    return value


def checked_quantity(quantity: object) -> int:
    """The quantity as a whole number."""
    value = as_float(quantity)
    if not (value >= 1 and value.is_integer()):
        raise OrderError(f"a quantity must be a whole number, 1 or more, not {quantity!r}")
    return quantity if isinstance(quantity, int) else int(value)


def checked_group(group: object) -> int:
    """The group as a whole number."""
    value = as_float(group)
    if not (value >= 0 and value.is_integer()):
        raise OrderError(f"a group must be a whole number, 0 or more, not {group!r}")
    return group if isinstance(group, int) else int(value)


def checked_expiry(expires: object, now: float) -> float:
    """Nanoseconds since 1970 stay whole numbers, which keeps their last digits."""
    value = as_float(expires)
    if isinstance(expires, Integral) and value >= EXACT_IN_A_FLOAT:
        value = int(expires)
    elif isinstance(expires, Instant):
        value = expires
    if not value > now:
        raise OrderError(f"an order must expire after now ({now}), not at {expires!r}")
    return value


def checked_condition(condition: object, *, sealed: bool) -> Condition:
    """The condition, if a rule that is or is not `sealed` can honour it."""
    if not isinstance(condition, str) or condition not in CONDITIONS:
        raise OrderError(f"a condition is one of {', '.join(CONDITIONS)}, not {condition!r}")
    if sealed and condition == FILL_OR_KILL:
        raise OrderError("fill-or-kill needs a continuous rule: a sealed one fills nothing at once")
    return CONDITIONS[CONDITIONS.index(condition)]


def checked_side(side: str) -> Side:
    """The `Side` that a text names."""
    try:
        return _SIDES[side]
    except (KeyError, TypeError):
        raise OrderError(f"a side must be 'buy' or 'sell', not {side!r}") from None
