"""The mix of flows that a search tries, and that the Hypothesis strategies draw from."""

from collections.abc import Iterator
from itertools import count, islice
from random import Random

from market.testing.findings import Flow
from market.testing.generation import shapes
from market.testing.generation.city_flows import continuous_city, stepped_city
from market.testing.generation.details import with_details
from market.testing.generation.validity import within
from market.testing.generation.vocabulary import Vocabulary

IN_A_THOUSAND: dict[shapes.Shape, int] = {
    shapes.small_round: 300,
    shapes.mixed: 370,
    shapes.few_rounds: 170,
    shapes.thick: 60,
    shapes.deep: 50,
    shapes.sweep: 11,
    shapes.longest_sweep: 3,
    shapes.many_rounds: 14,
    shapes.batch: 8,
    stepped_city: 7,
    continuous_city: 7,
}
SHORT = shapes.small_round, shapes.mixed, shapes.few_rounds
_AS_THEY_ARE = shapes.longest_sweep, stepped_city, continuous_city
_AT_ONCE = 1000


def make_flow(shape: shapes.Shape, chance: Random, vocabulary: Vocabulary, sealed: bool) -> Flow:
    """One flow of a shape, with its details, and no larger than the rule can take."""
    flow = shape(chance, vocabulary)
    if shape not in _AS_THEY_ARE:
        flow = with_details(flow, chance, vocabulary, sealed)
    return within(tuple(flow), vocabulary.capacity)


def distinct_flows(wanted: int, seed: int, vocabulary: Vocabulary, sealed: bool) -> Iterator[Flow]:
    """Exactly `wanted` flows, no two alike and each with an order in it.

    Within each thousand the shortest come first: a short counterexample shrinks soonest and best.
    """
    flows = _endless(seed, vocabulary, sealed)
    for done in range(0, wanted, _AT_ONCE):
        yield from sorted(islice(flows, min(wanted - done, _AT_ONCE)), key=len)


def _endless(seed: int, vocabulary: Vocabulary, sealed: bool) -> Iterator[Flow]:
    seen: set[int] = set()
    # Each shape comes at even intervals, so that a short search has its share of every one.
    turns = [((n + 0.5) / of, shape) for shape, of in IN_A_THOUSAND.items() for n in range(of)]
    turns.sort(key=lambda turn: turn[0])
    for number in count():
        chance, (_, shape) = Random(f"{seed} {number}"), turns[number % len(turns)]
        fitted = make_flow(shape, chance, vocabulary, sealed)
        if (key := hash(fitted)) not in seen and any(request.side for request in fitted):
            seen.add(key)
            yield fitted
