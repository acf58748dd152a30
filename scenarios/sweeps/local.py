"""Running tasks on this machine, with joblib."""

import signal
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor
from warnings import catch_warnings, filterwarnings

import joblib

from scenarios.sweeps.replicate import KILLED, Outcome, Task, failed, replicate

# If the command is killed outright, its workers end by themselves after this many seconds.
_IDLE_SECONDS = 10


def run_locally(tasks: Iterator[Task], jobs: int) -> Generator[Outcome, None, None]:
    """Outcomes as they finish. One job runs in this process, unless it has a user's code."""
    if jobs == 1:
        for task in tasks:
            # Unpickled here, a user's class would get new methods, cut off from their globals.
            yield _alone(task, 2) if b"cloudpickle" in task.work else replicate(task)
        return
    running: dict[tuple[int, int], Task] = {}

    def handed_out() -> Iterator[Task]:
        for task in tasks:
            running[task.cell, task.seed] = task
            yield task

    while True:
        try:
            for outcome in _in_workers(handed_out(), jobs):
                del running[outcome.cell, outcome.seed]
                yield outcome
            return
        except BrokenExecutor:
            # A dead worker takes the whole pool with it. Run alone, only the culprit dies again.
            while running:
                yield _alone(running.popitem()[1], jobs)


def _alone(task: Task, jobs: int) -> Outcome:
    try:
        (outcome,) = _in_workers(iter([task]), jobs)
    except BrokenExecutor:
        return failed(task, KILLED)
    return outcome


def _in_workers(tasks: Iterator[Task], jobs: int) -> Iterator[Outcome]:
    parallel = joblib.Parallel(
        jobs,
        return_as="generator_unordered",
        batch_size=1,
        initializer=_leave_interrupts_to_parent,
        idle_worker_timeout=_IDLE_SECONDS,
    )
    with catch_warnings():
        filterwarnings("ignore", ".*adjusting the input task iterator")  # On an early stop.
        # joblib renews a worker that idles, or grows as it compiles rules. No run is lost.
        filterwarnings("ignore", "A worker stopped while some jobs were given")
        yield from parallel(map(joblib.delayed(replicate), tasks))


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
