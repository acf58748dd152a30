"""The changes that are planned for a run, and the process that makes them."""

from collections.abc import Callable, Sequence

from events.clock.timing import Environment, Phase, Process
from events.setup import Regime


class Changes:
    """Each is a time and the regime that begins then, in order of time."""

    def __init__(self, planned: Sequence[tuple[float, Regime]]) -> None:
        self.planned = list(planned)
        self._made = 0

    def process(self, env: Environment, phase: Phase, make: Callable[[Regime], None]) -> Process:
        """It ends once `planned` is replaced, for the new list gets a process of its own."""

        def in_turn(planned: list[tuple[float, Regime]]) -> Process:
            while planned is self.planned and self._made < len(planned):
                time, regime = planned[self._made]
                yield env.at(time, phase)
                if planned is self.planned:
                    self._made += 1
                    make(regime)

        return in_turn(self.planned)
