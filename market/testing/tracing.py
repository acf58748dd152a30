"""Following a rule line by line: where it has been, and whether it will ever return."""

import sys
from collections.abc import Callable
from types import FrameType, TracebackType
from typing import Any

from market.testing.rule_code import Line, RuleCode

MOST_LINES = 3_000_000
"""For one request. A count, unlike a time, gives the same verdict on any machine."""


class StuckError(BaseException):
    """Raised inside a rule. It is no `Exception`, which the rule might catch."""


class Tracer:
    """Traces the rule's own code within each `with`, which is for one request."""

    def __init__(self, code: RuleCode, most_lines: int | None = None) -> None:
        self.lines = self.longest = 0
        """The lines run in all, and in the request that took the most."""
        self.at: dict[Line, Callable[[FrameType], None]] = {}
        """What to call before a line runs."""
        self.position = 0
        """That of the request being run, in its flow."""
        self._most = most_lines or MOST_LINES
        self._files = {id(each): each.co_filename for each in code.codes}
        self._reached: dict[str, set[int]] = {file: set() for file in self._files.values()}
        self._followers = {file: self._follower(file) for file in self._reached}
        self._before = self._limit = 0

    @property
    def reached(self) -> set[Line]:
        """The lines that have run."""
        return {(file, line) for file, lines in self._reached.items() for line in lines}

    def __enter__(self) -> None:
        self._before, self._limit = self.lines, self.lines + self._most
        self._outer = sys.gettrace()  # That of a debugger, or of a measure of coverage.
        sys.settrace(self._on_call)

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        sys.settrace(self._outer)
        self.longest = max(self.longest, self.lines - self._before)

    def _on_call(self, frame: FrameType, event: str, argument: object) -> Any:
        file = self._files.get(id(frame.f_code))
        return None if file is None else self._followers[file]

    def _follower(self, file: str) -> Any:
        reach = self._reached[file].add

        def on_line(frame: FrameType, event: str, argument: object) -> Any:
            if event == "line":
                reach(frame.f_lineno)
                self.lines += 1
                if self.lines > self._limit:
                    raise StuckError(f"had not returned after running {self._most:,} lines")
                if self.at and (look := self.at.get((file, frame.f_lineno))):
                    look(frame)
            return on_line

        return on_line
