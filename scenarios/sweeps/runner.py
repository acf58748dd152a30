"""Running cells times seeds: what sweeps, comparisons and the paper's replication share."""

import shutil
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, nullcontext
from functools import partial
from pathlib import Path

import joblib

from market.pickling import pickled
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn
from scenarios.common.memory import Needs, check_memory, in_words, most_at_once
from scenarios.common.progress import progress_bar
from scenarios.results.run_folder import copies_of
from scenarios.spec import limits
from scenarios.spec.plan import Plan
from scenarios.spec.schema import Run
from scenarios.storage.folders import FolderClaim, fingerprint
from scenarios.storage.manifest import Manifest, discard
from scenarios.sweeps.cluster import run_on_cluster
from scenarios.sweeps.corrections import CORRECTIONS, WORDS_MOVED, SavedRuns, refuse_to_mix
from scenarios.sweeps.grid import Cell, as_text, check_runs
from scenarios.sweeps.local import run_locally
from scenarios.sweeps.options import Execution, Wanted
from scenarios.sweeps.replicate import KILLED, Outcome, RunInputs, Task
from scenarios.sweeps.store import STORE, STORE_FILES, Store, open_store, refuse_if_busy
from scenarios.sweeps.survey import planned, survey, until_settled
from scenarios.sweeps.sweep_result import FILES, OF_A_WHAT_IF, Sweep, write_sweep
from scenarios.sweeps.sweep_tables import tables_of
from scenarios.usercode.digests import digest_of

Runner = Callable[[Iterator[Task]], Generator[Outcome, None, None]]
_REPLACEMENT = ".replacement-"


def run_cells(
    cells: Sequence[Cell],
    wanted: Wanted,
    how: Execution,
    *,
    conclusions: Sequence[str] = (),
    also_owned: Sequence[str] = (),
    inputs: Sequence[Path] = (),
    shared: Store | None = None,
) -> Sweep:
    """Check every cell, and then do the runs that `how.out` does not hold yet.

    The caller will add `conclusions` to that folder, so old ones go, and may add `also_owned`.
    `inputs` are the files that the cells come from. A `shared` store takes the folder's place.
    """
    seeds, settle_within, what_if = wanted.seeds, wanted.settle_within, wanted.what_if
    check_runs(len(cells), seeds)
    found = survey(cells, wanted, progress=how.progress)
    if how.scheduler is None:
        check_memory(found.largest, "the largest run")
    digests, read = found.digests, {*inputs, *found.files}
    first_plan, first_source = planned(what_if.start if what_if else cells[0])
    seed_range = range(first := first_plan.resolved["run.seed"], first + seeds)
    limits.at_most(seed_range[-1], limits.SEED, "the last seed")
    working = out = how.out
    if out is not None:
        # At its default the limit is left out, as it is from folders that have no settled runs.
        limit = [] if settle_within in (None, Run().max_steps) else [settle_within]
        rows = [cell.labels for cell in cells]
        # The digests do not show this correction.
        moved = [WORDS_MOVED.fault] if WORDS_MOVED in found.corrections else []
        more: list[object] = [(name, digest_of(each)) for name, each in wanted.figures.items()]
        more += [first_source.digest, what_if.steps] if what_if else []
        identity = fingerprint(
            rows, digests, wanted.measures, wanted.locations, *limit, *moved, *more
        )
        if not how.force and not Manifest.read(out).has_digests and (out / STORE).is_file():
            # The first release's folder. The claim may refuse it too, but could not say why.
            refuse_to_mix(out, found.corrections, count=0)
        names = [*FILES, *conclusions, *also_owned, *(OF_A_WHAT_IF.values() if what_if else ())]
        copies = copies_of(first_source)
        claim = FolderClaim(
            out, identity, names, force=how.force, inputs=read, copies=copies, resumed=STORE_FILES
        )
        working = working_folder(claim, identity, force=how.force)

    opened = open_store(working) if shared is None else nullcontext(shared.by_digest(digests))
    with opened as store, progress_bar("runs", shown=how.progress) as update:
        saved = SavedRuns(store.finished())
        refuse_to_mix(out, found.corrections, saved.corrections)
        stores = [store] if settle_within is None else [store, store.settled()]
        missing = [
            sorted({seed for each in stores for seed in each.missing(number, seed_range)})
            for number in range(len(cells))
        ]
        total, left = len(cells) * seeds, sum(map(len, missing))
        if left:
            update(total - left, total)
            found.rules.compile(seeds)
            task_for = partial(_task_for, cells, digests, wanted)
            run = _runner(how, left, found.largest)
            if what_if is None:
                outcomes = run(_tasks(task_for, missing))
            else:
                outcomes = _forks(task_for(range(len(cells)), first_plan), missing, run)
            with closing(outcomes):
                for done, outcome in enumerate(outcomes, total - left + 1):
                    store.add(outcome)
                    if outcome.settled is not None:
                        stores[1].add(outcome.settled)
                    update(done, total)
        keys = list(cells[0].labels)
        notes = found.moving_defaults if wanted.warn_of_defaults else []
        notes += saved.warnings(found.corrections)
        sweep = Sweep(keys, tables_of(store, cells, seed_range, wanted.labels), notes)
        sweep.own_figures, sweep.labels = list(wanted.figures), dict(wanted.labels)
        if what_if is not None:
            sweep.cases = {name: as_text(values) for name, values in what_if.changes.items()}
        if settle_within is not None:
            sweep.settled = Sweep(keys, tables_of(stores[1], cells, seed_range, wanted.labels))
        if out is not None and working == out:
            write_sweep(sweep, out)
    if working is not None and working != out:
        replace_results(claim, working, partial(write_sweep, sweep))
    if out is not None:
        for name in conclusions:  # They may come from other seeds than runs.csv now does.
            discard(out / name)
    return sweep


def working_folder(claim: FolderClaim, identity: str, *, force: bool) -> Path:
    """Where to save runs. Old results stay until the new are whole, so it may be beside them."""
    refuse_if_busy(claim.folder)
    if not force or Manifest.read(claim.folder).identity is None:
        return claim.take()
    working = claim.folder / f"{_REPLACEMENT}{identity[:16]}-{len(CORRECTIONS)}"
    working.mkdir(exist_ok=True)
    return working


def replace_results(claim: FolderClaim, working: Path, write: Callable[[Path], None]) -> None:
    """Put the runs of `working`, and what `write` writes, in the place of any old results."""
    refuse_if_busy(claim.folder)
    with claim.staged() as folder:
        shutil.copyfile(working / STORE, folder / STORE)
        write(folder)
    if working != claim.folder:
        shutil.rmtree(working)


def _runner(how: Execution, runs: int, largest: Needs) -> Runner:
    if how.scheduler is not None:
        return partial(run_on_cluster, address=how.scheduler)
    wanted = min(how.jobs or joblib.cpu_count(), max(runs, 2))
    if (fitting := most_at_once(largest, wanted)) < wanted:
        size = in_words(sum(largest.values()))
        warn(f"a run needs about {size} of memory, so runs go {fitting} at a time, not {wanted}")
    return partial(run_locally, jobs=fitting)


def _tasks(task_for: Callable[[list[int]], Task], missing: list[list[int]]) -> Iterator[Task]:
    """Plans are made again one by one, since those of all the cells may not fit in memory."""
    for number, seeds in enumerate(missing):
        if seeds:
            task = task_for([number])
            yield from (task._replace(seed=seed) for seed in seeds)


def _task_for(
    cells: Sequence[Cell],
    digests: Sequence[str],
    wanted: Wanted,
    numbers: Sequence[int],
    start: Plan | None = None,
) -> Task:
    """A task that can run any of the cells of these `numbers`, once it is given a seed."""
    steps = wanted.what_if.steps if wanted.what_if else 0
    work, fixed = RunInputs({}, wanted.figures, {}, start, steps), None
    for number in numbers:
        plan, source = planned(cells[number])
        if source.digest != digests[number]:
            raise InputError("a file or some code that the scenario names changed during the sweep")
        if wanted.settle_within is not None:
            fixed = plan.burn_in
            plan, _ = planned(until_settled(cells[number], wanted.settle_within))
        work.plans[number] = plan
        if wanted.figures:
            work.sources[number] = source
    try:
        return Task(numbers[0], 0, pickled(work), wanted.measures, wanted.locations, fixed)
    except Exception as error:
        raise InputError(f"the scenario's code cannot be sent to workers: {error}") from error


def _forks(blank: Task, missing: list[list[int]], run: Runner) -> Generator[Outcome, None, None]:
    """A task for each seed. If it kills its worker, each of its cases is tried alone."""
    by_seed, suspects = defaultdict(list), []
    for number, seeds in enumerate(missing):
        for seed in seeds:
            by_seed[seed].append(number)
    tasks = (
        blank._replace(cell=first, seed=seed, others=tuple(others))
        for seed, (first, *others) in sorted(by_seed.items())
    )
    with closing(run(tasks)) as outcomes:
        for outcome in outcomes:
            if outcome.error == KILLED and outcome.others:
                suspects += [outcome, *outcome.others]
            else:
                yield from (outcome, *outcome.others)
    if suspects:
        yield from run(blank._replace(cell=each.cell, seed=each.seed) for each in suspects)
