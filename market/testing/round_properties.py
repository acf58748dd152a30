"""Properties of one round: what a property is given, how it is judged, and those built in.

A property is a plain function that takes a `PlayedRound` and asserts. The built-in ones raise
`AssertionError` themselves, so that `python -O` leaves them in force, and their sums are exact.
"""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from market.orders import IMMEDIATE_OR_CANCEL, Side, Trade
from market.rule import Property
from market.testing.findings import amount, stack_of, where
from market.testing.tracing import StuckError
from market.testing.worker_side import watched

# (limit, units), in rising order of limit.
Levels = list[tuple[float, int]]
# A property may be slow on a round of more orders than this, and yet be right.
_LARGE_ROUND = 30


class SentOrder(NamedTuple):
    """An order by the kit's own record, which a rule cannot change."""

    id: Hashable
    side: Side
    price: float
    """Its limit. That of a market order is infinite to buy, and 0 to sell."""
    quantity: int
    group: int
    time: float
    condition: str | None
    is_market: bool


@dataclass(frozen=True)
class PlayedRound:
    """What a property is given: the requests up to a `clear`, and what the rule made of them."""

    number: int
    """The first round of a flow is 1."""
    orders: list[SentOrder]
    """All that took part, in order of arrival, and so first those left from earlier rounds.

    Units that were withdrawn or expired before they traded are left out. No two share an id.
    """
    trades: list[Trade]
    unfilled: list[SentOrder]
    """What the rule left at the `clear`, each with the quantity that it had left."""

    @property
    def resting(self) -> list[SentOrder]:
        """What stays for the next round: `unfilled`, less market and immediate-or-cancel orders."""
        return [o for o in self.unfilled if not o.is_market and o.condition != IMMEDIATE_OR_CANCEL]


RoundProperty = Callable[[PlayedRound], object]


class Verdict(NamedTuple):
    """What a property made of one round."""

    applies: bool = True
    failure: str | None = None
    is_error: bool = False
    """Whether the failure is the property's own, and so says nothing of the rule."""


@watched
def judge(function: RoundProperty, played: PlayedRound) -> Verdict:
    """Call a property. It gets lists of its own, so that it cannot spoil them for the next."""
    try:
        result = function(
            PlayedRound(played.number, [*played.orders], [*played.trades], [*played.unfilled])
        )
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        return _verdict_on(error, function, played)
    if result is None:
        return Verdict()
    return Verdict(failure=f"it returned {result!r}, but a property must assert", is_error=True)


def _verdict_on(error: BaseException, function: RoundProperty, played: PlayedRound) -> Verdict:
    # Known by name, so that neither Hypothesis nor pytest need be imported.
    kind = type(error).__name__
    too_slow = isinstance(error, StuckError) and len(played.orders) > _LARGE_ROUND
    if kind == "UnsatisfiedAssumption" or too_slow:
        return Verdict(applies=False)
    if function in BUILT_IN.values() and isinstance(error, AssertionError):
        return Verdict(failure=str(error))
    place = where(stack_of(error), with_text=True)
    if isinstance(error, AssertionError) or kind == "Failed":
        return Verdict(failure=f"in round {played.number}, {str(error) or 'it is false'}{place}")
    what = error if isinstance(error, StuckError) else f"raised {kind}: {error}"
    return Verdict(failure=f"in round {played.number}, it {what}{place}", is_error=True)


def no_deficit(round: PlayedRound) -> None:
    """In each round, buyers pay in all at least what sellers receive."""
    if (kept := _kept(round)) < 0:
        raise AssertionError(f"sellers receive {amount(-kept)} more than buyers pay")


def budget_balance(round: PlayedRound) -> None:
    """In each round, buyers pay in all exactly what sellers receive."""
    if (kept := _kept(round)) > 0:
        raise AssertionError(f"buyers pay {amount(kept)} more than sellers receive")
    no_deficit(round)


def one_price(round: PlayedRound) -> None:
    """In each round, all buyers pay one price and all sellers receive one."""
    paid, received = {t.price for t in round.trades}, {t.seller_price for t in round.trades}
    for who, prices in (("buyers pay", paid), ("sellers receive", received)):
        if len(prices) > 1:
            raise AssertionError(f"in one round, {who} both {min(prices)!r} and {max(prices)!r}")


def greatest_surplus(round: PlayedRound) -> None:
    """In each round without market orders, no other matching of the units that traded or were
    left has a greater sum of bid less ask."""
    bids, asks = _levels(round)
    best = Fraction()
    asks.reverse()
    while bids and asks and bids[-1][0] > asks[-1][0]:
        gain = Fraction(bids[-1][0]) - Fraction(asks[-1][0])
        best += gain * _match_last(bids, asks)
    made = sum((Fraction(t.bid) - Fraction(t.ask)) * t.quantity for t in round.trades)
    if made != best:
        raise AssertionError(
            f"the surplus is {amount(made)}, which is {amount(best - made)} less than it could be"
        )


def greatest_volume(round: PlayedRound) -> None:
    """In each round without market orders, no other matching of the units that traded or were
    left trades more of them within their limits."""
    bids, asks = _levels(round)
    best = 0
    # The highest bid takes the dearest ask that it can afford, which leaves the most for the rest.
    while bids and asks:
        if bids[-1][0] >= asks[-1][0]:
            best += _match_last(bids, asks)
        else:
            asks.pop()
    if (made := sum(trade.quantity for trade in round.trades)) != best:
        raise AssertionError(f"the volume is {made}, and it could be {best}")


BUILT_IN: dict[str, RoundProperty] = {
    Property.NO_DEFICIT: no_deficit,
    Property.BUDGET_BALANCE: budget_balance,
    Property.ONE_PRICE: one_price,
    Property.GREATEST_SURPLUS: greatest_surplus,
    Property.GREATEST_VOLUME: greatest_volume,
}


def _kept(round: PlayedRound) -> Fraction:
    uneven = (trade for trade in round.trades if trade.price != trade.seller_price)
    return sum(
        ((Fraction(t.price) - Fraction(t.seller_price)) * t.quantity for t in uneven), Fraction()
    )


def _levels(round: PlayedRound) -> tuple[Levels, Levels]:
    """The bids and the asks of a round without market orders: what traded, and what was left."""
    if any(order.is_market for order in round.orders):
        from hypothesis import reject  # It is slow to import, and few rounds come here.

        reject()
    bids: Counter[float] = Counter()
    asks: Counter[float] = Counter()
    for trade in round.trades:
        bids[trade.bid] += trade.quantity
        asks[trade.ask] += trade.quantity
    for order in round.unfilled:
        (bids if order.side == "buy" else asks)[order.price] += order.quantity
    return sorted(bids.items()), sorted(asks.items())


def _match_last(bids: Levels, asks: Levels) -> int:
    """Take as many units as possible off the last level of each list, and say how many."""
    units = min(bids[-1][1], asks[-1][1])
    for levels in (bids, asks):
        limit, had = levels.pop()
        if had > units:
            levels.append((limit, had - units))
    return units
