"""`citybook paper`: the whole paper, with a verdict on each claim."""

from collections import Counter
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scenarios.cli.assignments import parse_assignments, parse_values
from scenarios.cli.many import conclude, resumable, say_windows
from scenarios.cli.options import Force, Jobs, Out, Scheduler, Seeds, Settings, option
from scenarios.cli.terminal import say, show_table
from scenarios.common.input_error import InputError
from scenarios.results.headlines import with_interval

if TYPE_CHECKING:
    from scenarios.paper.replication import Replication
    from scenarios.paper.robustness import Robustness


def paper(
    headline: Annotated[
        bool, typer.Option("--headline", help="Judge only the four main findings, rule by rule.")
    ] = False,
    rules: Annotated[
        str | None, option("A,B", "For --headline. Differences are from the first.")
    ] = None,
    seeds: Seeds = 20,
    readings: Annotated[
        str | None, option("A,B", "Some of default, first_cut=1 and first_cut=0; or all.")
    ] = None,
    settings: Settings = None,
    out: Out = None,
    no_settling: Annotated[
        bool, typer.Option("--no-settling", help="End every run with the paper's window.")
    ] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Redo the paper and judge its claims. With --out, add figures and a report, and resume."""
    if rules is not None and not headline:
        raise InputError("--rules needs --headline; for the whole paper, --set market.rule=RULE")
    if headline and no_settling:
        raise InputError("--headline judges both windows, so it cannot take --no-settling")
    overrides = parse_assignments(settings)
    chosen = None if readings is None else readings.split(",")
    how: dict[str, Any] = {"out": out, "force": force, "jobs": jobs, "scheduler": scheduler}
    how["progress"] = True
    if headline:
        from scenarios.paper.headline import headline as judge_headline

        listed = None if rules is None else parse_values(rules)
        with resumable(out):
            found = judge_headline(listed, seeds=seeds, readings=chosen, overrides=overrides, **how)
        _show_headline(found)
        conclude(found.sweep, out)
        return
    from scenarios.paper.replication import replicate_paper
    from scenarios.sweeps.options import Execution

    with resumable(out):
        replication = replicate_paper(
            overrides, seeds, Execution(**how), settle=not no_settling, chosen_readings=chosen
        )
        if out is not None:
            from scenarios.paper.report import write_replication

            write_replication(replication, out)
    _show(replication)
    conclude(replication.sweep, out)


def _show_headline(found: "Robustness") -> None:
    from scenarios.paper.claims.in_abstract import CLAIMS

    for sentence in found.sentences:
        say(sentence)
    rules = list(found.table["rule"].unique())
    header = ["", *rules, *(f"{rule} less {rules[0]}" for rule in rules[1:])]
    for claim in CLAIMS:
        say(f"\n{claim.statement}: {claim.criterion}")
        lines = [
            [
                str(spec),
                *(_interval(row["estimate"], row["high"], "+") for row in rows),
                *(_interval(row["difference"], row["difference_high"], "+") for row in rows[1:]),
            ]
            for spec, rows in found.beside(claim.statement).items()
        ]
        show_table(header, lines)
    say("\nMeans over seeds ± half of the 95% interval. Differences are paired by seed.")
    say_windows(found.sweep)
    for caveat in found.caveats:
        say(caveat)


def _interval(mean: float, high: float, sign: str = "") -> str:
    return with_interval({"mean": mean, "mean_high": high}, "mean", sign)


def _show_sensitive(replication: "Replication") -> None:
    from scenarios.paper.specifications import changes

    for title, table in replication.sensitive.items():
        specs = [str(spec._replace(reading="")) for spec in table[0]]
        lines = []
        for findings in table:
            first, *_ = rows = list(findings.values())
            cells = (f"{row.shown_verdict} {_interval(row.estimate, row.high)}" for row in rows)
            lines.append([first.claim, first.reading, *cells, ", ".join(changes(findings))])
        show_table([title, "reading", *specs, "changes with"], lines)
        say()


def _show(replication: "Replication") -> None:
    readings = [evidence.reading for evidence in replication.readings]
    for section, claims in replication.findings.items():
        lines = []
        for rows in claims:
            line = [rows[0].claim]
            for row in rows:
                line += [row.shown_verdict, _interval(row.estimate, row.high)]
            lines.append(line)
        show_table([section, *(name for each in readings for name in (each, "estimate"))], lines)
        say()
    _show_sensitive(replication)
    for reading in readings:
        counts = Counter(row.shown_verdict for row in replication.rows if row.reading == reading)
        say(f"{reading}: {', '.join(f'{name} {count}' for name, count in counts.most_common())}")
    say("Means over seeds ± half of the 95% interval; claims.csv says what each one measures.")
    say_windows(replication.sweep)
    for caveat in replication.caveats:
        say(caveat)
