"""Giving a plain flow its times, its ids and its orders' terms, each in a style of its own."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import count
from random import Random
from typing import Any

from market.flow import Request
from market.orders import CONDITIONS, FILL_OR_KILL
from market.testing.generation.vocabulary import Vocabulary

Terms = dict[str, Any]


def with_details(
    flow: list[Request], chance: Random, vocabulary: Vocabulary, sealed: bool
) -> list[Request]:
    """The flow with times, ids and terms. Fill-or-kill is left out if the rule is `sealed`."""
    times = _times(flow, chance, vocabulary)
    terms = _terms(times, chance, vocabulary, sealed)
    names, reuse = _names(chance, vocabulary), chance.choice((0, 0, 0, 0.3, 1))
    partial = chance.choice((0, 0, 0.5)) if len(flow) < 200 else 0
    given: dict[Hashable, Hashable] = {}
    free: list[Hashable] = []
    result = []
    for index, (_, action, id, side, price, quantity) in enumerate(flow):
        time = times[index]
        if side:
            if given and not free and chance.random() < reuse / 4:
                # The order may well have traded. If not, it is withdrawn, and so its id is free.
                free.append(given.pop(next(iter(given))))
                result.append(Request(time, "cancel", free[-1]))
            again = free and chance.random() < reuse
            given[id] = free.pop(chance.randrange(len(free))) if again else next(names)
            further = terms(index, action == "limit")
            result.append(Request(time, action, given[id], side, price, quantity, **further))
        elif action == "clear":
            result.append(Request(time, action))
        elif id in given:
            if action == "cancel" and chance.random() < partial:
                quantity = chance.choice((1, 1, 2, 50))
            result.append(Request(time, action, given[id], None, price, quantity))
            if action == "cancel" and quantity is None:
                free.append(given.pop(id))
    return result


def some_groups(chance: Random, vocabulary: Vocabulary) -> Sequence[int]:
    """The groups that one flow draws on."""
    own = vocabulary.whole(chance, 10**6) or 3
    return chance.choice(((0,), (0,), (0, 1), (1, 2, 3), range(1, 12), (1, own - 1, own, own + 1)))


def _times(flow: list[Request], chance: Random, vocabulary: Vocabulary) -> list[float]:
    style = chance.choice(("turns", "rounds", "rounds", "even", "random", "bursts", "lulls"))
    # Besides 0: the opening bell in seconds after midnight, and seconds since 1970.
    now = chance.choice((0.0,) * 6 + (1.0, 149.0, 34_200.0, 1.7e9, vocabulary.span(chance)))
    span, times = vocabulary.span(chance), []
    for request in flow:
        times.append(now)
        if style in ("turns", "even"):
            now += 1.0 if style == "turns" else span
        elif style == "rounds":
            now += request.action == "clear"
        elif style == "random":
            now += chance.expovariate(3.0)
        elif chance.random() < 0.25:
            now += span if style == "bursts" else vocabulary.span(chance)
    return times


def _names(chance: Random, vocabulary: Vocabulary) -> Iterator[Hashable]:
    """Distinct ids. They rise, fall or jump about, so that none passes for the order of arrival."""
    first = chance.choice((0, 1, 1, 8, 97, 10**6, 2**31 - 3, vocabulary.whole(chance, 10**12) or 0))
    numbers: Iterator[int] = chance.choice(
        (count(first), count(first), count(99_999, -1), (n * 7919 % 100_003 for n in count(1)))
    )
    form = chance.choice(("", "", "", "o{}", "o{}", "{:x}-k", "Order {}"))
    return map(form.format, numbers) if form else numbers


def _terms(
    times: list[float], chance: Random, vocabulary: Vocabulary, sealed: bool
) -> Callable[[int, bool], Terms]:
    groups = some_groups(chance, vocabulary)
    expiring, conditional = chance.choice((0, 0, 0.2, 0.7)), chance.choice((0, 0, 0, 0.15, 0.5))
    conditions = [each for each in CONDITIONS if not (sealed and each == FILL_OR_KILL)]

    def terms(index: int, is_limit: bool) -> Terms:
        chosen: Terms = {"group": group} if (group := chance.choice(groups)) else {}
        if is_limit and chance.random() < expiring:
            # Often at the very moment of a later request.
            later = times[min(index + chance.randint(1, 8), len(times) - 1)]
            expires = chance.choice((later, times[index] + vocabulary.span(chance)))
            chosen["expires"] = expires if expires > times[index] else times[index] + 1
        if is_limit and chance.random() < conditional:
            chosen["condition"] = chance.choice(conditions)
        return chosen

    return terms
