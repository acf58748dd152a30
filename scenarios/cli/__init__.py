"""The `citybook` command. Each command imports what it needs when it runs, so help is quick."""

import gc
import io
import os
import sys
from typing import Annotated

import typer

from scenarios.cli import (
    check,
    compare,
    equilibrium,
    fit,
    lab,
    paper,
    replay,
    rules,
    run,
    scenarios,
    search,
    segregation,
    sweep,
)
from scenarios.cli.assignments import check_flags
from scenarios.cli.terminal import complain, warner
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warnings_to

# At Python's 700, the collector goes through each batch of rows, which has no cycles to find.
_OBJECTS_BETWEEN_COLLECTIONS = 20_000

app = typer.Typer(
    help="An order-book engine for a city's housing market.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"max_content_width": 110},
)


def _show_version(asked: bool) -> None:
    if asked:
        from scenarios.common.version import citybook_version

        print(f"citybook {citybook_version()}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """The options that come before any command."""


for command in (
    run.run,
    scenarios.scenarios,
    rules.rules,
    check.check,
    replay.replay,
    lab.lab,
    equilibrium.equilibrium,
    compare.compare,
    sweep.sweep,
    search.search,
    paper.paper,
    segregation.segregation,
    fit.fit,
):
    app.command()(command)


def main() -> None:
    """Bad input exits 2 and a failed run exits 1, each with one message and no traceback."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every terminal has ± or β.
    try:
        with warnings_to(warner()):
            check_flags(sys.argv[1:])
            app()
    except InputError as error:
        complain(str(error))
        sys.exit(2)
    except BrokenPipeError:  # As under `| head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        sys.exit(1)
    except MemoryError as error:
        complain(f"the memory has run out{f' ({error})' if str(error) else ''}: ask for less")
        sys.exit(1)
    except Exception as error:
        from city import BehaviourError
        from market import RuleError
        from scenarios.usercode.references import users_line, where_it_failed

        if isinstance(error, RuleError | BehaviourError):
            complain(str(error))
        elif users_line(error):
            complain(f"your code failed: {where_it_failed(error)}")
        else:
            raise
        sys.exit(1)
