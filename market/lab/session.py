"""A session of the laboratory: the same traders meet for some periods, each of many rounds."""

from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from math import inf
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from market.arguments import names_wrong_types
from market.book import OrderBook
from market.lab.trader import Shout, Trader, TraderError, Turn
from market.measures import Round
from market.orders import BUY, SELL, Side, Trade, as_float, checked_price
from market.rule import Rule
from market.rules import as_rule

# Far above any real price, and low enough that sums of surplus and their squares stay finite.
_LARGEST = 1e100


@dataclass(frozen=True, kw_only=True)
class Design:
    """What the experimenter fixes. Each value is one buyer's, and each cost one seller's."""

    values: Sequence[float] = tuple(range(190, 79, -10))
    costs: Sequence[float] = tuple(range(10, 121, 10))
    low: float = 1.0
    high: float = 200.0
    """The range from which zero-intelligence traders draw their shouts."""
    periods: int = 1
    rounds: int = 100
    """In a round, each trader who has yet to trade has one turn, and then the book clears."""
    keep_book: bool = False
    """Whether shouts outlast a trade between others. In Gode and Sunder's market they do not."""

    def __post_init__(self) -> None:
        for name in ("values", "costs"):
            given = getattr(self, name)
            if not (given := list(given) if isinstance(given, Iterable) else []):
                raise ValueError(f"{name} must hold at least one number, in a list")
            for each in given:
                if not 0 <= as_float(each) < inf:
                    raise ValueError(f"{name} must be finite numbers, 0 or more, not {each!r}")
            object.__setattr__(self, name, tuple(map(float, given)))
        if max(*self.values, *self.costs, as_float(self.high)) > _LARGEST:
            raise ValueError(f"values, costs and shouts must be at most {_LARGEST:g}")
        if not 0 <= as_float(self.low) < as_float(self.high) < inf:
            raise ValueError(f"shouts need 0 <= low < high, not {self.low!r} and {self.high!r}")
        for name in ("periods", "rounds"):
            if not isinstance(count := getattr(self, name), Integral) or int(count) < 1:
                raise ValueError(f"{name} must be a whole number, 1 or more, not {count!r}")


class _Seat(NamedTuple):
    name: str
    side: Side
    value: float
    trader: Trader


@names_wrong_types
def run_session(
    design: Design,
    rule: Rule | str,
    buyers: Trader,
    sellers: Trader,
    seed: int | np.random.SeedSequence = 0,
    *,
    progress: Callable[[int], object] | None = None,
) -> list[Round]:
    """A record of each period, for `market.measures`. The rule and traders are copied.

    In it, a trade's `bid` and `ask` are the induced value and cost, not the shouts, and its time
    is the number of rounds completed before it. `progress` is told how many of the session's
    periods x rounds x traders turns have passed.

    >>> from market.lab import Truthful
    >>> design = Design(values=[9, 4], costs=[3, 8])
    >>> (period,) = run_session(design, "call", Truthful(), Truthful())
    >>> [(trade.bid_id, trade.ask_id) for trade in period.trades]
    [('buyer 1', 'seller 1')]
    """
    session = _Session(design, as_rule(rule), buyers, sellers, deepcopy(seed), progress)
    return [session.run_period(number) for number in range(1, design.periods + 1)]


def listens(trader: Trader) -> bool:
    """Whether a trader has a `hear` of its own."""
    return getattr(type(trader), "hear", Trader.hear) is not Trader.hear


class _Session:
    def __init__(
        self,
        design: Design,
        rule: Rule,
        buyers: Trader,
        sellers: Trader,
        seed: int | np.random.SeedSequence,
        progress: Callable[[int], object] | None,
    ) -> None:
        self.design, self.rule, self.progress = design, deepcopy(rule), progress
        self.turn_rng, self.trader_rng, self.rule_rng = np.random.default_rng(seed).spawn(3)
        self.seats = [
            _Seat(f"{role} {number}", side, value, deepcopy(trader))
            for role, side, values, trader in (
                ("buyer", BUY, design.values, buyers),
                ("seller", SELL, design.costs, sellers),
            )
            for number, value in enumerate(values, start=1)
        ]
        self.listeners = [seat for seat in self.seats if listens(seat.trader)]
        self.sealed = rule.sealed
        self.prices: tuple[float, ...] = ()

    def run_period(self, period: int) -> Round:
        design = self.design
        self.period = period
        self.book = book = OrderBook(self.rule, seed=self.rule_rng)
        self.waiting: dict[object, _Seat] = {seat.name: seat for seat in self.seats}
        self.tape: list[Trade] = []
        for round in range(1, design.rounds + 1):
            self.round = round
            book.advance(round - 1.0)
            queue = list(self.waiting.values())
            if len({seat.side for seat in queue}) < 2:
                break
            self.turn_rng.shuffle(queue)
            passed = ((period - 1) * design.rounds + round - 1) * len(self.seats)
            for turns, seat in enumerate(queue, start=passed):
                if self.progress:
                    self.progress(turns)
                if seat.name in self.waiting:
                    self._take_turn(seat)
            self._clear()
        bids, asks = [(v, 1) for v in design.values], [(c, 1) for c in design.costs]
        return Round(bids, asks, self.tape, book.spread)

    def _take_turn(self, seat: _Seat) -> None:
        try:
            shout = seat.trader.shout(Turn(seat.side, seat.value, *self._known_to_all()))
            if shout is None:
                return
            if (limit := checked_price(shout)) > _LARGEST:
                raise ValueError(f"a shout must be at most {_LARGEST:g}, not {shout!r}")
        except Exception as error:
            raise self._failure(seat) from error
        book, name = self.book, seat.name
        trades = book.amend(name, limit) if name in book else book.limit(name, seat.side, limit)
        if self.listeners and not self.sealed and name in book:
            self._tell_rejected(self.listeners, seat.side, limit)
        self._settle(trades)

    def _clear(self) -> None:
        trades = self.book.clear()
        if self.sealed:
            for seat in self.listeners:
                if order := self.book.get(seat.name):
                    self._tell_rejected([seat], seat.side, order.price)
        self._settle(trades)

    def _settle(self, trades: list[Trade]) -> None:
        if not trades:
            return
        for trade in trades:
            buyer, seller = self.waiting.pop(trade.bid_id), self.waiting.pop(trade.ask_id)
            induced = trade._replace(bid=buyer.value, ask=seller.value, time_on_market=trade.time)
            self.tape.append(induced)
        self.prices += tuple(trade.price for trade in trades)
        if not self.design.keep_book:
            self.book.cancel_all()
        for trade in trades:
            resting = {BUY: SELL, SELL: BUY, None: None}[trade.aggressor]
            bid, ask = (None, None) if self.sealed else (trade.bid, trade.ask)
            for side, price in ((BUY, trade.price), (SELL, trade.seller_price)):
                seats = (seat for seat in self.listeners if seat.side is side)
                self._tell(seats, Shout(resting, price, True, bid, ask, active=True))

    def _tell_rejected(self, seats: Iterable[_Seat], side: Side, limit: float) -> None:
        bid, ask = (limit, None) if side is BUY else (None, limit)
        self._tell(seats, Shout(side, limit, False, bid, ask, active=True))

    def _tell(self, seats: Iterable[_Seat], shout: Shout) -> None:
        known, after_trading = self._known_to_all(), shout._replace(active=False)
        for seat in seats:
            heard = shout if seat.name in self.waiting else after_trading
            try:
                seat.trader.hear(heard, Turn._make((seat.side, seat.value, *known)))
            except Exception as error:
                raise self._failure(seat) from error

    def _known_to_all(self) -> tuple[Any, ...]:
        """The fields of a `Turn` that follow the side and the value."""
        design = self.design
        bid, ask = (None, None) if self.sealed else (self.book.best_bid, self.book.best_ask)
        quotes = bid.price if bid else None, ask.price if ask else None
        clock = self.period, self.round, design.rounds
        return design.low, design.high, *quotes, self.prices, *clock, self.trader_rng

    def _failure(self, seat: _Seat) -> TraderError:
        who = f"trader {type(seat.trader).__name__}, as {seat.name}"
        return TraderError(f"{who}, failed in round {self.round} of period {self.period}")
