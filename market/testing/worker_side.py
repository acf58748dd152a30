"""What goes on inside a worker: see `market.testing.worker`.

It keeps a note of the flow being run, in a file that outlives it, and sends a heartbeat unless one
call of the rule is taking all its time.
"""

import faulthandler
import mmap
import os
import pickle
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from time import sleep
from types import FrameType
from typing import IO, Any, NoReturn, TypeVar

import psutil

from market.flow import submit

F = TypeVar("F", bound=Callable[..., Any])

TICK = 0.05
SLOT = 2**22
"""The bytes for each of the two notes."""

_MORE_MEMORY = 4 * 2**30
_ORPHANED_AFTER = 600
_WATCHED = {id(submit.__code__), id(deepcopy.__code__)}
# A first call may take long in these, and is not stuck.
_LOADING = "<frozen importlib._bootstrap>", os.path.join("numba", "core", "compiler_lock.py")  # noqa: PTH118
_exit = os._exit


class _Here:
    """What a worker has, and no other process."""

    notes: mmap.mmap | None = None
    answers: IO[bytes] | None = None
    sending = threading.Lock()


def watched(function: F) -> F:
    """Marks a function that calls the rule's code, and so must return in good time."""
    _WATCHED.add(id(function.__code__))
    return function


def note(slot: int, value: object) -> None:
    """Leave something for the caller to read if this worker is lost."""
    if _Here.notes is not None:
        data = pickle.dumps(value)
        data = data if len(data) <= SLOT else pickle.dumps(None)
        _Here.notes[slot * SLOT : slot * SLOT + len(data)] = data


def tell(news: object, kind: str = "news") -> None:
    """Pass something to the `hear` of the call in progress."""
    if _Here.answers:
        with _Here.sending:
            _Here.answers.write(pickle.dumps((kind, news)))
            _Here.answers.flush()


def serve(
    subject: Callable[[], object], orders: IO[bytes], answers: int, folder: str, caller: int
) -> NoReturn:
    """Carry out calls until there are no more. It never returns into the code that forked."""
    try:
        _Here.answers, _Here.sending = os.fdopen(answers, "wb"), threading.Lock()
        _settle_in(Path(folder))
        threading.Thread(target=_beat, args=[threading.get_ident(), caller], daemon=True).start()
        while True:
            function, arguments = pickle.load(orders)
            try:
                tell(function(subject(), *arguments), "result")
            except Exception as error:
                failed = RuntimeError(f"in the kit's worker:\n{traceback.format_exc()}")
                tell(error if type(error) is ValueError and not error.args[1:] else failed, "error")
    finally:
        _exit(1)


def _settle_in(folder: Path) -> None:
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in range(3):
        os.dup2(nowhere, stream)
    sys.stdin = sys.stdout = sys.stderr = os.fdopen(nowhere, "r+", errors="replace")
    # Or the findings would depend on whether the caller turns warnings into errors.
    warnings.simplefilter("ignore")
    sys.settrace(None)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The caller hears Ctrl-C too, and ends this.
    with (folder / "notes").open("r+b") as notes:
        _Here.notes = mmap.mmap(notes.fileno(), 0)
    stack = os.open(folder / "stack", os.O_WRONLY | os.O_CREAT)
    faulthandler.enable(stack, all_threads=False)

    def exit_with_stack(status: int) -> NoReturn:
        faulthandler.dump_traceback(stack, all_threads=False)
        _exit(status)

    os._exit = exit_with_stack
    if sys.platform != "win32":
        import resource

        faulthandler.register(signal.SIGUSR1, stack)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(OSError, ValueError):  # A rule that hoards memory gets a MemoryError.
            pages = int(Path("/proc/self/statm").read_text().split()[0])
            most = pages * mmap.PAGESIZE + _MORE_MEMORY
            soft, hard = resource.getrlimit(resource.RLIMIT_AS)
            resource.setrlimit(resource.RLIMIT_AS, (most if soft < 0 else min(soft, most), hard))


def _beat(main: int, caller: int) -> None:
    parent, before = os.getppid(), None
    # On Windows an orphan keeps its parent's number, and the parent may only be Python's launcher.
    while os.getppid() == parent and psutil.pid_exists(caller):
        if sys.platform != "win32":
            signal.alarm(_ORPHANED_AFTER)  # For when this thread cannot run, and nobody is left.
        sleep(2 * TICK)
        call = _current_call(sys._current_frames().get(main))  # noqa: SLF001
        if call is None or call is not before:
            with suppress(OSError):
                tell(None, "beat")
        before = call
    _exit(1)


def _current_call(frame: FrameType | None) -> FrameType | None:
    """The outermost watched call since the worker began."""
    found = None
    while frame and frame.f_code is not serve.__code__:
        if frame.f_code.co_filename.endswith(_LOADING):
            return None
        found = frame if id(frame.f_code) in _WATCHED else found
        frame = frame.f_back
    return found
