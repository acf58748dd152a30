import os
import sys
from pathlib import Path
from typing import NamedTuple

import cloudpickle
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


@pytest.fixture(autouse=True)
def _tests_are_pickled_by_name():
    """A rule named as tests.module:Rule has this package sent by value, as a user's would be."""
    yield
    if "tests" in cloudpickle.list_registry_pickle_by_value():
        cloudpickle.unregister_pickle_by_value(sys.modules["tests"])


@pytest.fixture
def without_regret(monkeypatch):
    """For tests of trades: measuring regret would take most of their time."""
    monkeypatch.setattr("events.regret.RecordedRounds._gains", lambda *_, **__: None)
    monkeypatch.setattr("scenarios.results.record.seller_regret", lambda _: None)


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
