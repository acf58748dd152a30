"""`citybook search`: the values that do best, or that match some figures."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from scenarios.cli.assignments import parse_assignments, parse_value, parse_values, split_assignment
from scenarios.cli.many import OwnFigures, resumable
from scenarios.cli.options import Force, Jobs, Out, ScenarioName, Scheduler, Settings, option
from scenarios.cli.terminal import note, say, show_table
from scenarios.common.input_error import InputError
from scenarios.common.printing import as_assignments

if TYPE_CHECKING:
    from scenarios.searching.verdict import Search

_ALWAYS_SHOWN = ("trade_price", "price_received", "trades_per_step", "housed_share", "segregation")
Texts = list[str] | None


def search(
    scenario: ScenarioName,
    over: Annotated[Texts, option("KEY=LOW:HIGH", "A range, or choices: a,b. Repeatable.")] = None,
    maximise: Annotated[Texts, option("FIGURE", "The figure to make greatest.")] = None,
    minimise: Annotated[Texts, option("FIGURE", "The figure to make least.")] = None,
    match: Annotated[Texts, option("FIGURE=TARGET", "A figure to meet. Repeatable.")] = None,
    subject_to: Annotated[Texts, option("'FIGURE>=LIMIT'", "A condition. Repeatable.")] = None,
    keep: Annotated[Texts, option("PROPERTY", "One that the rule must have. Repeatable.")] = None,
    runs: Annotated[int, option("N", "The budget of simulations.")] = 200,
    settings: Settings = None,
    figures: OwnFigures = None,
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Find the values that do best, or that match figures. With --out, the same command resumes."""
    from scenarios.searching import procedure

    if len(maximise or ()) > 1 or len(minimise or ()) > 1:
        raise InputError("a search takes exactly one aim; make the other a --subject-to")
    with resumable(out):
        result = procedure.search(
            scenario,
            {key: _range_or_choices(text) for key, text in _pairs(over, "--over").items()},
            maximise=maximise[0] if maximise else None,
            minimise=minimise[0] if minimise else None,
            match={name: parse_value(text) for name, text in _pairs(match, "--match").items()},
            subject_to=subject_to or (),
            keep=keep or (),
            runs=runs,
            overrides=parse_assignments(settings),
            figures=figures,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            force=force,
            progress=True,
        )
    _show(result)
    for warning in result.warnings:
        note(f"warning: {warning}")
    note(f"Wrote the results to {out}" if out else "Nothing was written; --out DIR keeps the runs.")
    if result.failure:
        raise typer.Exit(1)


def _pairs(assignments: Texts, flag: str) -> dict[str, str]:
    pairs = dict(split_assignment(each, flag) for each in assignments or ())
    if len(pairs) < len(assignments or ()):
        raise InputError(f"{flag} is given twice for one name")
    return pairs


def _range_or_choices(text: str) -> Any:
    ends = tuple(map(parse_value, text.split(":")))
    is_range = "," not in text and len(ends) > 1 and any(type(e) in (int, float) for e in ends)
    return ends if is_range else parse_values(text)


def _show(result: "Search") -> None:
    from scenarios.results.headlines import with_interval
    from scenarios.searching.trials import Status

    trials, cases = result.trials, result.fresh.to_dict("records")
    if result.failure:
        say(f"NO ANSWER: {result.failure}.\n")
    if cases:
        names = dict.fromkeys([*trials, *_ALWAYS_SHOWN])
        named = [name for name in names if name in result.figures]
        rows = [[key, *(str(case[key]) for case in cases)] for key in result.best]
        rows += [[name, *(with_interval(case, name) for case in cases)] for name in named]
        show_table(["", *(case["case"] for case in cases)], rows)
        seeds = max(case["runs"] for case in cases)
        say(f"Means over {seeds} fresh seeds ± half of the 95% interval.\n")
    show_table(["candidates", str(len(trials))], trials["status"].value_counts().items())
    faulty = trials[trials["status"].isin([Status.FAILED, Status.BROKEN])]
    for first in faulty.drop_duplicates("status").to_dict("records"):
        values = as_assignments({key: first[key] for key in trials if "." in str(key)})
        say(f"\nThe first that {first['status']} has {values}:")
        for line in first["reason"].splitlines():
            say(f"  {line}")
