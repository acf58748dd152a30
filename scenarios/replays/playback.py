"""Playing a flow to its end, and telling the user what they should know of it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from operator import itemgetter

from market import Trade
from scenarios.common.input_warning import warn
from scenarios.common.progress import progress_bar
from scenarios.readers.order_flow import Flow
from scenarios.readers.table_parts import Progress
from scenarios.replays.fidelity import left_out
from scenarios.replays.halts import without_halted_trading
from scenarios.replays.player import Player
from scenarios.replays.round_ends import in_rounds


def play(
    flow: Flow, players: Sequence[Player], clear_every: float | None, *, is_timed: bool = False
) -> Iterator[list[list[Trade]]]:
    """Each player's trades, a batch at a time. `is_timed`: whether the measures are over time."""
    if flow.second > 1 and (is_timed or clear_every is not None):
        warn(f"{flow.source}: its times are taken for {flow.unit} since 1970")
    sealed = [player.book.rule.name for player in players if player.book.rule.sealed]
    watchful = sealed and clear_every is None and (is_timed or flow.account)
    rounds = 0
    for steps in without_halted_trading(flow, in_rounds(flow, clear_every)):
        rounds += [*map(itemgetter(2), steps)].count("clear") if watchful else 0
        yield [player.play(steps) for player in players]
        steps.clear()  # The next batch then takes this memory, which is in the processor's cache.
    if rounds == 1:
        warn(f"rule {sealed[0]} is sealed, and cleared only at the end; give --clear-every SECONDS")
    if omitted := left_out(flow):
        warn(omitted)
    players[0].warn_of_slips()


@contextmanager
def reading_bar(*, shown: bool) -> Iterator[Progress]:
    """A bar of the share of a file that has been read."""
    with progress_bar("Replaying", shown=shown) as update:
        yield lambda done, total: update(100 * done // total, 100)
