"""The interface of a matching rule."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, ClassVar

from market.orders import Order, as_float

if TYPE_CHECKING:
    from market.book import OrderBook
    from market.rounds import Fills, Rounds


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

    promises: ClassVar[Collection[str]] = ()
    """Values of `Property`. Every rule is also held to within-limits, conservation and
    determinism, and a rule with a kernel to kernel-equals-book."""

    def __post_init__(self) -> None:
        if not 0 <= as_float(self.seller_power) <= 1:
            raise ValueError(f"seller_power must be from 0 to 1, not {self.seller_power!r}")
        self.seller_power = float(self.seller_power)

    def on_order(self, book: OrderBook, order: Order) -> None:
        """`order` has arrived or lost its place. What is left of it rests after this call."""

    def on_clear(self, book: OrderBook) -> None:
        """A round has ended. Orders that do not trade stay in the book."""

    def kernel(self, rounds: Rounds) -> Fills:
        """Optional: clear many single-unit rounds at once, exactly as empty books would."""
        raise NotImplementedError(f"rule {self.name} has no kernel")

    @property
    def name(self) -> str:
        """A built-in rule's name, or else the name of the class."""
        from market.rules import RULES

        names = {kind: name for name, kind in RULES.items()}
        return names.get(type(self), type(self).__name__)

    @property
    def sealed(self) -> bool:
        """Whether orders trade only when a round ends."""
        return type(self).on_order is Rule.on_order

    @property
    def has_kernel(self) -> bool:
        """A kernel is never inherited: it would know nothing of what the subclass changed."""
        return type(self) is not Rule and "kernel" in vars(type(self))
