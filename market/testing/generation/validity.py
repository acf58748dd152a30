"""Keeping an edited flow to what a book accepts, and to what a rule can take in good time."""

from market.flow import Request
from market.testing.findings import Flow
from market.testing.generation.vocabulary import Capacity


def accepted(flow: Flow) -> Flow:
    """The flow without what a book might refuse under some rule."""
    kept: list[Request] = []
    in_use, now = set(), 0.0
    for each in flow:
        if each.time < now:
            each = each._replace(time=now)
        now = each.time
        if each.side:
            if each.id in in_use:
                continue
            in_use.add(each.id)
            if each.expires is not None and each.expires <= now:
                each = each._replace(expires=None)
        elif each.action == "cancel" and each.quantity is None:
            in_use.discard(each.id)
        kept.append(each)
    return tuple(kept)


def within(flow: Flow, capacity: Capacity) -> Flow:
    """The flow up to where the book might hold too many orders, and with none too large."""
    if any((each.quantity or 0) > capacity.units for each in flow):
        flow = tuple(
            r._replace(quantity=r.quantity and min(r.quantity, capacity.units)) for r in flow
        )
    if capacity.orders < Capacity().orders:
        placed = set()
        for at, each in enumerate(flow):
            if each.side:
                placed.add(each.id)
            elif each.action == "cancel" and each.quantity is None:
                placed.discard(each.id)
            if len(placed) > capacity.orders:
                return flow[:at]
    return flow
