"""Making a counterexample small and plain, by editing its flow."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import replace
from itertools import combinations

from market.flow import Request
from market.testing.findings import Counterexample, Flow, limits_in
from market.testing.generation.validity import accepted

Retry = Callable[[Flow, Counterexample], Counterexample | None]
"""Looks in an edited flow for the fault that is known so far."""

Look = Callable[[Flow], Counterexample | None]

_SHORT = 10


def shrink(found: Counterexample, retry: Retry, may_go_on: Callable[[], bool]) -> Counterexample:
    """Apply edits that keep the breach, until none is left or `may_go_on` says no."""
    tried: set[Flow] = set()

    def attempt(edited: Flow, *, if_lighter: bool = True) -> bool:
        nonlocal found
        flow, bar = _without_last_clear(accepted(edited)), _weight(found.flow)
        if not flow or flow in tried or (if_lighter and _weight(flow) >= bar):
            return False
        tried.add(flow)
        again = retry(flow, found)
        if again is None or (if_lighter and _weight(_trimmed(again).flow) >= bar):
            return False
        found = _trimmed(again)
        return True

    def thin_out(units: Callable[[Flow], list[list[int]]]) -> None:
        """Drop ever smaller runs of units, each of which is some of the flow's positions."""
        size = len(parts := units(found.flow))
        while size := (size + 1) // 2 if size > 2 else size - 1:
            start = 0
            while start < len(parts) and may_go_on():
                dropped = {index for part in parts[start : start + size] for index in part}
                if attempt(tuple(r for index, r in enumerate(found.flow) if index not in dropped)):
                    parts = units(found.flow)
                else:
                    start += size
            if not parts:
                return

    found, before = _trimmed(found), None
    while found.flow != before:
        before = found.flow
        for edit in _WHOLESALE:
            attempt(edit(found.flow))
        for units in (_rounds, _orders, _requests):
            thin_out(units)
        for edits in (_fewer_requests, _plainer_requests, _plainer_numbers):
            while any(attempt(each) for each in edits(found.flow) if may_go_on()):
                pass
    for tidy in (_renumbered, _from_zero, _one_time_a_round, _retimed, _renamed):
        tried.clear()
        attempt(tidy(found.flow), if_lighter=False)
    return found


def shrink_by_tries(
    found: Counterexample, look: Look, tries: int = 150, successes: int = 150
) -> Counterexample:
    """For looks that cost much the same whatever the flow, or that cost most when they succeed."""
    results: list[bool] = []

    def retry(flow: Flow, known: Counterexample) -> Counterexample | None:
        results.append(bool(again := look(flow)))
        return again

    return shrink(found, retry, lambda: len(results) < tries and sum(results) < successes)


def _trimmed(found: Counterexample) -> Counterexample:
    altered = found.altered and _without_last_clear(found.altered)
    return replace(found, flow=_without_last_clear(found.flow), altered=altered)


def _without_last_clear(flow: Flow) -> Flow:
    """The end of a flow ends a round anyway, at the time of its last request."""
    needless = len(flow) > 1 and flow[-1].action == "clear" and flow[-2].action != "clear"
    return flow[:-1] if needless and flow[-1].time == flow[-2].time else flow


def _weight(flow: Flow) -> tuple[int, ...]:
    """Every edit must lower this, so shrinking ends."""
    limits = limits_in(flow)
    ranks = [10.0 * rank for rank in range(1, len(limits) + 1)]
    return (
        len(flow),
        sum((each.action != "limit") + len(vars(each)) for each in flow),
        sum((each.quantity or 0) + each.group for each in flow),
        0 if limits == ranks else sum(len(repr(limit)) for limit in limits),
    )


def _requests(flow: Flow) -> list[list[int]]:
    return [[index] for index in range(len(flow))]


def _orders(flow: Flow) -> list[list[int]]:
    """Each order, with its amendments and cancels."""
    parts: list[list[int]] = []
    latest: dict[Hashable, list[int]] = {}
    for index, each in enumerate(flow):
        if each.side or (each.action != "clear" and each.id not in latest):
            parts.append(latest.setdefault(each.id, []) if not each.side else [])
            latest[each.id] = parts[-1]
        if each.action != "clear":
            latest[each.id].append(index)
    return parts


def _rounds(flow: Flow) -> list[list[int]]:
    """Each round that has ended: its `clear`, and the orders that it began."""
    by_first = {part[0]: part for part in _orders(flow)}
    parts: list[list[int]] = [[]]
    for index, each in enumerate(flow):
        parts[-1] += by_first.get(index, [index] * (each.action == "clear"))
        if each.action == "clear":
            parts.append([])
    return parts if len(parts) > 2 else []


def _fewer_requests(flow: Flow) -> Iterator[Flow]:
    if len(flow) <= _SHORT:
        for dropped in combinations(range(len(flow)), 2):
            yield tuple(each for index, each in enumerate(flow) if index not in dropped)
        # Fewer orders may do if one of them takes another limit.
        for dropped_one in range(len(flow)):
            yield from _one_limit_moved(flow[:dropped_one] + flow[dropped_one + 1 :], flow)


def _one_limit_moved(flow: Flow, original: Flow) -> Iterator[Flow]:
    if len(flow) <= _SHORT // 2:
        for index, each in enumerate(flow):
            for limit in limits_in(original) if each.price is not None else ():
                yield (*flow[:index], each._replace(price=limit), *flow[index + 1 :])


def _plainer_requests(flow: Flow) -> Iterator[Flow]:
    yield tuple(each._replace(quantity=each.quantity and (each.quantity + 1) // 2) for each in flow)
    placed: dict[Hashable, Request] = {}
    limits = limits_in(flow) or [10.0]
    for index, each in enumerate(flow):
        before, after = flow[:index], flow[index + 1 :]
        changes: list[dict[str, object]] = [{name: getattr(Request, name)} for name in each.terms]
        if each.side:
            placed[each.id] = each
        if each.group > 1:
            changes.append({"group": 1})
        if (units := each.quantity or 1) > 1:
            less = (units - (units >> shift) for shift in range(1, units.bit_length()))
            changes += [{"quantity": fewer} for fewer in (1, 2, *less)]
        if each.action == "market":
            changes.append({"action": "limit", "price": limits[-1 if each.side == "buy" else 0]})
        yield from ((*before, each._replace(**change), *after) for change in changes)
        if each.action == "amend" and (order := placed.get(each.id)):
            # The order as amended, placed once: at its old turn, or at the amendment's.
            merged = order._replace(quantity=each.quantity or order.quantity)
            if each.price is not None:
                merged = merged._replace(action="limit", price=each.price)
            yield tuple(merged if other is order else other for other in before + after)
            moved = (*before, merged._replace(time=each.time), *after)
            yield tuple(other for other in moved if other is not order)


def _plainer_numbers(flow: Flow) -> Iterator[Flow]:
    limits = limits_in(flow)
    if len(limits) <= _SHORT:
        for limit in limits:
            for plainer in (1.0, 0.1, 3.0, *(float(f"{limit:.{d}g}") for d in (1, 2, 4)), *limits):
                yield _repriced(flow, {limit: plainer})


def _repriced(flow: Flow, new: Mapping[float, float]) -> Flow:
    return tuple(
        each if each.price is None else each._replace(price=new.get(each.price, each.price))
        for each in flow
    )


def _by_rank(flow: Flow) -> Flow:
    return _repriced(flow, {limit: 10.0 * rank for rank, limit in enumerate(limits_in(flow), 1)})


def _ending_at_once(flow: Flow) -> Flow:
    ends_later = len(flow) > 1 and flow[-1].action == "clear"
    return (*flow[:-1], flow[-1]._replace(time=flow[-2].time)) if ends_later else flow


def _history_emptied(flow: Flow) -> Flow:
    """Of all but the last three rounds, only their ends: a fault may just be counting them."""
    ends = [index for index, each in enumerate(flow) if each.action == "clear"]
    start = ends[-3] if len(ends) > 3 else 0
    placed = {each.id for each in flow[start:] if each.side}
    late = (each for each in flow[start:] if each.action == "clear" or each.id in placed)
    return (*(flow[index] for index in ends if index < start), *late)


def _changed(**change: object) -> Callable[[Flow], Flow]:
    return lambda flow: tuple(each._replace(**change) if each.side else each for each in flow)


_WHOLESALE = (
    _ending_at_once,
    _history_emptied,
    *(_changed(expires=None), _changed(group=0), _changed(condition=None), _changed(quantity=1)),
    _by_rank,
)


def _with_ids(flow: Flow, name: Callable[[Request, int], Hashable]) -> Flow:
    names: dict[Hashable, Hashable] = {}
    for each in flow:
        if each.action != "clear" and each.id not in names:
            names[each.id] = name(each, len(names) + 1)
    return tuple(each._replace(id=names.get(each.id)) for each in flow)


def _renumbered(flow: Flow) -> Flow:
    is_text = any(isinstance(each.id, str) for each in flow)
    return _with_ids(flow, lambda request, number: f"o{number}" if is_text else number)


def _renamed(flow: Flow) -> Flow:
    placed: Counter[str] = Counter()

    def name(request: Request, number: int) -> str:
        letter = (request.side or "x")[0]
        placed[letter] += 1
        return f"{letter}{placed[letter]}"

    return _with_ids(flow, name)


def _at_times(flow: Flow, times: list[float]) -> Flow:
    """An order still expires just before the same request."""

    def moved(expires: float | None) -> float | None:
        later = (new for each, new in zip(flow, times, strict=True) if each.time >= (expires or 0))
        return expires and next(later, times[-1] + 1)

    return tuple(
        each._replace(time=time, expires=moved(each.expires))
        for each, time in zip(flow, times, strict=True)
    )


def _from_zero(flow: Flow) -> Flow:
    return _at_times(flow, [float(f"{each.time - flow[0].time:.3g}") for each in flow])


def _one_time_a_round(flow: Flow) -> Flow:
    rounds, times = 0.0, []
    for each in flow:
        times.append(rounds)
        rounds += each.action == "clear"
    return _at_times(flow, times)


def _retimed(flow: Flow) -> Flow:
    return _at_times(flow, [float(turn) for turn in range(len(flow))])
