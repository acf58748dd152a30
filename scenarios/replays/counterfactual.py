"""Several rules side by side on one flow, which is read once."""

from collections.abc import Sequence
from itertools import count

from market import Rule
from market.measures.quality import Quality
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn
from scenarios.readers.order_flow import Flow
from scenarios.replays.outcomes import Counterfactual
from scenarios.replays.playback import play
from scenarios.replays.player import Player
from scenarios.replays.round_ends import checked_seconds

HORIZON = 5.0
# The share of the volume that may lack a whole horizon, or any quotes, before the user is told.
_TOLERATED = 0.1


def side_by_side(
    flow: Flow, rules: Sequence[Rule], seed: int, clear_every: float | None, horizon: float | None
) -> Counterfactual:
    """Replay the flow under each rule, and measure the quality of each market."""
    import pandas as pd

    if not rules:
        raise InputError("there is no rule to replay under")
    horizon = HORIZON if horizon is None else horizon
    span = float(checked_seconds("--horizon", horizon) * flow.second)
    players: dict[str, Player] = {}
    qualities: dict[str, Quality] = {}
    for rule in rules:
        names = (f"{rule.name} #{number}" if number > 1 else rule.name for number in count(1))
        name = next(name for name in names if name not in players)
        player = players[name] = Player(flow, rule, seed)
        quality = qualities[name] = Quality(player.book, span, expiries="expires" in flow.terms)
        player.observers[:] = [quality.note]  # It keeps up a ladder, so no other is needed.
        player.fidelity.ladder, player.on_halt = quality.ladder, quality.halt
    for _ in play(flow, list(players.values()), clear_every, is_timed=True):
        pass
    figures = {name: quality.figures(flow.second) for name, quality in qualities.items()}
    for name, quality in qualities.items():
        if (short := quality.share_cut_short) > _TOLERATED:
            warn(
                f"under {name}, {short:.0%} of the volume trades less than {horizon:g} s before "
                "the end, so its price impact runs only to the last quotes; shorten --horizon"
            )
        if (quoted := figures[name]["share_of_volume_quoted"]) < 1 - _TOLERATED:
            warn(
                f"under {name}, {1 - quoted:.0%} of the volume has no quotes before it, and is "
                "not in the effective and realised spreads or the price impact"
            )
    for warning in flow.warnings:
        warn(warning)
    histories = {name: quality.history() for name, quality in qualities.items()}
    return Counterfactual(
        pd.DataFrame([{"rule": name, **each} for name, each in figures.items()]),
        {name: player.fidelity.account for name, player in players.items()},
        flow.warnings,
        {name: each._replace(edges=each.edges / flow.second) for name, each in histories.items()},
        f"Seconds since the first row, at time {flow.start!r}",
    )
