"""Hypothesis strategies for prices, orders and flows."""

from collections.abc import Sequence
from functools import cache

from hypothesis import strategies as st

from market.arguments import names_wrong_types
from market.flow import Request
from market.testing.generation.composer import Choose, T, awkward_prices, deep_flow, short_flow


@st.composite
def prices(draw: st.DrawFn) -> float:
    """A valid limit. Those drawn in one test often tie, lie one float apart or are extreme."""
    return _choosing(draw)(draw(st.shared(_price_lists(), key=prices)))


@st.composite
@names_wrong_types
def orders(draw: st.DrawFn, max_size: int = 12) -> list[Request]:
    """One round: from 1 to `max_size` limit orders with distinct ids."""
    return short_flow(_choosing(draw), max_size, single_round=True)


@st.composite
@names_wrong_types
def flows(draw: st.DrawFn, max_size: int = 20) -> list[Request]:
    """From 1 to `max_size` requests of every kind, all of which a book accepts."""
    return short_flow(_choosing(draw), max_size)


@st.composite
def deep_flows(draw: st.DrawFn) -> list[Request]:
    """A flow that builds up a book of up to 250 orders and then trades into it."""
    return deep_flow(_choosing(draw))


@st.composite
def _price_lists(draw: st.DrawFn) -> list[float]:
    return awkward_prices(_choosing(draw))


@cache
def _indices(size: int) -> st.SearchStrategy[int]:
    return st.integers(0, size - 1)


def _choosing(draw: st.DrawFn) -> Choose:
    def choose(options: Sequence[T], /) -> T:
        return options[draw(_indices(len(options))) if len(options) > 1 else 0]

    return choose
