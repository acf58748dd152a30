"""Timing things side by side."""

import gc
import subprocess
import sys
from statistics import median
from time import perf_counter


def seconds(work):
    gc.collect()
    start = perf_counter()
    work()
    return perf_counter() - start


def side_by_side(works, rounds=5):
    """The median time of each, by name. They take turns, so a slow spell hits them all."""
    times = [[seconds(work) for work in works.values()] for _ in range(rounds)]
    return dict(zip(works, map(median, zip(*times, strict=True)), strict=True))


def command(*arguments):
    return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def citybook(*arguments):
    return command("-m", "scenarios.cli", *arguments)


def peak_megabytes(program):
    """The most memory that a fresh process held, as Linux reports it."""
    program += "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    return int(command("-c", program)().stdout.split()[-1]) * 1024 / 1e6
