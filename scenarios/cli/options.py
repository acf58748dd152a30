"""The arguments and flags that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scenarios.cli.assignments import parse_assignments
from scenarios.cli.terminal import note

if TYPE_CHECKING:
    from market import Rule

RULE_HELP = "A built-in name, file.py:Class, module:Class or an entry point."


def option(form: str, text: str, *names: str, **bounds: Any) -> Any:
    """A flag that takes a value. Help shows it with the value's `form`, such as N, and the text."""
    return typer.Option(*names, metavar=form, help=text, **bounds)


def _tell_names_apart(name: str) -> str:
    from scenarios.spec.loading import bundled

    if name in bundled() and Path(name).exists():
        note(f"Running the bundled scenario {name}; write ./{name} for the one in this folder.")
    return name


ScenarioName = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A bundled name, a TOML file or a results folder.",
        callback=_tell_names_apart,
    ),
]
RuleName = Annotated[str, typer.Argument(metavar="RULE", help=RULE_HELP)]
RuleFlag = Annotated[str, option("RULE", RULE_HELP, "--rule")]
Settings = Annotated[
    list[str] | None, option("KEY=VALUE", "Override a scenario key. Repeatable.", "--set")
]
RuleSettings = Annotated[
    list[str] | None,
    option("KEY=VALUE", "Set seller_power or another parameter of the rule.", "--set"),
]
Out = Annotated[Path | None, option("DIR", "The folder to write results to.")]
Force = Annotated[bool, typer.Option("--force", help="Replace citybook's own results there.")]
Seeds = Annotated[int, option("N", "The number of distinct seeds.", min=1)]
Jobs = Annotated[int | None, option("N", "Worker processes. [default: all cores]", min=1)]
Scheduler = Annotated[str | None, option("ADDRESS", "Run on an existing Dask cluster instead.")]


def rule_from_flags(reference: str, settings: list[str] | None) -> "Rule":
    """A rule for a command without a scenario. Keys may be spelt as in a scenario too."""
    from scenarios.usercode.rule_building import build_rule

    parameters = {
        key.removeprefix("market.").removeprefix("parameters."): value
        for key, value in parse_assignments(settings).items()
    }
    return build_rule(reference, parameters.pop("seller_power", None), parameters)
