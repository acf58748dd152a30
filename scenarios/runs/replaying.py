"""`scenarios.replay`: a file of order flow under one rule or several, with its tables in memory."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, overload

import pandas as pd

from market import Rule
from market.times import Instant
from scenarios.common.arguments import names_wrong_types
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn
from scenarios.readers.order_flow import Flow, open_flow
from scenarios.replays.counterfactual import side_by_side
from scenarios.replays.outcomes import Counterfactual, Replay
from scenarios.replays.playback import play, reading_bar
from scenarios.replays.player import Player
from scenarios.replays.replay_tables import ReplayTables
from scenarios.usercode.rule_building import build_rule

AnyRule = str | Rule | type[Rule]


@overload
def replay(
    orders: str | Path,
    rule: AnyRule = ...,
    *,
    seed: int = ...,
    location: str | None = ...,
    clear_every: float | None = ...,
    progress: bool = ...,
) -> Replay: ...


@overload
def replay(
    orders: str | Path,
    *,
    rules: Sequence[AnyRule],
    seed: int = ...,
    location: str | None = ...,
    clear_every: float | None = ...,
    horizon: float | None = ...,
    progress: bool = ...,
) -> Counterfactual: ...


@names_wrong_types
def replay(
    orders: str | Path,
    rule: AnyRule = "cda",
    *,
    rules: Sequence[AnyRule] | None = None,
    seed: int = 0,
    location: str | None = None,
    clear_every: float | None = None,
    horizon: float | None = None,
    progress: bool = False,
) -> Replay | Counterfactual:
    """Run an order file or LOBSTER's messages through a rule, or through `rules` side by side.

    It writes nothing. `seed` is for rules that use chance. A round ends every `clear_every`
    seconds, and price impact is taken `horizon` seconds after a trade.
    """
    if rules is None and horizon is not None:
        raise InputError("horizon is for the measures of rules side by side: give rules too")
    if rules is not None and (rule != "cda" or isinstance(rules, str | Rule | type)):
        raise InputError("give either one rule, or a list as rules")
    built = [build_rule(each) for each in ([rule] if rules is None else rules)]
    with reading_bar(shown=progress) as bar:
        flow = open_flow(orders, location, bar)
        if rules is None:
            return _in_full(flow, Player(flow, built[0], seed), clear_every)
        return side_by_side(flow, built, seed, clear_every, horizon)


def _in_full(flow: Flow, player: Player, clear_every: float | None) -> Replay:
    recorder = ReplayTables(flow, player)
    tables: dict[str, dict[str, list[Any]]] = {
        name: {column: [] for column in header} for name, header in recorder.headers.items()
    }
    for _ in play(flow, [player], clear_every):
        for name, columns in recorder.drain():
            for whole, part in zip(tables[name].values(), columns, strict=True):
                whole += part
    trades, events, measures = map(_frame, tables.values())
    events = events.astype(dict.fromkeys(("price", "quantity", "best_bid", "best_ask"), float))
    for warning in flow.warnings:
        warn(warning)
    return Replay(
        trades,
        events,
        measures,
        player.fidelity.account,
        flow.warnings,
        recorder.shown,
        recorder.title,
    )


def _frame(columns: dict[str, list[Any]]) -> pd.DataFrame:
    def series(name: str, values: list[Any]) -> "pd.Series[Any]":
        kinds = set(map(type, values))
        # pandas would make floats of these, and so lose a time's last digits.
        is_fine = Instant in kinds or (name in ("time", "expires") and kinds > {int})
        return pd.Series(values, dtype=object if is_fine or not values else None)

    return pd.DataFrame({name: series(name, values) for name, values in columns.items()})
