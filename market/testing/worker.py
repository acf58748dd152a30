"""Running a rule in a process of its own, so that whatever it does, the caller can report it."""

import os
import pickle
import random
import re
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from tempfile import TemporaryDirectory
from time import sleep
from typing import IO, Any, Self, TypeVar, cast

from market.pickling import pickled
from market.testing.worker_side import SLOT, TICK, serve

T = TypeVar("T")
Pipes = tuple[IO[bytes], IO[bytes]]

PATIENCE = 20.0
"""The seconds that one call of a rule may take."""
# A fork starts at once and needs no pickle, but other systems' libraries do not survive one.
CAN_FORK = sys.platform == "linux"

_START = """
import functools, os, pickle, sys
orders = os.fdopen(os.dup(0), "rb")
sys.path[:], packed = pickle.load(orders)
from market.testing.worker_side import serve
subject = functools.cache(lambda: pickle.loads(packed))
serve(subject, orders, os.dup(1), sys.argv[1], int(sys.argv[2]))
"""


class WorkerLostError(Exception):
    """A worker ended, or had to be ended. The message says how."""

    hung: bool
    stack: list[tuple[str, int]]
    """Files and lines, the innermost first."""
    notes: list[Any]


class Worker:
    """A process that holds `subject`, and calls functions with it. What it prints is dropped.

    It is a copy of this process if possible. Given an `environment`, it is always a new Python.
    """

    def __init__(self, subject: object, environment: Mapping[str, str] | None = None) -> None:
        self._folder = TemporaryDirectory(prefix="citybook-", ignore_cleanup_errors=True)
        with Path(self._folder.name, "notes").open("wb") as notes:
            notes.truncate(2 * SLOT)
        self._process: subprocess.Popen[bytes] | None = None
        self._code: int | None = None
        self._pid, self._alive = 0, False
        forks = CAN_FORK and environment is None
        self._orders, answers = self._fork(subject) if forks else self._spawn(subject, environment)
        self._answers: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        threading.Thread(target=self._listen, args=[answers], daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._end()
        with suppress(OSError):
            self._orders.close()
        self._folder.cleanup()

    def call(
        self,
        function: Callable[..., T],
        *arguments: object,
        hear: Callable[[Any], object] = lambda news: None,
        patience: float | None = None,
    ) -> T:
        """`function(subject, *arguments)`, unless `WorkerLostError` is raised."""
        _write(self._orders, (function, arguments))
        # Counted in ticks and not by the clock, which runs on while a command is suspended.
        silence, patience = 0.0, patience or PATIENCE
        while silence < (patience if self._alive else max(patience, 120)):
            try:
                kind, value = self._answers.get(timeout=TICK)
            except Empty:
                silence += TICK
                continue
            silence, self._alive = 0.0, True
            if kind == "result":
                return cast(T, value)
            if kind == "error":
                raise value
            if kind == "gone":
                raise self._loss(_how_it_ended(self._end()), hung=False)
            if kind == "news":
                hear(value)
        if sys.platform != "win32":
            os.kill(self._pid, signal.SIGUSR1)  # It writes down its stack.
            sleep(4 * TICK)
        self._end()
        raise self._loss(f"had not returned after {patience:g} seconds", hung=True)

    def _fork(self, subject: object) -> Pipes:
        (their_orders, orders), (answers, their_answers) = os.pipe(), os.pipe()
        chance, self._alive = random.getstate(), True
        with warnings.catch_warnings(action="ignore"):
            self._pid = os.fork()
        for end in (their_orders, their_answers) if self._pid else (orders, answers):
            os.close(end)
        if not self._pid:
            random.setstate(chance)  # A fork reseeds it, but workers must start alike.
            incoming = os.fdopen(their_orders, "rb")
            serve(lambda: subject, incoming, their_answers, self._folder.name, os.getppid())
        return os.fdopen(orders, "wb"), os.fdopen(answers, "rb")

    def _spawn(self, subject: object, environment: Mapping[str, str] | None) -> Pipes:
        packed = pickled(subject)
        process = self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, self._folder.name, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **(environment or {})},
        )
        self._pid = process.pid
        orders, answers = cast(Pipes, (process.stdin, process.stdout))
        _write(orders, ([*sys.path, str(Path(__file__).parents[2])], packed))
        return orders, answers

    def _listen(self, answers: IO[bytes]) -> None:
        with answers, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._answers.put(pickle.load(answers))
        self._answers.put(("gone", None))

    def _end(self) -> int:
        if self._code is None and self._process:
            self._process.kill()
            self._code = self._process.wait()
        elif self._code is None:
            self._code = 0
            with suppress(ProcessLookupError, ChildProcessError):  # If SIGCHLD is ignored.
                os.kill(self._pid, signal.SIGKILL)
                self._code = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
        return self._code

    def _loss(self, how: str, *, hung: bool) -> WorkerLostError:
        loss, folder = WorkerLostError(how), Path(self._folder.name)
        loss.hung, loss.stack, loss.notes = hung, [], [None, None]
        notes = (folder / "notes").read_bytes()
        for slot in range(2):
            with suppress(EOFError, pickle.UnpicklingError):
                loss.notes[slot] = pickle.loads(notes[slot * SLOT :])
        with suppress(OSError):
            frames = re.findall(r'File "(.*)", line (\d+) in', (folder / "stack").read_text())
            # The fault handler writes what is not ASCII as escapes.
            loss.stack = [(_unescaped(file), int(line)) for file, line in frames]
        return loss


def _unescaped(text: str) -> str:
    escape = r"\\(?:x([0-9a-f]{2})|u([0-9a-f]{4})|U([0-9a-f]{8}))"
    return re.sub(escape, lambda found: chr(int("".join(found.groups("")), 16)), text)


def _how_it_ended(code: int) -> str:
    if code < 0:
        return f"ended its process with a signal ({signal.strsignal(-code)})"
    return f"ended its process with exit code {code}"


def _write(stream: IO[bytes], value: object) -> None:
    with suppress(OSError):  # If the worker has gone, its answers say so.
        stream.write(pickle.dumps(value))
        stream.flush()
