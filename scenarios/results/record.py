"""A finished run's arrays, and their averages over the window that follows the burn-in."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from city.inequality import SegregationEstimate, by_income, estimate_segregation, segregation
from events.clock import Clock
from events.fast import start_fastest
from events.recording import Recorder
from events.regret import RecordedRounds
from events.seller_regret import seller_regret
from events.setup import Regime
from market.measures import ratio
from market.numerics.arrays import Flags, Floats, Ints
from scenarios.results.settling import Window
from scenarios.spec.limits import WINDOW
from scenarios.spec.plan import Plan


def start_clock(plan: Plan, seed: int, **recording: Any) -> Clock:
    """The plan at time 0. `recording` goes to its `Recorder`."""
    setup = plan.setup
    window = WINDOW if plan.burn_in is None else plan.steps - plan.burn_in
    buyers = int(setup.regime.behaviour.buyers.arrivals.sum())
    rounds = RecordedRounds(plan.burn_in or 0, window, buyers, seed)
    recorder = Recorder(
        setup.steps, len(setup.places), len(setup.shares), rounds=rounds, **recording
    )
    return start_fastest(setup, seed, recorder, continuous=plan.clock == "continuous")


@dataclass(frozen=True, eq=False)
class Record:
    plan: Plan
    seed: int
    history: Recorder
    regime: Regime
    """As it stood at the end."""
    engine: str
    why_on_books: str | None
    seller_regret: float | None
    dwellings: Ints
    """By place, with those that were built."""
    window: Window

    @classmethod
    def of(cls, plan: Plan, seed: int, clock: Clock, window: Window) -> "Record":
        """The run on this clock, which stands at the end of its window."""
        sellers_regret = seller_regret(clock)  # First, for the recorder may learn why it has none.
        history, regimes = clock.recorder.until(window.end), plan.regimes_by(window.end)
        built = (regime.built for regime in regimes if regime.built is not None)
        dwellings = sum(built, plan.setup.places.dwellings)
        return cls(
            plan=plan,
            seed=seed,
            history=history,
            regime=regimes[-1],
            engine=clock.driver.engine,
            why_on_books=clock.why_on_books,
            seller_regret=sellers_regret,
            dwellings=dwellings,
            window=window,
        )

    def average(self, by_step: Floats | Ints) -> Floats:
        """The mean over the window, of an array whose first axis is the step."""
        window = by_step[self.window.burn_in :]
        mean: Floats = window.sum(axis=0) / len(window)
        return mean

    @cached_property
    def inhabited(self) -> Flags:
        """By place: whether it has any dwelling."""
        return self.plan.setup.places.dwellings > 0

    @cached_property
    def classes(self) -> int:
        """Foreigners count as a class only in a run to which some may come."""
        setup = self.plan.setup
        foreign = any(regime.behaviour.buyers.arrivals[-1] for regime in setup.regimes)
        return len(setup.shares) - (not foreign)

    @cached_property
    def mean_price(self) -> Floats:
        """By step, the plain mean over the inhabited places."""
        mean: Floats = self.history.price.mean(axis=1, where=self.inhabited)
        return mean

    @cached_property
    def trade_price(self) -> Floats:
        """By step, the mean price of its trades before any tax; NaN if it had none."""
        return ratio(self.history.turnover, self.history.housed.sum(axis=1, dtype=float))

    @cached_property
    def households(self) -> Floats:
        """By place and class, averaged over the window."""
        return self.average(self.history.households)

    def segregation(self, method: str) -> SegregationEstimate:
        """H^R of the window's averaged households, with the reason if it is blank or unreliable."""
        return estimate_segregation(by_income(self.households, self.history.incomes[-1]), method)

    def segregation_by_step(self, after: int = 0) -> Floats:
        """H^R by ranks, as each step ends, but for the first `after`."""
        steps = zip(self.history.households[after:], self.history.incomes[after:], strict=True)
        return np.array([segregation(by_income(c.astype(float), y)) for c, y in steps])
