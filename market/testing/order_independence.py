"""The search for an order of arrival that changes the outcome, in any round of a flow."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from fractions import Fraction
from itertools import permutations
from random import Random

from market.flow import Request
from market.orders import Trade
from market.testing.findings import Counterexample, Flow, amount
from market.testing.replayable import ReplayableRound, by_order, replayable_rounds
from market.testing.runner import RuleRunner

# The units that an order traded, and the money that it paid or received for them.
Outcome = tuple[Fraction, Fraction]


def find_reordering(
    runner: RuleRunner, flow: Flow, seed: int, known: Counterexample | None
) -> Counterexample | None:
    """Send each round's orders in other turns, and see whether any then fares otherwise."""
    chance = Random(seed)
    rounds = replayable_rounds(runner, flow, seed, last_only=known is not None)
    for number, round_ in enumerate(rounds):
        first = None
        for altered in _reorderings(round_.orders, chance, known, few=len(flow) > 60):
            first = first or by_order(round_.play(round_.orders, seed + number).trades)
            second = by_order(round_.play(altered, seed + number).trades)
            if first == second:
                continue
            for id in first | second:
                before, after = outcome_of(first.get(id, [])), outcome_of(second.get(id, []))
                if before != after:
                    if found := confirm_reordering(round_, altered, id, before, after, seed):
                        return found
                    break
    return None


def confirm_reordering(
    round_: ReplayableRound, altered: Flow, id: Hashable, before: Outcome, after: Outcome, seed: int
) -> Counterexample | None:
    """Whether the order `id` fares otherwise, in the way that it was seen to."""
    everyone = round_.everyone
    order = next((each for each in everyone if each.id == id), None)
    if order is None:
        return None
    limit, size = Fraction(order.price or 0), Fraction(order.quantity or 1)
    others = [Fraction(each.price or 0) for each in everyone if each.side != order.side] or [limit]
    widest = abs(limit - (min(others) if order.side == "buy" else max(others)))
    in_units = before[0] != after[0]

    def part(outcome: Outcome) -> Fraction:
        """The units; or the gain, which has a narrower range than the money and tells the same."""
        return outcome[0] if in_units else abs(limit * outcome[0] - outcome[1])

    def measure(trades: list[Trade]) -> Fraction:
        return part(outcome_of(by_order(trades).get(id, []))) * (1 if rises else -1)

    rises = part(after) > part(before)
    shown = round_.seed_that_shows(altered, measure, size if in_units else size * widest, seed)
    if not shown:
        return None
    runs = (round_.replay(each, shown[0] or 0) for each in (round_.orders, altered))
    first, second = (_fate(outcome_of(by_order(run.trades).get(id, []))) for run in runs)
    explanation = f"{id} {first}, but {second} in another order of arrival"
    explanation += "" if shown[0] is None else "; over many seeds, it differs on average"
    return Counterexample(explanation, round_.whole(round_.orders), shown[0], round_.whole(altered))


def in_the_order_of(orders: Flow, shuffled: list[Request]) -> Flow:
    """Time priority is no fault, so orders that tie take their shuffled places in turn."""
    ties: dict[object, list[Request]] = defaultdict(list)
    for each in reversed(orders):
        ties[each.side, each.price].append(each)
    moved = (ties[each.side, each.price].pop() for each in shuffled)
    return tuple(
        each if each.time == place.time else each._replace(time=place.time)
        for each, place in zip(moved, orders, strict=True)
    )


def _reorderings(
    orders: Flow, chance: Random, known: Counterexample | None, *, few: bool
) -> Iterator[Flow]:
    by_price = sorted(orders, key=lambda each: each.price or 0)
    by_side = sorted(orders, key=lambda each: each.side or "")
    special = [list(orders[::-1]), by_price, by_price[::-1], by_side, by_side[::-1]]
    shuffles = [chance.sample(orders, len(orders)) for _ in range(4 if known else 1)]
    if known and len(orders) <= 4:
        shuffles = [list(each) for each in permutations(orders)]
    elif known:
        turn = {each.id: number for number, each in enumerate(known.altered or ())}
        shuffles = [sorted(orders, key=lambda each: turn.get(each.id, 0)), *special, *shuffles]
    elif few and len(orders) < 20:
        shuffles = [chance.choice([*shuffles, special[0]])]
    else:
        shuffles += [special[0], chance.choice(special[1:])]
    for altered in dict.fromkeys(in_the_order_of(orders, each) for each in shuffles):
        if altered != orders:
            yield altered


def outcome_of(fills: list[tuple[int, float]]) -> Outcome:
    """The units and the money of one order's fills."""
    money = sum((units * Fraction(price) for units, price in fills), Fraction())
    return Fraction(sum(units for units, _ in fills)), money


def _fate(outcome: Outcome) -> str:
    units, money = outcome
    return f"trades {units} for {amount(money)}" if units else "does not trade"
