"""What `scenarios.replay` gives: under one rule, and under several."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from textwrap import fill
from typing import TYPE_CHECKING

from market.measures import Round
from market.measures.quality import History
from scenarios.common.input_error import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

CAVEAT = "The orders are as recorded: they do not respond to the rule, as traders would."
# Matplotlib overflows on an axis that nears the largest float, as a counterexample's prices may.
_LARGEST_DRAWN = 1e300


@dataclass(frozen=True, eq=False)
class Replay:
    """What an order file did under a rule."""

    trades: "pd.DataFrame"
    """The tape: `round`, and every field of `market.Trade`."""
    events: "pd.DataFrame"
    """Each request that the book carried out, with the quotes and depth after it."""
    measures: "pd.DataFrame"
    """A row for each round."""
    account: dict[str, int]
    """For LOBSTER's messages: how many were left out, filled in and reproduced."""
    warnings: list[str]
    """Why its quotes and depth cannot be trusted, if they cannot."""
    _shown: Round = field(repr=False)
    _title: str = field(repr=False)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Supply, demand and trades in the last round that had a trade."""
        return draw_round(self._shown, self._title, self.warnings, ax)


@dataclass(frozen=True, eq=False)
class Counterfactual:
    """What one flow did under several rules. The orders do not respond to the rule."""

    quality: "pd.DataFrame"
    """A row for each rule, with its measures."""
    account: dict[str, dict[str, int]]
    """`Replay.account` for each rule."""
    warnings: list[str]
    """As `Replay.warnings`."""
    _histories: dict[str, History] = field(repr=False)
    _time_label: str = field(repr=False)

    def plot(self) -> "Figure":
        """Prices, quotes and depth over time."""
        from scenarios.plots.quotes import plot_quotes

        columns = (column for history in self._histories.values() for column in history)
        _check_drawn(any((abs(column) > _LARGEST_DRAWN).any() for column in columns))
        return plot_quotes(self._histories, self._time_label, _caption(self.warnings, CAVEAT))


def draw_round(
    round: Round, title: str, warnings: Sequence[str], ax: "Axes | None" = None
) -> "Figure":
    """One round's supply, demand and trades, under the replay's warnings."""
    from scenarios.plots.market import plot_round

    _check_drawn(any(max(order) > _LARGEST_DRAWN for order in (*round.bids, *round.asks)))
    return plot_round(round, _caption(warnings, title, width=60), ax)


def _caption(warnings: Sequence[str], text: str, width: int = 130) -> str:
    return "\n".join([text, *(fill(f"Warning: {each}.", width) for each in warnings)])


def _check_drawn(is_too_large: bool) -> None:
    if is_too_large:
        raise InputError(f"a price or quantity above {_LARGEST_DRAWN:g} cannot be drawn")
