"""One run of a sweep, as a worker carries it out."""

import pickle
from dataclasses import replace
from typing import Any, NamedTuple

from events.clock import Clock
from market.measures import pool_rounds, ratio
from scenarios.common.input_warning import warnings_to
from scenarios.common.memory import check_memory
from scenarios.common.version import citybook_version
from scenarios.results.footprint import needs
from scenarios.results.record import Record, start_clock
from scenarios.results.settling import run_to_window
from scenarios.results.summary import summarise
from scenarios.spec.plan import Plan
from scenarios.usercode.references import where_it_failed

BETWEEN_WARNINGS = " | "
KILLED = "the run killed its worker process: a crash, or too little memory"
_NOT_FIGURES = ("seed", "rule", "clock", "version", "format")


class Task(NamedTuple):
    cell: int
    seed: int
    plan: bytes
    """Pickled, with users' code by value. Each run unpickles its own, so none shares state."""
    measures: bool
    locations: bool
    version: str
    fixed_burn_in: int | None = None
    """If the plan runs until settled: the run is first averaged from here to its `steps`."""


class Outcome(NamedTuple):
    cell: int
    seed: int
    figures: dict[str, Any]
    locations: bytes | None = None
    """An Arrow stream."""
    error: str | None = None
    settled: "Outcome | None" = None
    """The same run once settled, if the task has a `fixed_burn_in`."""


def replicate(task: Task) -> Outcome:
    """A run that fails gives its error, so that it costs no other run."""
    if task.version != citybook_version():
        return failed(task, f"a worker has citybook {citybook_version()}, not {task.version}")
    early = None
    try:
        plan = pickle.loads(task.plan)
        with warnings_to(lambda text: None):  # The sweep has seen to what is free.
            check_memory(needs(plan, measures=task.measures), "the run")
        clock = start_clock(plan, task.seed, measure=task.measures)
        if task.fixed_burn_in is not None:
            early = _averaged(task, replace(plan, burn_in=task.fixed_burn_in), clock)
        last = _averaged(task, plan, clock)
    except (Exception, SystemExit) as error:
        last = Outcome(task.cell, task.seed, {}, error=where_it_failed(error))
    return last if task.fixed_burn_in is None else (early or last)._replace(settled=last)


def failed(task: Task, cause: str) -> Outcome:
    """The outcome of a run that was lost."""
    lost = Outcome(task.cell, task.seed, {}, error=cause)
    return lost if task.fixed_burn_in is None else lost._replace(settled=lost)


def _averaged(task: Task, plan: Plan, clock: Clock) -> Outcome:
    window = run_to_window(plan, clock.recorder, clock.advance)
    record = Record.of(plan, task.seed, clock, window)
    figures = {k: v for k, v in summarise(record).items() if k not in _NOT_FIGURES}
    figures["warnings"] = BETWEEN_WARNINGS.join(figures["warnings"]) or None
    figures |= _market_figures(record) if task.measures else {}
    return Outcome(task.cell, task.seed, figures, _packed(record) if task.locations else None)


def _market_figures(record: Record) -> dict[str, float]:
    history, burn_in = record.history, record.window.burn_in
    pooled = pool_rounds({name: by[burn_in:].ravel() for name, by in history.measures.items()})
    housed = ratio(record.average(history.housed), record.average(history.arrivals)).tolist()
    del pooled["trade_price"]  # The summary has it.
    return pooled | {f"housed_share_{k + 1}": housed[k] for k in range(record.classes)}


def _packed(record: Record) -> bytes:
    import pyarrow as pa

    from scenarios.results.run_tables import location_columns

    table, sink = pa.table(location_columns(record)), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())
