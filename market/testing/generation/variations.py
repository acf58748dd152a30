"""A flow much like another."""

from math import inf, nextafter
from random import Random
from typing import Any, NamedTuple

from market.flow import Request
from market.orders import CONDITIONS, FILL_OR_KILL
from market.testing.findings import Flow
from market.testing.generation.validity import accepted, within
from market.testing.generation.vocabulary import Vocabulary

_FIELDS = ("price", "price", "price", "quantity", "quantity", "time", "group", "expires", "id")


class Hint(NamedTuple):
    """Where a rule came closest to a line: at which request, and comparing which two numbers."""

    position: int
    sides: tuple[float, float] | None


def varied(
    flow: Flow, chance: Random, vocabulary: Vocabulary, sealed: bool, hint: Hint | None
) -> Flow:
    """The flow with a few changes, near to the `hint` if there is one."""
    requests = list(flow)
    for _ in range(chance.choice((1, 1, 1, 2, 4))):
        at = chance.randrange(len(requests))
        if hint and chance.random() < 0.4:
            at = max(len(requests) - chance.choice((1, 1, 2, 3)), 0)
        if chance.random() < 0.6:
            _change_number(requests, at, chance, vocabulary, hint and hint.sides)
        else:
            _change_shape(requests, at, chance, sealed)
    return within(accepted(tuple(requests)), vocabulary.capacity) or flow


def _change_number(
    requests: list[Request],
    at: int,
    chance: Random,
    vocabulary: Vocabulary,
    sides: tuple[float, float] | None,
) -> None:
    name = chance.choice(_FIELDS)
    if sides and chance.random() < 0.5:
        # One of the numbers that were compared may stand in the flow as it is.
        places = [(n, f) for n, r in enumerate(requests) for f in _FIELDS if getattr(r, f) in sides]
        at, name = chance.choice(places) if places else (at, name)
    old = getattr(requests[at], name)
    if name == "expires" and requests[at].action == "limit":
        old = old or requests[at].time + 1
    if not isinstance(old, int | float) or not (requests[at].side or name in ("time", "price")):
        return
    new = _near(old, chance, vocabulary, sides)
    if not 0 <= new <= (1e300 if name == "price" else 1e12):
        return
    if name in ("quantity", "group", "id"):
        new = max(round(new), int(name == "quantity"))
    alike = [n for n, each in enumerate(requests) if getattr(each, name) == old]
    if name == "time":
        requests[at:] = [
            each._replace(time=max(each.time + new - old, 0.0)) for each in requests[at:]
        ]
    else:
        for n in alike if name == "id" or (at in alike and chance.random() < 0.3) else [at]:
            if requests[n].side or name in ("price", "id"):
                requests[n] = requests[n]._replace(
                    **{name: new if type(old) is int else float(new)}
                )


def _near(
    old: float, chance: Random, vocabulary: Vocabulary, sides: tuple[float, float] | None
) -> Any:
    if sides and chance.random() < 0.75:
        one, other = chance.sample(sides, 2)
        gap = (other - one) * chance.choice((1, 1, 1, 1, 2, 0.5, 10, 0.1, 0.01))
        new = other if old == one else chance.choice((old + gap, old * other / (one or 1)))
        return chance.choice((new, new, new, new + 1, new - 1, new * 1.001, nextafter(new, inf)))
    own = chance.choice(vocabulary.constants or (1,))
    step = chance.choice((1, 1, 0.01, own, old / 10, old / 2, old))
    return chance.choice((old + step, old - step, own, chance.choice(vocabulary.prices(chance))))


def _change_shape(requests: list[Request], at: int, chance: Random, sealed: bool) -> None:
    each, how = requests[at], chance.randrange(8)
    if how == 0 and len(requests) > 1:
        del requests[max(at, 1) : max(at, 1) + chance.choice((1, 1, len(requests) // 3))]
    elif how == 1:
        requests.insert(at, Request(each.time, "clear"))
    elif how == 2 and each.side:
        requests[at] = each._replace(side="buy" if each.side == "sell" else "sell")
    elif how == 3 and each.action == "limit":
        allowed = [c for c in CONDITIONS if not (sealed and c == FILL_OR_KILL)]
        requests[at] = each._replace(condition=chance.choice([None, *allowed]))
    elif how == 4:
        requests.insert(chance.randrange(len(requests)), requests.pop(at))
    else:
        start = chance.choice((at, at, 0, chance.randint(0, at)))
        end = len(requests) if start == 0 and chance.random() < 0.7 else at + 1
        part = requests[start:end]
        for _ in range(chance.choice((1, 1, 2, 8)) if len(part) < 200 else 1):
            requests[end:end] = _with_new_ids(part, chance)


def _with_new_ids(part: list[Request], chance: Random) -> list[Request]:
    tag = chance.randrange(1, 10**9)
    names = {
        each.id: each.id + tag if isinstance(each.id, int) else f"{str(each.id)[:8]}.{tag + n}"
        for n, each in enumerate(part)
        if each.side
    }
    return [each._replace(id=names.get(each.id, each.id)) for each in part]
