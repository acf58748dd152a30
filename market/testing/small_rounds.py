"""Every round up to a small size, in every order of arrival. Within that scope it is a proof."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from itertools import product
from typing import NamedTuple

from market.flow import Request
from market.rule import Property
from market.testing.auditor import AUDITED, FAULTS
from market.testing.findings import Counterexample, FaultError, Flow, seed_if_used
from market.testing.order_independence import confirm_reordering, in_the_order_of, outcome_of
from market.testing.replayable import ReplayableRound, by_order, replayable_rounds
from market.testing.runner import RuleRunner
from market.testing.truthfulness import confirm_lie

PRICES = (10.0, 20.0, 30.0)
_PROVABLE = AUDITED | {Property.ORDER_INDEPENDENCE, Property.TRUTHFULNESS}

Orders = tuple[tuple[str, float], ...]
"""The side and the limit of each, in order of arrival."""
Prices = tuple[float | None, ...]
"""What each of them pays or receives, if it trades."""


class Exhausted(NamedTuple):
    """What came of trying every small round."""

    proved: set[str]
    found: dict[str, Counterexample]
    drew: bool
    """Whether the rule used chance. One seed was tried then, which proves nothing."""


def provable(runner: RuleRunner, wanted: Collection[str]) -> set[str]:
    """Those of the properties that small rounds can prove."""
    return {name for name in wanted if name in _PROVABLE or name in runner.own}


def a_side_for(cases: int) -> int:
    """The most bids, and asks, in a small round: more for a longer search."""
    return 3 if cases >= 1000 else 2 if cases >= 100 else 1


def every_round(a_side: int) -> list[Orders]:
    """The small rounds, the shortest first."""
    return [
        tuple(zip(sides, limits, strict=True))
        for size in range(1, 2 * a_side + 1)
        for sides in product(("buy", "sell"), repeat=size)
        if size - a_side <= sides.count("buy") <= a_side
        for limits in product(PRICES, repeat=size)
    ]


def described(a_side: int, count: int) -> str:
    """The scope of the proof, in words."""
    s, limits = "s" * (a_side > 1), "{:g}, {:g} or {:g}".format(*PRICES)
    return (
        f"all {count:,} first rounds of up to {a_side} bid{s} and {a_side} ask{s}, each for one "
        f"unit at {limits} and with no group, in every order of arrival"
    )


def exhaust(
    runner: RuleRunner,
    rounds: list[Orders],
    wanted: Collection[str],
    tick: Callable[[int], None],
) -> Exhausted:
    """`tick` is told how many rounds are done."""
    standing, drew = provable(runner, {*wanted, *FAULTS}), False
    applied = set(_IN_THE_TABLE)
    found: dict[str, Counterexample] = {}
    table: dict[Orders, Prices] = {}
    try:
        for done, orders in enumerate(rounds):
            flow = _flow(orders)
            audit = runner.audit(flow, 0, standing - found.keys())
            found |= audit.breaches
            applied |= audit.judged
            drew |= seed_if_used(audit.book, 0) is not None
            fills = by_order(audit.trades)
            table[orders] = tuple(fills[r.id][0][1] if r.id in fills else None for r in flow)
            tick(done + 1)
        for each, look in _IN_THE_TABLE.items():
            # A suspect that a real run does not confirm still stands in the way of a proof.
            for suspect in look(runner, table) if each in standing and not drew else ():
                standing -= {each}
                found |= {each: suspect} if suspect else {}
                break
    except FaultError as fault:
        return Exhausted(set(), found | {fault.broken: fault.counterexample}, drew)
    return Exhausted(set() if drew else standing & applied - found.keys(), found, drew)


def _flow(orders: Orders) -> Flow:
    placed: Counter[str] = Counter()
    flow = []
    for time, (side, limit) in enumerate(orders):
        placed[side] += 1
        flow.append(Request(float(time), "limit", f"{side[0]}{placed[side]}", side, limit, 1))
    return tuple(flow)


def _replayable(runner: RuleRunner, orders: Orders) -> ReplayableRound:
    return next(replayable_rounds(runner, (*_flow(orders), Request(len(orders) - 1.0, "clear")), 0))


def _lies(runner: RuleRunner, table: dict[Orders, Prices]) -> Iterator[Counterexample | None]:
    """A round with a lie in it is another round of the table."""
    for orders, prices in table.items():
        for position, (side, value) in enumerate(orders):
            for report in PRICES:
                altered = (*orders[:position], (side, report), *orders[position + 1 :])
                # Not to trade is as good as to trade at one's value.
                honest, lying = (
                    value if price is None else price
                    for price in (prices[position], table[altered][position])
                )
                if lying < honest if side == "buy" else lying > honest:
                    yield confirm_lie(_replayable(runner, orders), (position, report), 0)


def _reorderings(
    runner: RuleRunner, table: dict[Orders, Prices]
) -> Iterator[Counterexample | None]:
    """Each round is compared with its orders sorted, which leaves ties in their turn."""
    for orders, prices in table.items():
        turns = sorted(range(len(orders)), key=orders.__getitem__)
        for position, other in zip(turns, table[tuple(sorted(orders))], strict=True):
            if prices[position] != other:
                round_ = _replayable(runner, orders)
                altered = in_the_order_of(round_.orders, [round_.orders[each] for each in turns])
                before, after = (
                    outcome_of([] if price is None else [(1, price)])
                    for price in (prices[position], other)
                )
                id = round_.orders[position].id
                yield confirm_reordering(round_, altered, id, before, after, 0)


_IN_THE_TABLE: dict[str, Callable[..., Iterator[Counterexample | None]]] = {
    Property.TRUTHFULNESS: _lies,
    Property.ORDER_INDEPENDENCE: _reorderings,
}
