"""Making a counterexample small and plain.

Hypothesis shrinks the choices behind a flow, which cannot thin out a deep one. This edits the flow.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

from market.rule import Rule
from market.testing.findings import Counterexample, FaultError, Flow
from market.testing.oracles import Oracle

# The requests that all tries may add up to. A count, unlike a time, gives the same result anywhere.
_BUDGET = 150_000
_SHORT = 10


def shrink(rule: Rule, oracle: Oracle, found: Counterexample) -> Counterexample:
    """Apply edits that keep the breach, until none is left or the budget is spent."""
    tried: set[Flow] = set()
    spent = 0

    def retry(flow: Flow) -> Counterexample | None:
        nonlocal spent
        flow = _without_last_clear(oracle.case_from(flow))
        if not flow or flow in tried:
            return None
        tried.add(flow)
        # Any edit changes which draw goes to whom, so a random rule gets a few seeds.
        for seed in [0] if found.seed is None else dict.fromkeys([0, found.seed, 1, 2]):
            spent += len(flow)
            with suppress(FaultError):
                if again := oracle.find(rule, flow, seed, found):
                    return replace(again, flow=_without_last_clear(again.flow))
        return None

    found = retry(found.flow) or found
    before = None
    while found.flow != before:
        before = found.flow
        for edits in (_fewer_requests, _plainer_requests, _plainer_numbers):
            candidates = edits(found.flow)
            while spent < _BUDGET and (candidate := next(candidates, None)) is not None:
                if _weight(candidate) < _weight(found.flow):
                    smaller = retry(candidate)
                    if smaller and _weight(smaller.flow) < _weight(found.flow):
                        found, candidates = smaller, edits(smaller.flow)
    for tidy in (_renumbered, _retimed):
        found = retry(tidy(found.flow)) or found
    return found


def _without_last_clear(flow: Flow) -> Flow:
    """The end of a flow ends a round anyway."""
    needless = len(flow) > 1 and flow[-1].action == "clear" and flow[-2].action != "clear"
    return flow[:-1] if needless else flow


def _limits(flow: Flow) -> list[float]:
    return sorted({each.price for each in flow if each.price is not None})


def _weight(flow: Flow) -> tuple[int, ...]:
    """Every edit must lower this, so shrinking ends."""
    limits = _limits(flow)
    ranks = [10.0 * rank for rank in range(1, len(limits) + 1)]
    return (
        len(flow),
        sum(each.action != "limit" for each in flow),
        sum(each.quantity or 0 for each in flow),
        0 if limits == ranks else sum(len(repr(limit)) for limit in limits),
    )


def _fewer_requests(flow: Flow) -> Iterator[Flow]:
    size = len(flow) // 2
    while size:
        for start in range(0, len(flow), size):
            yield flow[:start] + flow[start + size :]
        size //= 2
    if len(flow) <= _SHORT:
        for dropped in combinations(range(len(flow)), 2):
            yield tuple(each for index, each in enumerate(flow) if index not in dropped)
        # Fewer orders may do if one of them takes another limit.
        for dropped_one in range(len(flow)):
            yield from _one_limit_moved(flow[:dropped_one] + flow[dropped_one + 1 :], flow)


def _one_limit_moved(flow: Flow, original: Flow) -> Iterator[Flow]:
    if len(flow) <= _SHORT // 2:
        for index, each in enumerate(flow):
            for limit in _limits(original) if each.price is not None else ():
                yield (*flow[:index], each._replace(price=limit), *flow[index + 1 :])


def _plainer_requests(flow: Flow) -> Iterator[Flow]:
    yield tuple(each._replace(quantity=each.quantity and 1) for each in flow)
    yield tuple(each._replace(quantity=each.quantity and (each.quantity + 1) // 2) for each in flow)
    placed = {each.id: each for each in flow if each.side}
    limits = _limits(flow) or [10.0]
    for index, each in enumerate(flow):
        before, after = flow[:index], flow[index + 1 :]
        if each.quantity and each.quantity > 1:
            for quantity in (1, 2, each.quantity // 2, each.quantity - 1):
                yield (*before, each._replace(quantity=quantity), *after)
        if each.action == "market":
            limit = limits[-1 if each.side == "buy" else 0]
            yield (*before, each._replace(action="limit", price=limit), *after)
        if each.action == "amend" and (order := placed.get(each.id)):
            # The order as amended, placed once: at its old turn, or at the amendment's.
            merged = order._replace(quantity=each.quantity or order.quantity)
            if each.price is not None:
                merged = merged._replace(action="limit", price=each.price)
            yield tuple(merged if other is order else other for other in before + after)
            moved = (*before, merged._replace(time=each.time), *after)
            yield tuple(other for other in moved if other is not order)


def _plainer_numbers(flow: Flow) -> Iterator[Flow]:
    limits = _limits(flow)
    yield _repriced(flow, {limit: 10.0 * rank for rank, limit in enumerate(limits, 1)})
    if len(limits) <= _SHORT:
        for limit in limits:
            for plainer in (1.0, 0.1, 3.0, *(float(f"{limit:.{d}g}") for d in (1, 2, 4)), *limits):
                yield _repriced(flow, {limit: plainer})


def _repriced(flow: Flow, new: Mapping[float, float]) -> Flow:
    return tuple(
        each if each.price is None else each._replace(price=new.get(each.price, each.price))
        for each in flow
    )


def _renumbered(flow: Flow) -> Flow:
    placed: Counter[str] = Counter()
    names: dict[Hashable, str] = {}
    for each in flow:
        if each.side:
            placed[each.side] += 1
            names[each.id] = f"{each.side[0]}{placed[each.side]}"
    return tuple(each._replace(id=names.get(each.id, each.id)) for each in flow)


def _retimed(flow: Flow) -> Flow:
    return tuple(each._replace(time=float(time)) for time, each in enumerate(flow))
