"""Hypothesis strategies for prices, orders and flows. They draw the flows that `check` tries."""

from functools import cache
from random import Random

from hypothesis import strategies as st

from market.arguments import names_wrong_types
from market.flow import Request
from market.rule import Rule
from market.rules import as_rule
from market.testing.capacity import capacity_of
from market.testing.generation.cases import IN_A_THOUSAND, SHORT, make_flow
from market.testing.generation.composer import seeded_from
from market.testing.generation.details import some_groups
from market.testing.generation.shapes import Shape, small_round
from market.testing.generation.vocabulary import Capacity, Vocabulary
from market.testing.runner import RuleRunner

# For a rule that is not known, and so may work unit by unit.
_FOR_ANY_RULE = Vocabulary(capacity=Capacity(units=1000))
# Below this length, a long flow would be cut before it came to anything.
_SHORTEST_LONG_FLOW = 100


@st.composite
def prices(draw: st.DrawFn) -> float:
    """A valid limit. Those drawn in one test often tie, lie one float apart or are extreme."""
    return _Drawn(draw).choice(draw(st.shared(_price_lists(), key=prices)))


@st.composite
@names_wrong_types
def orders(draw: st.DrawFn, max_size: int = 12) -> list[Request]:
    """One round: from 1 to `max_size` limit orders with distinct ids, often in groups."""
    chance = _Drawn(draw)
    groups = some_groups(chance, _FOR_ANY_RULE)
    flow = small_round(chance, _FOR_ANY_RULE, range(1, max_size + 1))
    return [each._replace(group=chance.choice(groups)) for each in flow]


@names_wrong_types
def flows(
    max_size: int | None = None, *, rule: Rule | str | None = None
) -> st.SearchStrategy[list[Request]]:
    """Requests of every kind, all of which a book accepts: mostly a few, and at times thousands.

    Given the `rule`, they hold its own numbers, are no larger than it can take in good time, and
    may be fill-or-kill if it is continuous.
    """
    if max_size is not None and max_size < 1:
        raise ValueError(f"max_size must be 1 or more, not {max_size!r}")
    short = max_size is not None and max_size < _SHORTEST_LONG_FLOW
    return _flows([*(SHORT if short else IN_A_THOUSAND)], *_suited_to(rule), max_size)


@names_wrong_types
def deep_flows(*, rule: Rule | str | None = None) -> st.SearchStrategy[list[Request]]:
    """The large ones among `flows`: deep books, sweeps, long histories and a city's flows."""
    return _flows([each for each in IN_A_THOUSAND if each not in SHORT], *_suited_to(rule), None)


def _suited_to(rule: Rule | str | None) -> tuple[Vocabulary, bool]:
    """The numbers to draw on, and whether the flows must suit a sealed rule."""
    if rule is None:
        return _FOR_ANY_RULE, True
    runner = RuleRunner(as_rule(rule))
    return Vocabulary(runner.code.constants, capacity_of(runner)), runner.rule.sealed


@st.composite
def _flows(
    draw: st.DrawFn, shapes: list[Shape], vocabulary: Vocabulary, sealed: bool, most: int | None
) -> list[Request]:
    chance = _Drawn(draw)
    # Hypothesis favours a few values of each draw, and so would pass over the rarer shapes.
    seeded = seeded_from(chance)
    [shape] = seeded.choices(shapes, [IN_A_THOUSAND[each] for each in shapes])
    if shape in SHORT:
        flow = make_flow(shape, chance, vocabulary, sealed)
    else:
        # A draw for each choice would be too slow. Such a flow shrinks by losing its end.
        flow = make_flow(shape, seeded, vocabulary, sealed)[: round(1.2 ** chance.randrange(256))]
    return list(flow[:most]) or [Request(0.0, "clear")]


@st.composite
def _price_lists(draw: st.DrawFn) -> list[float]:
    return _FOR_ANY_RULE.prices(_Drawn(draw))


class _Drawn(Random):
    """A `Random` whose choices are Hypothesis's, and so shrink to the first of any options."""

    def __init__(self, draw: st.DrawFn) -> None:
        self._draw = draw

    def _randbelow(self, size: int) -> int:
        """What `choice`, `randrange` and `sample` are made of."""
        return self._draw(_indices(size)) if size > 1 else 0

    def random(self) -> float:
        """It shrinks towards 1, and so away from whatever happens with some small probability."""
        return 1 - (self._randbelow(100) + 0.5) / 100


@cache
def _indices(size: int) -> st.SearchStrategy[int]:
    return st.integers(0, size - 1)
