"""The search for a profitable misreport."""

from fractions import Fraction
from itertools import pairwise
from math import inf, nextafter
from random import Random

from market.flow import Request
from market.orders import Trade
from market.rule import Rule
from market.testing.chance import positive_on_average
from market.testing.findings import Counterexample, Flow
from market.testing.runs import run

# How many orders to replay for one case: when looking, and when shrinking what was found.
_LOOKING, _SHRINKING = 40, 600


def single_unit_round(flow: Flow) -> Flow:
    return tuple(each._replace(quantity=1) for each in flow if each.action == "limit")


def find_misreport(
    rule: Rule, flow: Flow, seed: int, known: Counterexample | None
) -> Counterexample | None:
    """Take each limit in `flow` as its trader's value, and try others in its place."""
    honest = run(rule, flow, seed)
    for position, report in _misreports(flow, seed, known):
        trader = flow[position]
        altered = (*flow[:position], trader._replace(price=report), *flow[position + 1 :])
        lying = run(rule, altered, seed)
        if _gain(trader, lying.trades) <= _gain(trader, honest.trades):
            continue
        by_chance = honest.seed is not None or lying.seed is not None
        if by_chance and not _pays_on_average(rule, trader, flow, altered, seed):
            continue
        explanation = (
            f"{trader.id} {_fate(trader, honest.trades)} if it names its true {trader.price!r}, "
            f"but {_fate(trader, lying.trades)} if it names {report!r}"
        )
        return Counterexample(explanation, flow, seed if by_chance else None, altered)
    return None


def _misreports(flow: Flow, seed: int, known: Counterexample | None) -> list[tuple[int, float]]:
    """(position, limit), plainest first. Outcomes jump at the others' limits, so look there."""
    limits = sorted({each.price for each in flow if each.price is not None})
    between = [low + (high - low) / 2 for low, high in pairwise([0.0, *limits])]
    beside = [nextafter(limit, towards) for limit in limits for towards in (0.0, inf)]
    reports = list(dict.fromkeys([*limits, *between, 0.0, 2 * limits[-1] + 1, *beside]))
    affordable = max((_SHRINKING if known else _LOOKING) // len(flow), 2)
    if len(reports) * len(flow) <= affordable:
        tries = [(position, report) for report in reports for position in range(len(flow))]
    else:
        chance = Random(seed)
        tries = [(chance.randrange(len(flow)), chance.choice(reports)) for _ in range(affordable)]
        if known and known.altered:
            lies = {lie.id: lie.price for lie in set(known.altered) - set(known.flow)}
            tries[:0] = [
                (i, lies[each.id] or 0.0) for i, each in enumerate(flow) if each.id in lies
            ]
    return [(position, report) for position, report in tries if report != flow[position].price]


def _price_for(trader: Request, trades: list[Trade]) -> float | None:
    for trade in trades:
        if trader.id in (trade.bid_id, trade.ask_id):
            return trade.price if trader.side == "buy" else trade.seller_price
    return None


def _gain(trader: Request, trades: list[Trade]) -> Fraction:
    price = _price_for(trader, trades)
    if price is None or trader.price is None:
        return Fraction()
    saving = Fraction(trader.price) - Fraction(price)
    return saving if trader.side == "buy" else -saving


def _fate(trader: Request, trades: list[Trade]) -> str:
    price = _price_for(trader, trades)
    verb = "pays" if trader.side == "buy" else "receives"
    return "does not trade" if price is None else f"{verb} {price!r}"


def _pays_on_average(rule: Rule, trader: Request, flow: Flow, altered: Flow, seed: int) -> bool:
    def advantage(seed: int) -> Fraction:
        lying, honest = run(rule, altered, seed), run(rule, flow, seed)
        return _gain(trader, lying.trades) - _gain(trader, honest.trades)

    return positive_on_average(advantage, seed)
