"""`citybook run`: one run of a scenario."""

from typing import TYPE_CHECKING, Annotated

import typer

from scenarios.cli.assignments import parse_assignments
from scenarios.cli.options import Force, Out, ScenarioName, Settings
from scenarios.cli.terminal import note, show_table
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn

if TYPE_CHECKING:
    from scenarios.spec.schema import Scenario


def run(
    scenario: ScenarioName,
    settings: Settings = None,
    out: Out = None,
    trades: Annotated[bool, typer.Option("--trades", help="Write every trade.")] = False,
    orders: Annotated[
        bool, typer.Option("--orders", help="Write every order event. Runs on books.")
    ] = False,
    measures: Annotated[
        bool, typer.Option("--measures", help="Write market measures, even without the report.")
    ] = False,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Leave out report.html and city.png.")
    ] = False,
    force: Force = False,
) -> None:
    """Run a scenario and print its summary."""
    from scenarios.results.headlines import headlines
    from scenarios.runs import running
    from scenarios.spec.loading import unplanned

    for flag, given in (("--trades", trades), ("--orders", orders), ("--measures", measures)):
        if given and out is None:
            raise InputError(f"{flag} writes a file, so it needs --out DIR")
    report = out is not None and not no_report
    loaded = unplanned(scenario, parse_assignments(settings))
    result = running.run(
        loaded,
        trades=trades,
        measures=measures or report,
        orders=orders,
        out=out,
        force=force,
        progress=True,
    )
    show_table(None, headlines(result.summary))
    for warning in result.summary["warnings"]:
        warn(warning)  # Unless it was shown before the run.
    if result.summary["engine"] == "book" and loaded.run.engine == "auto" and not orders:
        _say_why_on_books(loaded)
    if out is None:
        note("Nothing was written; --out DIR keeps the results, with a report.")
    elif report:
        from scenarios.plots.style import save_figure
        from scenarios.results.run_folder import PICTURE, REPORT

        save_figure(result.plot(), out / PICTURE)
        result.report(out / REPORT)
        note(f"Wrote the results to {out}; open {out / REPORT}")
    else:
        note(f"Wrote the results to {out}")


def _say_why_on_books(scenario: "Scenario") -> None:
    from market.compiler import why_not_compilable
    from scenarios.spec.regime import rule_of

    if cause := why_not_compilable(
        rule_of(scenario), books_last=scenario.run.clock == "continuous"
    ):
        note(f"The run was made on real books, which is many times slower. {cause}")
