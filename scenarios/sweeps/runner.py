"""Running cells times seeds: what sweeps, comparisons and the paper's replication share."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

import cloudpickle
import joblib

from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn
from scenarios.common.memory import Needs, check_memory, in_words, most_at_once
from scenarios.common.progress import progress_bar
from scenarios.common.version import citybook_version
from scenarios.results.run_folder import copies_of
from scenarios.spec import limits
from scenarios.spec.schema import Run
from scenarios.storage.folders import Claim, fingerprint
from scenarios.storage.manifest import Manifest
from scenarios.sweeps.cluster import run_on_cluster
from scenarios.sweeps.grid import Cell, check_runs
from scenarios.sweeps.local import run_locally
from scenarios.sweeps.replicate import Task
from scenarios.sweeps.store import STORE, STORE_FILES, open_store, refuse_if_busy
from scenarios.sweeps.survey import WORDS_MOVED, planned, survey, until_settled
from scenarios.sweeps.sweep_result import FILES, Sweep, write_sweep
from scenarios.sweeps.sweep_tables import tables_of


def run_cells(
    cells: Sequence[Cell],
    seeds: int,
    *,
    measures: bool = False,
    locations: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Path | None = None,
    force: bool = False,
    progress: bool = False,
    also_owned: Sequence[str] = (),
    inputs: Sequence[Path] = (),
    settle_within: int | None = None,
    warn_of_defaults: bool = False,
) -> Sweep:
    """Check every cell, and then do the runs that `out` does not hold yet.

    Seeds count up from the first cell's `run.seed`. `also_owned` names the files that the
    caller will add to `out`, and `inputs` are the files that the cells come from. With
    `settle_within`, each run then goes on until it has settled or has taken that many steps, and
    the sweep's `settled` holds what it found there. `warn_of_defaults` is for cells that a user has
    chosen, who may not know what else changes with them.
    """
    check_runs(len(cells), seeds)
    _check_workers(jobs, scheduler)
    found = survey(
        cells,
        seeds,
        measures=measures,
        locations=locations,
        settle_within=settle_within,
        progress=progress,
    )
    if scheduler is None:
        check_memory(found.largest, "the largest run")
    digests, read = found.digests, {*inputs, *found.files}
    first_plan, first_source = planned(cells[0])
    seed_range = range(first := first_plan.resolved["run.seed"], first + seeds)
    limits.at_most(seed_range[-1], limits.SEED, "the last seed")
    if out is not None:
        # At its default the limit is left out, as it is from folders that have no settled runs.
        limit = [] if settle_within in (None, Run().max_steps) else [settle_within]
        labels = [cell.labels for cell in cells]
        moved = found.corrections & {WORDS_MOVED}  # The digests do not show it.
        identity = fingerprint(labels, digests, measures, locations, *limit, *moved)
        if not force:
            _refuse_to_mix(out, found.corrections)
        names, copies = [*FILES, *also_owned], copies_of(first_source)
        claim = Claim(
            out, identity, names, force=force, inputs=read, copies=copies, resumed=STORE_FILES
        )
        refuse_if_busy(out)
        claim.take()

    with open_store(out) as store, progress_bar("runs", shown=progress) as update:
        stores = [store] if settle_within is None else [store, store.settled()]
        missing = [
            sorted({seed for each in stores for seed in each.missing(number, seed_range)})
            for number in range(len(cells))
        ]
        total, left = len(cells) * seeds, sum(map(len, missing))
        if left:
            update(total - left, total)
            found.rules.compile(seeds)
            tasks = _tasks(cells, digests, missing, measures, locations, settle_within)
            workers = min(jobs or joblib.cpu_count(), max(left, 2))
            outcomes = (
                run_locally(tasks, _processes(workers, found.largest))
                if scheduler is None
                else run_on_cluster(tasks, scheduler)
            )
            with closing(outcomes):
                for done, outcome in enumerate(outcomes, total - left + 1):
                    store.add(outcome)
                    if outcome.settled is not None:
                        stores[1].add(outcome.settled)
                    update(done, total)
        keys = list(cells[0].labels)
        notes = found.moving_defaults if warn_of_defaults else []
        sweep = Sweep(keys, tables_of(store, cells, seed_range), notes)
        if settle_within is not None:
            sweep.settled = Sweep(keys, tables_of(stores[1], cells, seed_range))
        if out is not None:
            write_sweep(sweep, out)
    return sweep


def _tasks(
    cells: Sequence[Cell],
    digests: Sequence[str],
    missing: Sequence[Sequence[int]],
    measures: bool,
    locations: bool,
    settle_within: int | None,
) -> Iterator[Task]:
    """Plans are made again one by one, since those of all the cells may not fit in memory."""
    for number, seeds in enumerate(missing):
        if not seeds:
            continue
        plan, source = planned(cells[number])
        fixed = None
        if settle_within is not None:
            fixed, plan = plan.burn_in, planned(until_settled(cells[number], settle_within))[0]
        try:
            packed = cloudpickle.dumps(plan)
        except Exception as error:
            raise InputError(f"the scenario's code cannot be sent to workers: {error}") from error
        if source.digest != digests[number]:
            raise InputError("a file or some code that the scenario names changed during the sweep")
        for seed in seeds:
            yield Task(number, seed, packed, measures, locations, citybook_version(), fixed)


def _refuse_to_mix(out: Path, corrections: set[str]) -> None:
    """The claim would refuse too, but could not say why the same command no longer resumes."""
    if corrections and not Manifest.read(out).has_digests and (out / STORE).is_file():
        raise InputError(
            f"{out} holds a sweep by an earlier citybook, which {' and '.join(sorted(corrections))}"
            ", so its runs cannot be mixed with new ones: choose another folder, or pass --force "
            "to make them all again"
        )


def _processes(wanted: int, largest: Needs) -> int:
    if (fitting := most_at_once(largest, wanted)) < wanted:
        size = in_words(sum(largest.values()))
        warn(f"a run needs about {size} of memory, so runs go {fitting} at a time, not {wanted}")
    return fitting


def _check_workers(jobs: int | None, scheduler: str | None) -> None:
    if jobs is None:
        return
    if scheduler is not None:
        raise InputError("jobs has no meaning with a scheduler, whose workers do the runs")
    if not isinstance(jobs, int) or not 1 <= jobs <= limits.JOBS:
        raise InputError(f"jobs must be a whole number from 1 to {limits.JOBS:,}, not {jobs!r}")
