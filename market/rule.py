"""The interface of a matching rule."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, ClassVar, Protocol

import numpy as np

from market.orders import Order, as_float
from market.rounds import Fills, Rounds

PUBLISHED_PRICES = ("paid", "received", "midpoint")


class Book(Protocol):
    """All that a rule may read and do. An arriving order is not yet among the resting ones."""

    @property
    def now(self) -> float:
        """The time of the request that is being carried out."""

    @property
    def best_bid(self) -> Order | None:
        """The highest resting bid; of equal ones, the earliest."""

    @property
    def best_ask(self) -> Order | None:
        """The lowest resting ask; of equal ones, the earliest."""

    @property
    def bids(self) -> list[Order]:
        """The resting bids, best first, as a copy that is safe to trade from. O(n)."""

    @property
    def asks(self) -> list[Order]:
        """The resting asks, in the same way."""

    @property
    def spread(self) -> float | None:
        """The best ask less the best bid, or None if a side is empty."""

    @property
    def rng(self) -> np.random.Generator:
        """The only source of chance that a rule may use."""

    def depth(self, side: str, levels: int | None = None) -> list[tuple[float, int]]:
        """(price, quantity) for the best `levels` prices of a side."""

    def trade(
        self,
        bid: Order,
        ask: Order,
        price: float,
        seller_price: float | None = None,
        quantity: int | None = None,
    ) -> None:
        """Trade `quantity` (by default, all that both orders allow) at `price`.

        The seller receives `seller_price`, which is `price` by default. Raises `RuleError` for an
        order that is not in the book, too great a quantity, or a price outside the limits.
        """


class Property(StrEnum):
    """What a rule can promise. `market.testing` searches for a counterexample to each."""

    WITHIN_LIMITS = "within-limits"
    CONSERVATION = "conservation"
    DETERMINISM = "determinism"
    NO_DEFICIT = "no-deficit"
    BUDGET_BALANCE = "budget-balance"
    NO_CROSS_LEFT = "no-cross-left"
    PRICE_TIME_PRIORITY = "price-time-priority"
    ONE_PRICE = "one-price"
    GREATEST_SURPLUS = "greatest-surplus"
    GREATEST_VOLUME = "greatest-volume"
    ORDER_INDEPENDENCE = "order-independence"
    TRUTHFULNESS = "truthfulness"
    KERNEL_EQUALS_BOOK = "kernel-equals-book"


class RuleError(Exception):
    """A rule did what no rule may do; `broken` is the property that it broke."""

    def __init__(self, message: str, broken: Property = Property.CONSERVATION) -> None:
        super().__init__(message)
        self.broken = broken


@dataclass(kw_only=True)
class Rule:
    """Decides who trades with whom, and at what price, by calling `book.trade`.

    A continuous rule fills in `on_order`, and a sealed one `on_clear`. A subclass declares
    parameters of its own as dataclass fields, or in its `__init__`.
    """

    seller_power: float = 0.1
    """ν: how far the price moves from the ask towards the bid."""

    promises: ClassVar[Collection[str | Callable[[Any], object]]] = ()
    """Values of `Property`, and functions of a `market.testing.PlayedRound`. Every rule is also
    held to within-limits, conservation and determinism, and any kernel to kernel-equals-book."""

    published_price: ClassVar[str] = "paid"
    """The price of a trade that a city publishes: "paid", "received" or their "midpoint"."""

    registered_as: ClassVar[str]
    """The name of a built-in rule. A subclass does not inherit it."""

    def __post_init__(self) -> None:
        if not 0 <= as_float(self.seller_power) <= 1:
            raise ValueError(f"seller_power must be from 0 to 1, not {self.seller_power!r}")
        self.seller_power = float(self.seller_power)

    def on_order(self, book: Book, order: Order) -> None:
        """`order` has arrived or lost its place. What is left of it rests after this call."""

    def on_clear(self, book: Book) -> None:
        """A round has ended. Orders that do not trade stay in the book."""

    def kernel(self, rounds: Rounds) -> Fills:
        """Optional: clear many single-unit rounds at once, exactly as empty books would."""
        raise NotImplementedError(f"rule {self.name} has no kernel")

    @property
    def name(self) -> str:
        """A built-in rule's name, or else the name of the class."""
        return str(vars(type(self)).get("registered_as", type(self).__name__))

    @property
    def sealed(self) -> bool:
        """Whether orders trade only when a round ends."""
        return type(self).on_order is Rule.on_order

    @property
    def has_kernel(self) -> bool:
        """A kernel is never inherited: it would know nothing of what the subclass changed."""
        return type(self) is not Rule and "kernel" in vars(type(self))
