"""`citybook replay`: what a file of order flow does under a rule, or under several."""

import io
import shutil
import sys
from copy import deepcopy
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import typer

from scenarios.cli.assignments import parse_assignments, parse_values
from scenarios.cli.options import RULE_HELP, Force, Out, RuleSettings, option, rule_from_flags
from scenarios.cli.terminal import note, say, show_table
from scenarios.common.input_error import InputError

if TYPE_CHECKING:
    from market import Rule
    from scenarios.replays.outcomes import Counterfactual


def replay(
    orders: Annotated[
        Path,
        typer.Argument(
            metavar="ORDERS",
            help="Columns time, action, id, side, price, quantity; or a LOBSTER message file.",
        ),
    ],
    rule: Annotated[str | None, option("RULE", f"{RULE_HELP} [default: cda]", "--rule")] = None,
    rules: Annotated[
        str | None, option("A,B", "Print these rules' spreads, depth and fills instead.")
    ] = None,
    settings: RuleSettings = None,
    clear_every: Annotated[float | None, option("SECONDS", "End a round at this interval.")] = None,
    horizon: Annotated[
        float | None, option("SECONDS", "With --rules: that of price impact. [default: 5]")
    ] = None,
    seed: Annotated[int, option("N", "For rules that use chance.", min=0)] = 0,
    location: Annotated[
        str | None, option("NAME", "The location to take from a city's log.")
    ] = None,
    integer_ids: Annotated[
        bool, typer.Option("--integer-ids", help="Give the rule ids as integers, as a city does.")
    ] = False,
    after: Annotated[
        Path | None, option("FILE", "First run this file, unseen, through another book.")
    ] = None,
    out: Out = None,
    force: Force = False,
) -> None:
    """Run order flow through a rule and print the trades as CSV, or compare rules on it."""
    from scenarios.readers.order_flow import open_flow
    from scenarios.replays import streaming
    from scenarios.replays.counterfactual import side_by_side
    from scenarios.replays.fidelity import report
    from scenarios.replays.outcomes import CAVEAT
    from scenarios.replays.playback import play, reading_bar
    from scenarios.replays.player import Player
    from scenarios.usercode.references import source_files

    if rules is not None and rule is not None:
        raise InputError("give --rule or --rules, not both")
    if rules is None and horizon is not None:
        raise InputError("--horizon is for the measures of --rules")
    rule = "cda" if rule is None else rule
    references = [rule] if rules is None else [*map(str, parse_values(rules))]
    built = _built(references, settings)
    if after is not None:
        earlier = open_flow(after, integer_ids=integer_ids)
        for _ in play(earlier, [Player(earlier, deepcopy(each), seed) for each in built], None):
            pass
    with streaming.spool() as tape:
        with reading_bar(shown=True) as bar:
            flow, claim = open_flow(orders, location, bar, integer_ids=integer_ids), None
            if out is not None:
                code = [file for each in references for file in source_files(each)]
                code += [after] if after else []
                further = {"rules": rules, "every": clear_every, "horizon": horizon}
                work = streaming.ReplayWork(
                    location, (rule, settings, seed), code, further | {"ids": integer_ids}
                )
                claim = streaming.claim_for(out, flow, orders, work, force=force)
            if rules is None:
                player = Player(flow, built[0], seed)
                streaming.stream(
                    flow, player, clear_every, tape, claim, for_eyes=sys.stdout.isatty()
                )
            else:
                result = side_by_side(flow, built, seed, clear_every, horizon)
        if rules is None:
            accounts = {built[0].name: player.fidelity.account}
            _print(tape)
        else:
            accounts = result.account
            _show(result)
            if claim:
                streaming.save_counterfactual(result, claim)
    for line in report(flow, accounts):
        note(line)
    if rules is None and (clear_every or (flow.account and rule != "cda-resting")):
        note(CAVEAT)
    if out is not None:
        names = streaming.FILES if rules is None else streaming.FILES_OF_RULES
        note(f"Wrote {', '.join(name for name in names if (out / name).exists())} to {out}")


def _built(references: list[str], settings: list[str] | None) -> list["Rule"]:
    """A setting goes to each rule that takes it. One that none takes goes to all, to be refused."""
    from scenarios.usercode.rule_building import accepts

    def takers(setting: str) -> list[str]:
        (key,) = parse_assignments([setting])
        name = key.removeprefix("market.").removeprefix("parameters.")
        taking = [each for each in references if name != "seller_power" and accepts(each, name)]
        return taking or references

    return [
        rule_from_flags(each, [setting for setting in settings or () if each in takers(setting)])
        for each in references
    ]


def _print(tape: IO[str]) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    tape.seek(0)
    shutil.copyfileobj(tape, sys.stdout)
    sys.stdout.flush()


def _show(result: "Counterfactual") -> None:
    from scenarios.replays.outcomes import CAVEAT

    (_, rules), *measures = result.quality.items()
    show_table(["", *rules], ([name, *values.tolist()] for name, values in measures))
    say(f"\n{CAVEAT}")
    if result.warnings:  # The table may be all that is kept of what was printed.
        say("Without LOBSTER's orderbook file, these spreads and depths cannot be trusted.")
