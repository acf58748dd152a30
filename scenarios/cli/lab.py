"""`citybook lab`: one market with induced values, under any rule."""

import re
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated

import typer

from scenarios.cli.options import Force, Out, RuleFlag, RuleSettings, Seeds, option, rule_from_flags
from scenarios.cli.terminal import complain, figure, note, say, show_table
from scenarios.common.input_error import InputError

if TYPE_CHECKING:
    from market.lab import Design
    from scenarios.runs.laboratory import LabExperiment

_TRADER_HELP = "zi-c, zi-u, truthful, zip, gd, file.py:Class, module:Class or an entry point."
# No zero in front, so that a thousands separator (1,000) is not read as two numbers.
_NUMBER = re.compile(r"-?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_MOST_TRADERS = 100_000


def lab(
    rule: RuleFlag = "cda",
    settings: RuleSettings = None,
    traders: Annotated[str, option("TRADER", _TRADER_HELP)] = "zi-c",
    buyers: Annotated[str | None, option("TRADER", "The buyers, if they differ.")] = None,
    sellers: Annotated[str | None, option("TRADER", "The sellers, if they differ.")] = None,
    values: Annotated[str, option("LIST", "A value for each buyer.")] = "190,180,...,80",
    costs: Annotated[str, option("LIST", "A cost for each seller.")] = "10,20,...,120",
    low: Annotated[float, option("PRICE", "The lowest random shout.")] = 1,
    high: Annotated[float, option("PRICE", "The highest random shout.")] = 200,
    periods: Annotated[int, option("N", "Periods in a session.", min=1)] = 1,
    rounds: Annotated[int, option("N", "Turns for each trader in a period.", min=1)] = 100,
    keep_book: Annotated[
        bool, typer.Option("--keep-book", help="Do not empty the book after each trade.")
    ] = False,
    seeds: Seeds = 100,
    seed: Annotated[int, option("N", "The first seed.", min=0)] = 0,
    out: Out = None,
    force: Force = False,
) -> None:
    """Run a market with induced values once for each seed, and print its measures."""
    from market.lab import Design, TraderError
    from scenarios.runs import laboratory
    from scenarios.usercode.references import source_files
    from scenarios.usercode.trader_building import build_trader

    built = rule_from_flags(rule, settings)
    names = buyers or traders, sellers or traders
    pair = build_trader(names[0]), build_trader(names[1])
    try:
        design = Design(
            values=_numbers(values, "--values"),
            costs=_numbers(costs, "--costs"),
            low=low,
            high=high,
            periods=periods,
            rounds=rounds,
            keep_book=keep_book,
        )
    except ValueError as error:
        raise InputError(str(error)) from None
    laboratory.check_size(design, pair, seeds)
    if (outside := laboratory.beyond_random_shouts(design, pair)) is not None:
        note(
            f"warning: a value or cost of {outside:g} lies outside the range of random shouts, "
            f"{design.low:g} to {design.high:g}; see --low and --high"
        )
    if out is not None:
        from scenarios.storage.folders import FolderClaim, fingerprint

        code = [file for each in (rule, *names) for file in source_files(each)]
        identity = fingerprint("lab", design, rule, settings, names, seed, seeds, *code)
        claim = FolderClaim(out, identity, laboratory.FILES, force=force, inputs=code)
    title = laboratory.title_of(built, *names)
    try:
        done = laboratory.run_experiment(title, design, built, pair, range(seed, seed + seeds))
    except TraderError as error:
        complain(str(error))
        raise typer.Exit(1) from None
    _show(design, done)
    if out is not None:
        with claim.staged() as folder:
            laboratory.write_experiment(done, folder)
        note(f"Wrote {', '.join(laboratory.FILES)} to {out}")


def _numbers(text: str, flag: str) -> list[float]:
    """A list such as 5,7.5,9, in which ... carries on the step between the two numbers before."""
    words = [word.strip() for word in text.split(",")]
    numbers: list[Decimal] = []
    for index, word in enumerate(words):
        if word == "..." and 2 <= index < len(words) - 1 and words[index - 1] != "...":
            continue
        if not _NUMBER.fullmatch(word):
            raise InputError(
                f"{flag}: {word!r} is not a number; write a list such as 1000,950.5,900 "
                "or 190,180,...,80"
            )
        last = Decimal(word)
        if index and words[index - 1] == "...":
            start, step = numbers[-1], numbers[-1] - numbers[-2]
            steps = (last - start) / step if step else Decimal(0)
            if steps < 1 or steps != int(steps):
                raise InputError(f"{flag}: steps of {step} from {start} do not lead to {last}")
            if steps > _MOST_TRADERS:
                raise InputError(f"{flag} would give more than {_MOST_TRADERS} traders")
            numbers += [start + step * count for count in range(1, int(steps))]
        numbers.append(last)
    return [float(number) for number in numbers]


def _show(design: "Design", experiment: "LabExperiment") -> None:
    first, last = min(experiment.sessions), max(experiment.sessions)
    seeds = f"seeds {first} to {last}" if last > first else f"seed {first}"
    price, volume, surplus = map(figure, experiment.equilibrium)
    say(f"{experiment.title}, {seeds}")
    say(f"Buyers: {len(design.values)}, sellers: {len(design.costs)}, periods: {design.periods}")
    say(f"Equilibrium: price {price}, volume {volume}, surplus {surplus}\n")
    rows = [
        (name, mean, f"{figure(low)} to {figure(high)}" if count > 1 else None, count)
        for name, (mean, low, high, count) in experiment.summary.items()
    ]
    show_table(("measure", "mean", "95% interval", "sessions"), rows)
