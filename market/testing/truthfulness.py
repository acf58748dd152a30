"""The search for a profitable misreport, in any round of a flow."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import islice, pairwise
from math import inf, nextafter
from random import Random

from market.flow import Request
from market.orders import Trade
from market.testing.findings import Counterexample, Flow, limits_in
from market.testing.replayable import ReplayableRound, by_order, in_plain_rounds, replayable_rounds
from market.testing.runner import RuleRunner

Lie = tuple[int, float]
"""The position of an order in its round, and the limit that it names."""

# How many orders to replay for one case: when looking, and when shrinking what was found.
_LOOKING, _SHRINKING = 70, 400


def single_unit_rounds(flow: Flow) -> Flow:
    """The flow as rounds of plain limit orders, each for one unit."""
    kept = (each for each in flow if each.action != "amend" or each.price is not None)
    return in_plain_rounds(
        tuple(each._replace(quantity=1) if (each.quantity or 1) > 1 else each for each in kept)
    )


def find_misreport(
    runner: RuleRunner, flow: Flow, seed: int, known: Counterexample | None
) -> Counterexample | None:
    """Take each limit in a round as its trader's value, and try others in its place."""
    chance, rounds = Random(seed), sum(each.action == "clear" for each in flow)
    replayable = replayable_rounds(runner, flow, seed, last_only=known is not None)
    for number, round_ in enumerate(replayable):
        orders, draw = round_.orders, seed + number
        if len({each.side for each in round_.everyone}) < 2:
            continue
        honest = round_.play(orders, draw).trades
        lies = _likely_lies(orders, honest, runner.code.constants, chance)
        size = (len(orders) + len(round_.resting)) * runner.weight
        if known:
            tries = [*_lies_like(known, orders), *islice(lies, max(_SHRINKING // size, 2))]
            tries[:0] = _every_lie(orders) if len(orders) <= 4 else []
        else:
            fewest = (8 if rounds <= 2 else 2) // runner.weight
            tries = [*islice(lies, max(_LOOKING // size // rounds, fewest, 1))]
        for lie in dict.fromkeys(tries):
            trader = orders[lie[0]]
            if lie[1] != trader.price and 0 <= lie[1] < inf:
                lying = round_.play(_telling(orders, lie), draw).trades
                if _price(trader, lying) != _price(trader, honest):
                    pays = _gain(trader, lying) > _gain(trader, honest)
                    if pays and (found := confirm_lie(round_, lie, seed)):
                        return found
    return None


def confirm_lie(round_: ReplayableRound, lie: Lie, seed: int) -> Counterexample | None:
    """Whether a lie pays in a run of the whole flow, and on average if the rule uses chance."""
    orders, trader, altered = round_.orders, round_.orders[lie[0]], _telling(round_.orders, lie)
    buys, value = trader.side == "buy", Fraction(trader.price or 0)
    others = [each.price or 0.0 for each in round_.everyone if each.side != trader.side]
    # At worst the liar loses its best bargain, and trades at the limit that it named.
    best = value - Fraction(min(others)) if buys else Fraction(max(others)) - value
    overreach = (Fraction(lie[1]) - value) * (1 if buys else -1)
    worst = max(best, Fraction()) + max(overreach, Fraction())
    if not (shown := round_.seed_that_shows(altered, partial(_gain, trader), worst, seed)):
        return None
    honest, lying = (round_.replay(each, shown[0] or 0).trades for each in (orders, altered))
    explanation = (
        f"{trader.id} {_fate(trader, honest)} if it names its true {trader.price!r}, "
        f"but {_fate(trader, lying)} if it names {lie[1]!r}"
    )
    explanation += "" if shown[0] is None else "; over many seeds, that gains on average"
    return Counterexample(explanation, round_.whole(orders), shown[0], round_.whole(altered))


def _telling(orders: Flow, lie: Lie) -> Flow:
    position, report = lie
    return (*orders[:position], orders[position]._replace(price=report), *orders[position + 1 :])


def _every_lie(orders: Flow) -> list[Lie]:
    """Plainest first. Outcomes jump at the others' limits, so look there."""
    limits = limits_in(orders)
    between = [low + (high - low) / 2 for low, high in pairwise([0.0, *limits])]
    beside = [nextafter(limit, towards) for limit in limits for towards in (0.0, inf)]
    reports = [*limits, *between, 0.0, 2 * limits[-1] + 1, *beside]
    return [(position, report) for report in reports for position in range(len(orders))]


def _lies_like(known: Counterexample, orders: Flow) -> Iterator[Lie]:
    """The known lie, for the same trader; or, if the flow has been reworded, for its like."""
    last = [each for each in known.flow if each.action != "clear"]
    for at, (truth, lie) in enumerate(zip(known.flow, known.altered or (), strict=False)):
        if truth.price != lie.price:
            report, limits, old = lie.price or 0.0, limits_in(orders), limits_in(known.flow)
            rank = min(sum(limit < report for limit in old), len(limits) - 1)
            same = [n for n, each in enumerate(orders) if each.id == truth.id]
            position = len(orders) - (len(last) - sum(r.action != "clear" for r in known.flow[:at]))
            for each in same or [position] * (0 <= position < len(orders)):
                yield from ((each, report), (each, limits[rank]))


def _likely_lies(
    orders: Flow, honest: list[Trade], constants: list[float], chance: Random
) -> Iterator[Lie]:
    """Winners move towards their price, losers outbid the winners, and anyone tries anything."""
    fills, limits = by_order(honest), limits_in(orders)
    # One list for each kind of trader, so that an odd one out is picked as often as the crowd.
    kinds: dict[object, list[int]] = {}
    for position, each in enumerate(orders):
        price = fills[each.id][0][1] if each.id in fills else None
        kinds.setdefault((each.side, price), []).append(position)
    groups = [*kinds.items()]
    while True:
        _, alike = chance.choice(groups)
        by_limit = chance.choice((min, max, None, None))
        if by_limit:
            position = by_limit(alike, key=lambda n: orders[n].price or 0)
        else:
            position = chance.choice(alike)
        trader, other = orders[position], chance.choice(limits)
        value, buys = trader.price or 0.0, trader.side == "buy"
        boldest = 2 * limits[-1] + 1 if buys else 0.0
        anything = [other, nextafter(other, chance.choice((0.0, inf))), (other + value) / 2]
        anything += [chance.choice(constants)] if constants else []
        if trader.id in fills:
            price, meekest = fills[trader.id][0][1], 0.0 if buys else inf
            meeker = [each for each in limits if (each < value if buys else each > value)]
            next_limit = meeker[-1 if buys else 0] if meeker else value * (0.9 if buys else 1.1)
            aimed = [price, (price + value) / 2, (value + next_limit) / 2, next_limit, boldest]
            aimed += [nextafter(price, meekest), chance.choice(meeker or [next_limit])]
        else:
            aimed = [boldest, limits[-1 if buys else 0], *(t.price for t in honest[-1:])]
        yield position, chance.choice(aimed if chance.random() < 0.7 else anything)


def _price(trader: Request, trades: list[Trade]) -> float | None:
    for trade in trades:
        if trader.id in (trade.bid_id, trade.ask_id):
            return trade.price if trader.side == "buy" else trade.seller_price
    return None


def _gain(trader: Request, trades: list[Trade]) -> Fraction:
    price = _price(trader, trades)
    if price is None or trader.price is None:
        return Fraction()
    saving = Fraction(trader.price) - Fraction(price)
    return saving if trader.side == "buy" else -saving


def _fate(trader: Request, trades: list[Trade]) -> str:
    price = _price(trader, trades)
    verb = "pays" if trader.side == "buy" else "receives"
    return "does not trade" if price is None else f"{verb} {price!r}"
