"""Users' own figures: functions that make one number of a run's `Result`."""

import re
import reprlib
import tomllib
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from math import isfinite
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import tomli_w

from scenarios.common.input_error import InputError
from scenarios.results.record import Record, start_clock
from scenarios.runs.result import Result
from scenarios.spec.portable import Portable
from scenarios.usercode.references import function_for, source_files, split, where_it_failed

if TYPE_CHECKING:
    import pandas as pd

Figure = Callable[[Result], Any]
Figures = Mapping[str, Figure | str] | Iterable[Figure | str]

_MADE_UP = re.compile(r"housed_share_\d+|.*_(low|high)")


class OwnFigures(NamedTuple):
    functions: dict[str, Figure]
    files: list[Path]


def read_figures(given: Figures | None, taken: Iterable[str]) -> OwnFigures:
    """From functions or "file.py:name", in a list or by name. No name may be one `taken`."""
    if isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        listed: Any = [given] if isinstance(given, str) or callable(given) else given or ()
        pairs = [(_name_of(each), each) for each in listed]
    found, taken = OwnFigures({}, []), set(taken)
    for name, each in pairs:
        if each is None or not (isinstance(name, str) and name.strip()) or name == "<lambda>":
            raise InputError(f"figures needs a name and a function: {{name: f}}, not {each!r}")
        if name in taken or name in found.functions or _MADE_UP.fullmatch(name):
            raise InputError(f"the tables keep the name {name!r} for another column: rename yours")
        found.functions[name] = function_for(f"figure {name}", each)
        found.files.extend(source_files(each) if isinstance(each, str) else ())
    return found


def _name_of(figure: object) -> str:
    return split(figure)[1] if isinstance(figure, str) else getattr(figure, "__name__", "")


def figures_of(
    record: Record, summary: dict[str, Any], source: Portable, functions: Mapping[str, Figure]
) -> dict[str, float | None]:
    """Each function gets a `Result` of its own, so none sees what another did to the tables."""
    from scenarios.results.run_tables import tables_of

    tables, source = tables_of(record), _of_run(source, record)
    tables |= {name: partial(_logged, record, name) for name in ("trades", "listings")}
    found: dict[str, float | None] = {}
    for name, function in functions.items():
        try:
            value = function(Result(dict(summary), tables, source))
        except (Exception, SystemExit) as error:
            raise InputError(f"figure {name} failed: {where_it_failed(error)}") from None
        if value is not None and not isinstance(value, Real | np.bool_):
            shown = f"{reprlib.repr(value)} ({type(value).__name__})"
            raise InputError(f"figure {name} must give one number or None, not {shown}")
        found[name] = None if value is None or not isfinite(value) else float(value)
    return found


def _of_run(source: Portable, record: Record) -> Portable:
    """The cell's scenario with this run's seed and, after a fork, its times."""
    document, plan = tomllib.loads(source.toml), record.plan
    document["run"] |= {"seed": record.seed, "steps": plan.steps}
    document["run"] |= {} if plan.burn_in is None else {"burn_in": plan.burn_in}
    for change, (time, _) in zip(document.get("changes", ()), plan.setup.changes, strict=True):
        change["time"] = float(time)
    return source._replace(toml=tomli_w.dumps(document), digest=f"{source.digest}-{record.seed}")


def _logged(record: Record, name: str) -> "pd.DataFrame":
    """The run is made again for it, so that a figure which needs no such table pays for none."""
    from scenarios.results.logs import ListingLog, TradeLog

    trades = TradeLog(record.plan.setup.places.names)
    listings = ListingLog(record.plan.setup.places.names)
    clock = start_clock(record.plan, record.seed, on_detail=trades.add, on_listings=listings.add)
    clock.advance(record.window.end)
    if not np.array_equal(clock.recorder.until(record.window.end).price, record.history.price):
        raise InputError("the run's trades cannot be had, since its code does not repeat itself")
    listings.end_with(clock.city.homes)
    log = trades if name == "trades" else listings
    log.close()
    return log.frame()
