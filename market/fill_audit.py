"""Trades as arrays, checked against the orders as they were placed.

A book checks each trade itself, but cannot see what a kernel does, or that a rule has rewritten an
order.
"""

from collections.abc import Callable
from copy import deepcopy

import numpy as np

from market.numerics.arrays import Flags, Ints
from market.rounds import Fills, Rounds
from market.rule import Property, Rule, RuleError
from market.rules import is_built_in

Locate = Callable[[RuleError, int], RuleError]
"""Adds to an error where the round of this number was held."""


def run_kernel(
    rule: Rule, rounds: Rounds, ids: Callable[[], Ints], now: float, locate: Locate | None = None
) -> Fills:
    """Clear the rounds by a rule's kernel. A user's is audited."""
    # The test suite holds the built-in kernels to the book, so only others are audited.
    if is_built_in(rule):
        return rule.kernel(rounds)
    given: object = rule.kernel(deepcopy(rounds))
    arrays = [np.asarray(each) for each in given] if isinstance(given, tuple) else []
    if len(arrays) != 4 or any(each.shape != (arrays[0].size,) for each in arrays):
        problem = "must return Fills, four arrays of one length"
    elif arrays[0].size and any(each.dtype.kind not in "iu" for each in arrays[:2]):
        problem = "must return whole numbers in Fills.bid and Fills.ask"
    else:
        orders = len(rounds.limit)
        bid, ask = (np.where(each < orders, each.astype(np.int64), -1) for each in arrays[:2])
        fills = Fills(bid, ask, arrays[2].astype(float), arrays[3].astype(float))
        audit(fills, rounds, ids(), rule, now, locate)
        return fills
    raise RuleError(f"the kernel of rule {rule.name} {problem} (time {now:g})")


def audit(
    fills: Fills, orders: Rounds, ids: Ints, rule: Rule, now: float, locate: Locate | None = None
) -> None:
    """Raise `RuleError` for the first impossible trade. An order never placed is below 0."""
    bid, ask, price, seller_price = fills
    place = np.arange(len(orders.starts) - 1).repeat(np.diff(orders.starts))

    def describe(order: int) -> str:
        if order < 0:
            return "an unknown order"
        side = "buy" if orders.is_bid[order] else "sell"
        return f"{side} {ids[order]} (limit {orders.limit.item(order)!r})"

    def refuse(faulty: Flags, what: str, broken: Property = Property.CONSERVATION) -> None:
        if not faulty.any():
            return
        trade = faulty.argmax()
        known = max(bid[trade], ask[trade])
        error = RuleError(
            f"rule {rule.name} traded {what} at time {now:g}: {describe(bid[trade])} with "
            f"{describe(ask[trade])}, at {price.item(trade)!r}",
            broken,
        )
        raise locate(error, place[known]) if locate and known >= 0 else error

    refuse((bid < 0) | (ask < 0), "an order that is not in the book")
    refuse(~orders.is_bid[bid] | orders.is_bid[ask], "orders on the wrong sides")
    refuse(place[bid] != place[ask], "orders from two locations")
    uses = np.bincount(np.concatenate((bid, ask)))
    refuse((uses[bid] > 1) | (uses[ask] > 1), "an order twice")
    low, high = orders.limit[ask], orders.limit[bid]
    within = (low <= price) & (price <= high) & (low <= seller_price) & (seller_price <= high)
    refuse(~within, "outside the limits", Property.WITHIN_LIMITS)
