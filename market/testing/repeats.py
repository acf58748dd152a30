"""The properties that ask for the same trades twice: from a second run, and from a kernel."""

from copy import deepcopy
from itertools import zip_longest

import numpy as np

from market.flow import Request
from market.rounds import Rounds
from market.rule import Rule
from market.testing.findings import Counterexample, Flow, explain_error
from market.testing.runs import describe, run


def find_second_outcome(
    rule: Rule, flow: Flow, seed: int, known: Counterexample | None
) -> Counterexample | None:
    first = run(rule, flow, seed)
    # A small flow has few outcomes, so two runs may well agree by luck.
    for _ in range(20 if known else 1):
        second = run(rule, flow, seed)
        if second.trades != first.trades:
            ours, theirs = _first_difference(*([*map(describe, r.trades)] for r in (first, second)))
            return Counterexample(f"in one run {ours}; in another {theirs}", flow, first.seed)
    return None


def separate_rounds(flow: Flow) -> Flow:
    """The limit orders as single units, with the book emptied after every round."""
    separated: list[Request] = []
    leftovers: list[Request] = []
    for each in flow:
        if each.action == "limit":
            separated.append(each._replace(quantity=1))
            leftovers.append(each)
        elif each.action == "clear":
            separated += [each, *(Request(each.time, "cancel", order.id) for order in leftovers)]
            leftovers = []
    return tuple(separated)


def find_kernel_difference(
    rule: Rule, flow: Flow, seed: int, known: Counterexample | None
) -> Counterexample | None:
    rounds: list[list[Request]] = [[]]
    for each in flow:
        if each.action == "limit":
            rounds[-1].append(each)
        elif each.action == "clear":
            rounds.append([])
    runs = [run(rule, tuple(orders), seed) for orders in rounds]
    from_book = [
        _sale(trade.bid_id, trade.ask_id, trade.price, trade.seller_price)
        for each in runs
        for trade in each.trades
    ]
    used = seed if any(each.seed is not None for each in runs) else None
    try:
        from_kernel = _kernel_sales(rule, rounds)
    except Exception as error:
        return Counterexample(f"in its kernel, {explain_error(error)}", flow, used)
    if from_kernel == from_book:
        return None
    ours, theirs = _first_difference(from_book, from_kernel)
    return Counterexample(f"in the book {ours}; in the kernel {theirs}", flow, used)


def _kernel_sales(rule: Rule, rounds: list[list[Request]]) -> list[str]:
    orders = [order for each in rounds for order in each]
    arrays = Rounds(
        np.cumsum([0, *map(len, rounds)], dtype=np.int64),
        np.array([order.side == "buy" for order in orders], np.bool_),
        np.array([order.price for order in orders], np.float64),
    )
    given = Rounds(arrays.starts.copy(), arrays.is_bid.copy(), arrays.limit.copy())
    fills = deepcopy(rule).kernel(given)
    if not all(map(np.array_equal, arrays, given)):
        raise ValueError("a kernel must leave the arrays that it is given as they are")
    ids = dict(enumerate(order.id for order in orders))
    columns = (fills.bid, fills.ask, fills.price, fills.seller_price)
    return [
        _sale(ids.get(bid, f"order {bid}"), ids.get(ask, f"order {ask}"), paid, received)
        for bid, ask, paid, received in zip(*(each.tolist() for each in columns), strict=True)
    ]


def _sale(bid: object, ask: object, paid: float, received: float) -> str:
    # Two floats have the same repr only if they have the same bits.
    return f"{bid} pays {float(paid)!r} and {ask} receives {float(received)!r}"


def _first_difference(ours: list[str], theirs: list[str]) -> tuple[str, str]:
    pairs = zip_longest(ours, theirs, fillvalue="that trade is missing")
    return next(
        (pair for pair in pairs if pair[0] != pair[1]),
        ("the trades come at one time", "at a different one"),
    )
