"""`citybook compare`: one scenario under several rules, or after each of several changes."""

from typing import TYPE_CHECKING, Annotated

from scenarios.cli.assignments import parse_assignments, parse_values
from scenarios.cli.many import Labels, OwnFigures, conclude, parse_labels, resumable, say_windows
from scenarios.cli.options import Force, Jobs, Out, ScenarioName, Scheduler, Seeds, Settings, option
from scenarios.cli.terminal import say, show_table
from scenarios.results.headlines import OF_EFFICIENCY, UNRESPONSIVE, has_news

if TYPE_CHECKING:
    from scenarios.sweeps.sweep_result import Sweep


def compare(
    scenario: ScenarioName,
    rules: Annotated[
        str | None, option("A,B", "The rules. Differences are from the first.")
    ] = None,
    what_if: Annotated[
        str | None, option("A.toml,B.toml", "Or cases: files of the keys that change.")
    ] = None,
    steps: Annotated[
        int | None, option("N", "How long to follow each case. [default: 200]")
    ] = None,
    seeds: Seeds = 10,
    settings: Settings = None,
    figures: OwnFigures = None,
    labels: Labels = None,
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Run a scenario under several rules or policies with shared seeds, and show what differs."""
    from scenarios.spec.keys import layers_of
    from scenarios.spec.loading import gather
    from scenarios.spec.schema import BUDGET
    from scenarios.sweeps import calls
    from scenarios.sweeps.cases import read_cases
    from scenarios.sweeps.display import comparison_table

    overrides = parse_assignments(settings)
    files = None if what_if is None else list(map(str, parse_values(what_if)))
    layers = layers_of(gather(scenario, overrides))
    layers += read_cases({}, files, steps).changes.values() if files else ()
    with resumable(out):
        result = calls.compare(
            scenario,
            None if rules is None else parse_values(rules),
            what_if=files,
            steps=steps,
            seeds=seeds,
            overrides=overrides,
            figures=figures,
            labels=parse_labels(labels),
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            force=force,
            progress=True,
        )
    if has_paths := "paths" in result.tables:
        _say_when(result)
    say(f"Means over {seeds} seed{'s' * (seeds > 1)} ± half of the 95% interval\n")
    show_table(*comparison_table(result, differences=False))
    say(f"\nDifferences from {result.cells[result.keys[0]].iloc[0]}, paired by seed\n")
    show_table(*comparison_table(result, differences=True))
    (_say_whether_settled if has_paths else say_windows)(result)
    if has_news(result.cells, "efficiency"):
        say(OF_EFFICIENCY)
    if all(layer.get("buyers.bidding") in (None, BUDGET) for layer in layers):
        say(UNRESPONSIVE)
    conclude(result, out)


def _say_when(result: "Sweep") -> None:
    runs = result.runs.dropna(subset="forked_at").drop_duplicates("seed")
    first, last = runs["forked_at"].agg(["min", "max"])
    when = f"{first:,.0f}" + f" to {last:,.0f}" * bool(last > first)
    settled = f"{runs['settled_before'].sum():,} of {len(runs):,} seeds"
    say(f"The cases begin after step {when}. The city had settled by then in {settled}.")
    start, end = (runs[f"window_{side}"] - runs["forked_at"] for side in ("start", "end"))
    say(f"Where each ends up: averages of steps {start.max():,.0f} to {end.max():,.0f} after.\n")


def _say_whether_settled(result: "Sweep") -> None:
    say("\nHas it settled there?\n")
    rows = []
    for name, runs, steady, moving, settled in result.settling.itertuples(index=False):
        why = f"{steady} of {runs} runs are steady"
        if isinstance(moving, str):
            names = ", ".join(map(result.label, moving.split(", ")))
            why += f"; the difference may still be moving in: {names}"
        rows.append((name, "yes" if settled else "NO", why))
    show_table(None, rows)
    say(
        "" if result.settling["settled"].all() else "More --steps and --seeds show where it goes.\n"
    )
