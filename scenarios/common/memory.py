"""How much memory there is, and the refusal of work that needs more."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from warnings import catch_warnings

from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn

Needs = Mapping[str, float]
"""Bytes, by what they are for, in words that name the keys to lower."""

# What Python and the libraries take: in memory, and in addresses, which is what `ulimit -v` counts.
_LIBRARIES, _LIBRARIES_MAPPED = 0.3e9, 0.8e9
# Work below this is not worth the look at the machine.
_SMALL = 0.1e9


class Ceiling(NamedTuple):
    size: float
    source: str
    libraries: float
    is_shared: bool
    """Among the processes of a sweep."""


def check_memory(needs: Needs, work: str) -> None:
    """Refuse what cannot fit. What would fit if other programs made room gets a warning."""
    if (need := sum(needs.values())) < _SMALL:
        return
    lowest = min(ceilings(), key=lambda each: each.size - each.libraries)
    if need + lowest.libraries > lowest.size:
        parts = sorted(needs.items(), key=lambda part: -part[1])
        raise InputError(
            f"{work} needs about {in_words(need + lowest.libraries)} of memory, and "
            f"{lowest.source} {in_words(lowest.size)}. Most of it is for:\n"
            + "\n".join(f"  {in_words(size)}: {what}" for what, size in parts if size > need / 10)
        )
    if need > (free := _free()):
        warn(f"{work} needs about {in_words(need)} of memory, and only {in_words(free)} is free")


def most_at_once(needs: Needs, wanted: int) -> int:
    """How many of the `wanted` processes, which each need this, fit side by side."""
    if sum(needs.values()) < _SMALL:
        return wanted
    each = sum(needs.values()) + _LIBRARIES
    room = min(_free(), *(ceiling.size for ceiling in ceilings() if ceiling.is_shared))
    return max(1, min(wanted, int(room // each)))


def ceilings() -> Iterator[Ceiling]:
    """Each limit on this process's memory that is in force."""
    import psutil

    machine = psutil.virtual_memory().total + _swap("total")
    yield Ceiling(machine, "this machine has", _LIBRARIES, True)
    for size in group_limits(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")):
        yield Ceiling(size, "this container or job is allowed", _LIBRARIES, True)
    with suppress(ImportError):  # Windows has no such limits.
        import resource

        for kind, flag, libraries in (
            (resource.RLIMIT_AS, "-v", _LIBRARIES_MAPPED),
            (resource.RLIMIT_DATA, "-d", _LIBRARIES),
        ):
            if (size := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield Ceiling(size, f"ulimit {flag} allows", libraries, False)


def group_limits(membership: Path, root: Path) -> Iterator[int]:
    """Those of Linux's control groups, as Docker and Slurm set them. Any group above may bind."""
    with suppress(OSError):
        for line in membership.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers not in ("", "memory"):
                continue
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for folder in (own := Path(group.lstrip("/")), *own.parents):
                with suppress(OSError, ValueError):  # No limit is written as "max".
                    yield int((root / controllers / folder / name).read_text())


def in_words(size: float) -> str:
    """A number of bytes, in MB or GB."""
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.0f} MB"


def _free() -> float:
    import psutil

    return float(psutil.virtual_memory().available + _swap("free"))


def _swap(part: str) -> float:
    import psutil

    # psutil warns, or fails, where a system hides its swap.
    with suppress(OSError, RuntimeError), catch_warnings(action="ignore"):
        return float(getattr(psutil.swap_memory(), part))
    return 0.0
