"""The properties of a round's outcome. Each gives what is wrong, or None. Sums are exact."""

from collections import Counter
from collections.abc import Callable, Iterable
from fractions import Fraction

from market.rule import Property
from market.testing.findings import amount
from market.testing.ledger import Deal, Held

# (limit, units), in rising order of limit.
Levels = list[tuple[float, int]]


def no_deficit(deals: list[Deal], left: Iterable[Held]) -> str | None:
    kept = _kept(deals)
    return f"sellers receive {amount(-kept)} more than buyers pay" if kept < 0 else None


def budget_balance(deals: list[Deal], left: Iterable[Held]) -> str | None:
    kept = _kept(deals)
    if kept > 0:
        return f"buyers pay {amount(kept)} more than sellers receive"
    return no_deficit(deals, left)


def one_price(deals: list[Deal], left: Iterable[Held]) -> str | None:
    paid, received = {deal.paid for deal in deals}, {deal.received for deal in deals}
    for who, prices in (("buyers pay", paid), ("sellers receive", received)):
        if len(prices) > 1:
            return f"in one round, {who} both {min(prices)!r} and {max(prices)!r}"
    return None


def greatest_surplus(deals: list[Deal], left: Iterable[Held]) -> str | None:
    bids, asks = _levels(deals, left)
    best = Fraction()
    asks.reverse()
    while bids and asks and bids[-1][0] > asks[-1][0]:
        gain = Fraction(bids[-1][0]) - Fraction(asks[-1][0])
        best += gain * _match_last(bids, asks)
    made = sum((Fraction(deal.bid) - Fraction(deal.ask)) * deal.quantity for deal in deals)
    if made == best:
        return None
    return f"the surplus is {amount(made)}, which is {amount(best - made)} less than it could be"


def greatest_volume(deals: list[Deal], left: Iterable[Held]) -> str | None:
    bids, asks = _levels(deals, left)
    best = 0
    # The highest bid takes the dearest ask that it can afford, which leaves the most for the rest.
    while bids and asks:
        if bids[-1][0] >= asks[-1][0]:
            best += _match_last(bids, asks)
        else:
            asks.pop()
    made = sum(deal.quantity for deal in deals)
    return None if made == best else f"the volume is {made}, and it could be {best}"


OF_A_ROUND: dict[Property, Callable[[list[Deal], Iterable[Held]], str | None]] = {
    Property.NO_DEFICIT: no_deficit,
    Property.BUDGET_BALANCE: budget_balance,
    Property.ONE_PRICE: one_price,
    Property.GREATEST_SURPLUS: greatest_surplus,
    Property.GREATEST_VOLUME: greatest_volume,
}
NEED_LIMITS = frozenset({Property.GREATEST_SURPLUS, Property.GREATEST_VOLUME})


def _kept(deals: list[Deal]) -> Fraction:
    uneven = (deal for deal in deals if deal.paid != deal.received)
    return sum(((Fraction(d.paid) - Fraction(d.received)) * d.quantity for d in uneven), Fraction())


def _levels(deals: list[Deal], left: Iterable[Held]) -> tuple[Levels, Levels]:
    """The bids and the asks of a round: the units that traded, and those that were left."""
    bids: Counter[float] = Counter()
    asks: Counter[float] = Counter()
    for deal in deals:
        bids[deal.bid] += deal.quantity
        asks[deal.ask] += deal.quantity
    for order in left:
        (bids if order.buys else asks)[order.limit] += order.left
    return sorted(bids.items()), sorted(asks.items())


def _match_last(bids: Levels, asks: Levels) -> int:
    """Take as many units as possible off the last level of each list, and say how many."""
    units = min(bids[-1][1], asks[-1][1])
    for levels in (bids, asks):
        limit, had = levels.pop()
        if had > units:
            levels.append((limit, had - units))
    return units
