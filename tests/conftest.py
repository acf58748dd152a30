import os
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from scenarios.cli import main
from scenarios.common import progress

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Compiled rules are kept from one run of the tests to the next, but not among the user's own.
os.environ["XDG_CACHE_HOME"] = str(Path(__file__).parents[1] / ".pytest_cache" / "compiled")


class Finished(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def citybook(capsys, monkeypatch, tmp_path):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    # No time passes for the progress bar, so a slow machine prints what a fast one does.
    monkeypatch.setattr(progress, "monotonic", lambda: 0.0)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["citybook", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return Finished(stopped.value.code or 0, *capsys.readouterr())

    return run
