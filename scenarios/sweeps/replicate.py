"""One run of a sweep, as a worker carries it out."""

import pickle
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from events.clock import Clock
from market.measures import pool_rounds, ratio
from scenarios.common.input_warning import warnings_to
from scenarios.common.memory import check_memory
from scenarios.results.footprint import needs
from scenarios.results.record import Record, start_clock
from scenarios.results.settling import run_to_window
from scenarios.results.summary import summarise
from scenarios.spec.plan import Plan
from scenarios.spec.portable import Portable
from scenarios.sweeps.corrections import CORRECTIONS, COUNT
from scenarios.sweeps.forking import PATH, fork, path_of, settle
from scenarios.sweeps.own_figures import Figure, figures_of
from scenarios.usercode.references import where_it_failed

BETWEEN_WARNINGS = " | "
KILLED = "the run killed its worker process: a crash, or too little memory"
_NOT_FIGURES = ("seed", "rule", "clock", "version", "format")
# What a summary advises, which is no help after a fork.
_ADVICE = re.compile(r'set run\.burn_in = "auto"( or, if it is set, raise run\.max_steps)?')


class RunInputs(NamedTuple):
    """What a task's runs are made from."""

    plans: dict[int, Plan]
    """By cell."""
    figures: Mapping[str, Figure]
    sources: dict[int, Portable]
    """By cell, if there are `figures`, whose results need them."""
    start: Plan | None = None
    """In a what-if, the run that every cell goes on from, for `steps`."""
    steps: int = 0


class Task(NamedTuple):
    cell: int
    seed: int
    work: bytes
    """Pickled, with users' code by value. Each task unpickles its own, so none shares state."""
    measures: bool
    locations: bool
    fixed_burn_in: int | None = None
    """If the plan runs until settled: the run is first averaged from here to its `steps`."""
    others: tuple[int, ...] = ()
    """In a what-if, further cells that go on from the same city."""


class Outcome(NamedTuple):
    cell: int
    seed: int
    figures: dict[str, Any]
    locations: bytes | None = None
    """An Arrow stream."""
    error: str | None = None
    settled: "Outcome | None" = None
    """The same run once settled, if the task has a `fixed_burn_in`."""
    others: "tuple[Outcome, ...]" = ()
    """Those of the task's `others`."""


def replicate(task: Task) -> Outcome:
    """A run that fails gives its error, so that it costs no other run."""
    early = None
    try:
        work: RunInputs = pickle.loads(task.work)
        plan = work.plans[task.cell]
        with warnings_to(lambda text: None):  # The sweep has seen to what is free.
            check_memory(needs(plan, measures=task.measures), "the run")
        if work.start is not None:
            city = settle(work.start, task.seed, work.steps, measure=bool(work.figures))
            cases = (task._replace(cell=cell, others=()) for cell in (task.cell, *task.others))
            first, *others = (_followed(case, work, *city) for case in cases)
            return first._replace(others=tuple(others))
        clock = start_clock(plan, task.seed, measure=task.measures)
        if task.fixed_burn_in is not None:
            early = _averaged(task, work, replace(plan, burn_in=task.fixed_burn_in), clock)
        last = _averaged(task, work, plan, clock)
    except (Exception, SystemExit) as error:
        last = failed(task._replace(fixed_burn_in=None), where_it_failed(error))
    return last if task.fixed_burn_in is None else (early or last)._replace(settled=last)


def failed(task: Task, cause: str) -> Outcome:
    """The outcome of a task that was lost."""
    lost = Outcome(task.cell, task.seed, {}, error=cause)
    others = tuple(lost._replace(cell=cell) for cell in task.others)
    return lost._replace(settled=None if task.fixed_burn_in is None else lost, others=others)


def _followed(task: Task, work: RunInputs, settled: Clock, before: dict[str, Any]) -> Outcome:
    try:
        plan, clock = fork(settled, work.plans[task.cell], task.seed, work.steps)
        outcome = _averaged(task, work, plan, clock)
    except (Exception, SystemExit) as error:
        return failed(task, where_it_failed(error))
    if warnings := outcome.figures["warnings"]:
        outcome.figures["warnings"] = _ADVICE.sub("follow the cases for more steps", warnings)
    return outcome._replace(figures=outcome.figures | before)


def _averaged(task: Task, work: RunInputs, plan: Plan, clock: Clock) -> Outcome:
    window = run_to_window(plan, clock)
    record = Record.of(plan, task.seed, clock, window)
    summary = summarise(record)
    figures = {k: v for k, v in summary.items() if k not in _NOT_FIGURES}
    figures["warnings"] = BETWEEN_WARNINGS.join(figures["warnings"]) or None
    figures |= _market_figures(record) if task.measures else {}
    if work.start is not None:
        figures[PATH] = path_of(record, work.steps)
    if work.figures:
        figures |= figures_of(record, summary, work.sources[task.cell], work.figures)
    figures[COUNT] = len(CORRECTIONS)
    return Outcome(task.cell, task.seed, figures, _packed(record) if task.locations else None)


def _market_figures(record: Record) -> dict[str, float]:
    history, burn_in = record.history, record.window.burn_in
    pooled = pool_rounds({name: by[burn_in:].ravel() for name, by in history.measures.items()})
    housed = ratio(record.average(history.housed), record.average(history.arrivals)).tolist()
    del pooled["trade_price"], pooled["time_on_market"]  # The summary has them.
    return pooled | {f"housed_share_{k + 1}": housed[k] for k in range(record.classes)}


def _packed(record: Record) -> bytes:
    import pyarrow as pa

    from scenarios.results.run_tables import location_columns

    table, sink = pa.table(location_columns(record)), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())
