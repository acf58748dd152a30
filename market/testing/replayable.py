"""A round of limit orders with all that went before it, to be played again in other ways."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from copy import copy, deepcopy
from fractions import Fraction
from functools import partial

from market.book import OrderBook
from market.flow import Request, closed, submit
from market.orders import Order, Trade
from market.testing.chance import positive_on_average
from market.testing.findings import Flow, fault_from, seed_if_used
from market.testing.generation.validity import accepted
from market.testing.runner import FlowResult, RuleRunner, RunningFlow
from market.testing.worker_side import note

Play = Callable[[Flow, int], FlowResult]
# The most that one question of luck may cost, in requests.
_MOST_FOR_A_TEST = 500_000


def in_plain_rounds(flow: Flow) -> Flow:
    """Each round as one run of plain limit orders. What would come between them follows it."""
    result: list[Request] = []
    orders: list[Request] = []
    put_off: list[Request] = []
    for each in closed(flow):
        if each.action == "limit":
            orders.append(each._replace(condition=None) if each.condition else each)
        elif each.action == "clear":
            if 1 < len({order.time for order in orders}) < len(orders):
                # Either all share a time or none do, so that no other order changes who does.
                orders = [order._replace(time=orders[-1].time) for order in orders]
            for index, order in enumerate(orders):
                if order.expires is not None and order.expires <= each.time:
                    orders[index] = order._replace(expires=None)
                    put_off.append(Request(each.time, "cancel", order.id))
            result += [*orders, each, *put_off]
            orders, put_off = [], []
        elif each.action != "market":
            (put_off if orders else result).append(each)
    while result and result[-1].action != "clear":
        result.pop()
    return accepted(tuple(result))


class ReplayableRound:
    """The limit orders `flow[start:end]`, which a `clear` follows."""

    def __init__(
        self, runner: RuleRunner, flow: Flow, start: int, end: int, book: OrderBook
    ) -> None:
        self.runner, self.orders = runner, flow[start:end]
        self._flow, self._start, self._end = flow, start, end
        self._book = book
        self.resting = sorted(book.bids + book.asks, key=lambda order: order.sequence)

    @property
    def everyone(self) -> list[Request | Order]:
        """The round's own orders, and those left from before."""
        return [*self.orders, *self.resting]

    def whole(self, orders: Flow) -> Flow:
        """The flow up to this round's end, with `orders` in place of the round's own."""
        return (*self._flow[: self._start], *orders, self._flow[self._end])

    def replay(self, orders: Flow, seed: int) -> FlowResult:
        """The round's trades, with `orders` in place of its own, from a run of the whole flow."""
        return self.runner.run(self.whole(orders), seed, self._start)

    def play(self, orders: Flow, seed: int) -> FlowResult:
        """The same, from a copy of the book. That is quick, but only `replay` is evidence."""
        if not self._start:
            return self.replay(orders, seed)
        note(1, (self._start, (*orders, self._flow[self._end])))
        self.runner.charge(len(orders) + len(self.resting))
        book, resting = OrderBook(self._book.rule, seed=seed), [*map(copy, self.resting)]
        copies = dict(zip(map(id, [self._book, *self.resting]), [book, *resting], strict=True))
        try:
            book.rule = deepcopy(book.rule, copies)
            book.resume(self._book.now, self._book.sequence, resting)
            trades = [t for each in (*orders, self._flow[self._end]) for t in submit(book, each)]
        except BaseException:
            return self.replay(orders, seed)
        return FlowResult(trades, seed_if_used(book, seed))

    def seed_that_shows(
        self, altered: Flow, measure: Callable[[list[Trade]], Fraction], worst: Fraction, seed: int
    ) -> tuple[int | None] | None:
        """Whether `altered` raises the measure, which it cannot lower by more than `worst`.

        If so, a seed with which it does; in its place None, if the rule draws nothing.
        """

        def rise(play: Play, seed: int) -> float:
            before, after = play(self.orders, seed).trades, play(altered, seed).trades
            return 0.0 if before == after else _share(measure(after) - measure(before), worst)

        runner, began = self.runner, self.runner.spent
        first, second = self.play(self.orders, seed), self.play(altered, seed)
        cost = runner.spent - began
        screens = self._start and (first.seed is not None or second.seed is not None)
        if screens and self._on_average(partial(rise, self.play), seed, cost) is None:
            return None
        began = runner.spent
        first, second = self.replay(self.orders, seed), self.replay(altered, seed)
        if first.seed is None and second.seed is None:
            return (None,) if measure(second.trades) > measure(first.trades) else None
        shown = self._on_average(partial(rise, self.replay), seed, runner.spent - began)
        return None if shown is None else (shown,)

    def _on_average(self, rise: Callable[[int], float], seed: int, cost: int) -> int | None:
        runner, began = self.runner, self.runner.spent
        if runner.spent_on_chance > runner.allowed_for_chance:
            return None
        shown = positive_on_average(rise, seed, _MOST_FOR_A_TEST // cost)
        runner.spent_on_chance += runner.spent - began
        return shown


def _share(part: Fraction, whole: Fraction) -> float:
    return float(min(part / whole, Fraction(10**6))) if whole > 0 else 10.0**6 * (part > 0)


def replayable_rounds(
    runner: RuleRunner, flow: Flow, seed: int, *, last_only: bool = False
) -> Iterator[ReplayableRound]:
    """Each round of a flow that is in plain rounds. It is good until the next is asked for."""
    book, start, done = runner.new_book(seed), 0, 0
    runner.charge(len(flow))
    noted = -1
    for end, request in enumerate(flow):
        if request.action == "limit":
            continue
        if request.action == "clear" and start < end and not (last_only and end < len(flow) - 1):
            if start and noted != runner.flows_begun:
                note(0, RunningFlow(flow, seed))
                noted = runner.flows_begun
            note(1, None)
            try:
                for each in flow[done:start]:
                    done += 1
                    submit(book, each)
            except BaseException as error:
                raise fault_from(error, flow[:done], seed_if_used(book, seed)) from error
            yield ReplayableRound(runner, flow, start, end, book)
        start = end + 1


def by_order(trades: list[Trade]) -> dict[Hashable, list[tuple[int, float]]]:
    """For each order that traded: the units of each of its trades, and its price there."""
    fills = defaultdict(list)
    for trade in trades:
        fills[trade.bid_id].append((trade.quantity, trade.price))
        fills[trade.ask_id].append((trade.quantity, trade.seller_price))
    return dict(fills)
