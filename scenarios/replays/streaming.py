"""A replay whose tables go to files as they are made, so that no length of flow fills memory."""

import shutil
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import islice
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any, NamedTuple
from uuid import uuid4

from market import Trade
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn
from scenarios.common.printing import printable
from scenarios.readers.order_file import read_orders
from scenarios.readers.order_flow import Flow
from scenarios.replays.outcomes import Counterfactual, draw_round
from scenarios.replays.playback import play
from scenarios.replays.player import Player
from scenarios.replays.replay_tables import ReplayTables
from scenarios.storage.csv_text import csv_lines
from scenarios.storage.folders import FolderClaim, fingerprint
from scenarios.storage.manifest import Manifest, digest_of_file
from scenarios.storage.writing import atomic, write_text

FILES = ("trades.csv", "events.csv", "measures.csv", "market.png", "warnings.txt")
FILES_OF_RULES = ("quality.csv", "quality.png")
_PRINTED = Trade._fields[:6]
_KEPT_IN_MEMORY = 1 << 20


class ReplayWork(NamedTuple):
    """What decides a replay's results, besides the flow."""

    location: str | None
    of_the_rule: tuple[object, ...]
    code: Sequence[Path]
    further: dict[str, object]


def claim_for(out: Path, flow: Flow, orders: Path, work: ReplayWork, *, force: bool) -> FolderClaim:
    """The right to write this replay's results in `out`, unless it holds others."""
    files = [orders, *filter(None, [flow.book_file])]
    further = {name: value for name, value in work.further.items() if value}
    content: object
    if not orders.is_file():  # A pipe cannot be read twice.
        content = uuid4()
    elif not (Manifest.read(out).has_digests or force or flow.account or further):
        content = read_orders(orders, work.location)  # As the first format knew a replay.
    else:
        content = [*map(digest_of_file, files), work.location, further]
    identity = fingerprint("replay", content, *work.of_the_rule, *work.code)
    names = FILES_OF_RULES if "rules" in further else FILES
    return FolderClaim(out, identity, names, force=force, inputs=[*files, *work.code])


def spool() -> IO[str]:
    """Holds a table until the whole flow has run, so that a wrong row leaves no part of it."""
    return SpooledTemporaryFile(_KEPT_IN_MEMORY, "w+", encoding="utf-8", newline="")


def stream(
    flow: Flow,
    player: Player,
    clear_every: float | None,
    tape: IO[str],
    claim: FolderClaim | None,
    *,
    for_eyes: bool,
) -> None:
    """Write the trades to `tape` as CSV and, at the end, all the results to a claimed folder."""
    recorder = ReplayTables(flow, player) if claim else None
    tape.write(csv_lines([name] for name in _PRINTED))
    with ExitStack() as opened:
        tables: dict[str, IO[str]] = {}
        for name, header in recorder.headers.items() if recorder else ():
            tables[name] = opened.enter_context(spool())
            tables[name].write(csv_lines([column] for column in header))
        for (trades,) in play(flow, [player], clear_every):
            columns: list[Any] = [*islice(zip(*trades, strict=True), len(_PRINTED))]
            if for_eyes:
                columns[1:3] = ([*map(printable, ids)] for ids in columns[1:3])
            tape.write(csv_lines(columns))
            for name, columns in recorder.drain() if recorder else ():
                tables[name].write(csv_lines(columns))
            del trades, columns  # So that the next trades are made in the processor's cache.
        if claim and recorder:
            with claim.staged() as folder:
                for name, file in tables.items():
                    _save(file, folder / f"{name}.csv")
                plot = partial(draw_round, recorder.shown, recorder.title, flow.warnings)
                _draw(plot, folder / "market.png")
                for warning in flow.warnings:
                    warn(warning)
                    write_text(f"{warning}\n", folder / "warnings.txt")


def save_counterfactual(result: Counterfactual, claim: FolderClaim) -> None:
    """Write the table and the picture of a replay under several rules."""
    from scenarios.storage.stored import write_frame

    notes = {"warnings": "; ".join(result.warnings)} if result.warnings else {}
    with claim.staged() as folder:
        write_frame(result.quality.assign(**notes), folder / "quality.csv")
        _draw(result.plot, folder / "quality.png")


def _save(file: IO[str], path: Path) -> None:
    file.seek(0)
    with atomic(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as target:
        shutil.copyfileobj(file, target)


def _draw(plot: Callable[[], Any], path: Path) -> None:
    from scenarios.plots.style import save_figure

    try:
        save_figure(plot(), path)
    except InputError as error:
        warn(str(error))
