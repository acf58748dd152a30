"""The search for an order of arrival that changes the outcome."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from fractions import Fraction
from itertools import permutations
from random import Random

from market.flow import Request
from market.orders import Trade
from market.rule import Rule
from market.testing.chance import positive_on_average
from market.testing.findings import Counterexample, Flow
from market.testing.runs import describe, run

# The units that an order traded, and the money that it paid or received for them.
Outcome = tuple[Fraction, Fraction]


def limit_order_round(flow: Flow) -> Flow:
    """The limit orders, each at its own time so that the clock agrees with the queue."""
    limits = (each for each in flow if each.action == "limit")
    return tuple(each._replace(time=float(time)) for time, each in enumerate(limits))


def find_reordering(
    rule: Rule, flow: Flow, seed: int, known: Counterexample | None
) -> Counterexample | None:
    first = run(rule, flow, seed)
    for altered in _reorderings(flow, seed, thorough=known is not None):
        second = run(rule, altered, seed)
        if [*map(describe, first.trades)] == [*map(describe, second.trades)]:
            continue
        for id in (each.id for each in flow):
            before, after = _outcome(id, first.trades), _outcome(id, second.trades)
            if before == after:
                continue
            by_chance = first.seed is not None or second.seed is not None
            if by_chance and not _differs_on_average(rule, id, flow, altered, seed, before, after):
                break
            explanation = f"{id} {_fate(before)}, but {_fate(after)} in another order of arrival"
            return Counterexample(explanation, flow, seed if by_chance else None, altered)
    return None


def _reorderings(flow: Flow, seed: int, *, thorough: bool) -> Iterator[Flow]:
    chance = Random(seed)
    if thorough and len(flow) <= 4:
        shuffles = [list(each) for each in permutations(flow)]
    else:
        shuffles = [chance.sample(flow, len(flow)) for _ in range(6 if thorough else 1)]
        if thorough or len(flow) <= 20:
            shuffles.append(list(reversed(flow)))
    for shuffled in shuffles:
        # Time priority is no fault, so orders that tie take their shuffled places in turn.
        ties: dict[object, list[Request]] = defaultdict(list)
        for each in reversed(flow):
            ties[each.side, each.price].append(each)
        altered = limit_order_round(tuple(ties[each.side, each.price].pop() for each in shuffled))
        if altered != flow:
            yield altered


def _outcome(id: Hashable, trades: list[Trade]) -> Outcome:
    units = money = Fraction()
    for trade in trades:
        if id in (trade.bid_id, trade.ask_id):
            price = trade.price if id == trade.bid_id else trade.seller_price
            units, money = units + trade.quantity, money + trade.quantity * Fraction(price)
    return units, money


def _fate(outcome: Outcome) -> str:
    units, money = outcome
    return f"trades {units} for {float(money)!r}" if units else "does not trade"


def _differs_on_average(
    rule: Rule, id: Hashable, flow: Flow, altered: Flow, seed: int, before: Outcome, after: Outcome
) -> bool:
    part = 0 if before[0] != after[0] else 1
    direction = 1 if after[part] > before[part] else -1

    def change(seed: int) -> Fraction:
        first, second = (_outcome(id, run(rule, each, seed).trades) for each in (flow, altered))
        return direction * (second[part] - first[part])

    return positive_on_average(change, seed)
