"""What has been corrected since a release, and so whether its sweeps can go on.

Releases share one version number, so each saved run says how many of the corrections it has.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from city.learning import Learning
from market.rules import is_built_in
from scenarios.common.input_error import InputError
from scenarios.common.version import VERSIONS
from scenarios.results.summary import FIGURES
from scenarios.spec.plan import Plan
from scenarios.usercode.digests import mentions

COUNT = "citybook_corrections"
"""The key, among a saved run's figures, of how many it has."""
# Runs were first saved with their count after the first two corrections.
_BEFORE_COUNTING = 2


class Correction(NamedTuple):
    can_change: Callable[[Plan], bool]
    """Whether it can change the rows of this plan's runs."""
    fault: str
    """What an earlier citybook did."""
    changes_figures: bool = True
    """If not, old and new runs still average rightly, and a warning is enough."""


def _publishes_another_price(plan: Plan) -> bool:
    return any(regime.published_price != "paid" for regime in plan.setup.regimes)


def _reads_time_of_asks(plan: Plan) -> bool:
    rules = (regime.rule for regime in plan.setup.regimes)
    sends_asks_again = plan.clock == "stepped" or bool(plan.setup.changes)
    return sends_asks_again and any(mentions(rule, "time") for rule in rules)


def _has_learners(plan: Plan) -> bool:
    return any(isinstance(each.behaviour.buyers.bidding, Learning) for each in plan.setup.regimes)


def _has_lone_learners(plan: Plan) -> bool:
    everyone = (regime.behaviour.buyers for regime in plan.setup.regimes)
    return any(isinstance(each.bidding, Learning) and 1 in each.arrivals for each in everyone)


def _may_sell_at_the_bid(plan: Plan) -> bool:
    rules = (each.rule for each in plan.setup.regimes if not each.behaviour.shows_lowest_ask)
    return any(
        not is_built_in(rule) or rule.name == "cda-resting" or rule.seller_power == 1
        for rule in rules
    )


def _added_up_by_python(plan: Plan) -> bool:
    """Earlier runs do not say which Python made them, so it is taken to be this one."""
    return sys.version_info >= (3, 12) and _publishes_another_price(plan)


# Its words are part of the identity of stored sweeps, so they must stay.
WORDS_MOVED = Correction(
    lambda plan: plan.words_moved,
    "took the table's brackets in the file's order, and not in that of their words",
)
CORRECTIONS = (
    WORDS_MOVED,
    Correction(_publishes_another_price, "published the price paid under mcafee and its like"),
    Correction(_reads_time_of_asks, "showed a rule each step as the `time` of every ask"),
    Correction(_has_learners, "left bids between the learners' own multiples out of `regret`"),
    Correction(_has_lone_learners, "let a class with one buyer a step learn nothing"),
    Correction(
        _may_sell_at_the_bid,
        "could call a city `settled` on its way to freezing",
        changes_figures=False,
    ),
    Correction(_added_up_by_python, "rounded `trade_price` otherwise from Python 3.12 on"),
)
"""In the order in which they were made. A new one goes last."""


def refuse_to_mix(out: Path | None, touching: set[Correction], count: int) -> None:
    """Raise `InputError` if runs that have `count` corrections would now give other figures."""
    lacking = [each for each in CORRECTIONS[count:] if each in touching]
    if faults := [each.fault for each in lacking if each.changes_figures]:
        raise InputError(
            f"{out} holds a sweep by an earlier citybook, which {' and '.join(faults)}, so its "
            "runs cannot be mixed with new ones: choose another folder, or pass --force to make "
            "them all again"
        )


class SavedRuns:
    """What the runs that a folder holds already lack: corrections, and figures."""

    def __init__(self, runs: Iterable[Mapping[str, Any]]) -> None:
        self.corrections = len(CORRECTIONS)
        """How many all of them have."""
        self._lacking: Counter[str] = Counter()
        for figures in runs:
            self.corrections = min(self.corrections, figures.get(COUNT, _BEFORE_COUNTING))
            self._lacking.update(name for name in (*FIGURES, *VERSIONS) if name not in figures)

    def warnings(self, touching: set[Correction]) -> Iterator[str]:
        """For a sweep that goes on."""
        if self._lacking:
            yield (
                f"{max(self._lacking.values()):,} runs were saved by an earlier citybook, and lack "
                f"{', '.join(self._lacking)}: those are blank in their rows; --force "
                "makes the runs again"
            )
        for each in CORRECTIONS[self.corrections :]:
            if each in touching:
                yield (
                    f"some runs were saved by an earlier citybook, which {each.fault}; no figure "
                    "is affected, and --force makes them again"
                )
