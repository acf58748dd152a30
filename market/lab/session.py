"""A session of the laboratory: the same traders meet for some periods, each of many rounds."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from math import inf
from numbers import Integral
from typing import NamedTuple

import numpy as np

from market.book import OrderBook
from market.lab.trader import Trader, TraderError, Turn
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
            given = list(getattr(self, name))
            if not given:
                raise ValueError(f"{name} must hold at least one number")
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


def run_session(
    design: Design,
    rule: Rule | str,
    buyers: Trader,
    sellers: Trader,
    seed: int | np.random.SeedSequence = 0,
) -> list[Round]:
    """A record of each period, for `market.measures`. The rule and traders are copied.

    In it, a trade's `bid` and `ask` are the induced value and cost, not the shouts, and its time
    is the number of rounds completed before it.

    >>> from market.lab import Truthful
    >>> design = Design(values=[9, 4], costs=[3, 8])
    >>> (period,) = run_session(design, "call", Truthful(), Truthful())
    >>> [(trade.bid_id, trade.ask_id) for trade in period.trades]
    [('buyer 1', 'seller 1')]
    """
    session = _Session(design, as_rule(rule), buyers, sellers, deepcopy(seed))
    return [session.run_period(number) for number in range(1, design.periods + 1)]


class _Session:
    def __init__(
        self,
        design: Design,
        rule: Rule,
        buyers: Trader,
        sellers: Trader,
        seed: int | np.random.SeedSequence,
    ) -> None:
        self.design, self.rule = design, deepcopy(rule)
        self.turn_rng, self.trader_rng, self.rule_rng = np.random.default_rng(seed).spawn(3)
        self.seats = [
            _Seat(f"{role} {number}", side, value, deepcopy(trader))
            for role, side, values, trader in (
                ("buyer", BUY, design.values, buyers),
                ("seller", SELL, design.costs, sellers),
            )
            for number, value in enumerate(values, start=1)
        ]
        self.prices: tuple[float, ...] = ()

    def run_period(self, period: int) -> Round:
        book = OrderBook(self.rule, seed=self.rule_rng)
        waiting: dict[object, _Seat] = {seat.name: seat for seat in self.seats}
        tape: list[Trade] = []

        def settle(trades: list[Trade]) -> None:
            for trade in trades:
                value, cost = waiting.pop(trade.bid_id).value, waiting.pop(trade.ask_id).value
                tape.append(trade._replace(bid=value, ask=cost, time_on_market=trade.time))
                self.prices += (trade.price,)
            if trades and not self.design.keep_book:
                book.cancel_all()

        for round in range(1, self.design.rounds + 1):
            book.advance(round - 1.0)
            queue = list(waiting.values())
            if len({seat.side for seat in queue}) < 2:
                break
            self.turn_rng.shuffle(queue)
            for seat in queue:
                if seat.name in waiting:
                    settle(self._take_turn(book, seat, period, round))
            settle(book.clear())
        values, costs = self.design.values, self.design.costs
        return Round([(v, 1) for v in values], [(c, 1) for c in costs], tape, book.spread)

    def _take_turn(self, book: OrderBook, seat: _Seat, period: int, round: int) -> list[Trade]:
        design = self.design
        bid, ask = (None, None) if self.rule.sealed else (book.best_bid, book.best_ask)
        turn = Turn(
            side=seat.side,
            value=seat.value,
            low=design.low,
            high=design.high,
            best_bid=bid.price if bid else None,
            best_ask=ask.price if ask else None,
            prices=self.prices,
            period=period,
            round=round,
            rounds=design.rounds,
            rng=self.trader_rng,
        )
        try:
            shout = seat.trader.shout(turn)
            if shout is None:
                return []
            if (limit := checked_price(shout)) > _LARGEST:
                raise ValueError(f"a shout must be at most {_LARGEST:g}, not {shout!r}")
        except Exception as error:
            who = f"trader {type(seat.trader).__name__}, as {seat.name}"
            raise TraderError(f"{who}, failed in round {round} of period {period}") from error
        if seat.name in book:
            return book.amend(seat.name, limit)
        return book.limit(seat.name, seat.side, limit)
