import pytest

from scenarios.sweeps import display
from tests.scenarios.sweeps.rigs import RULE


@pytest.fixture(autouse=True)
def _undrawn(request, monkeypatch):
    """Pictures take longer than these runs, so a test asks for them by `pictures`."""
    if "pictures" not in request.fixturenames:
        monkeypatch.setattr(display, "_draw", lambda *_: None)


@pytest.fixture
def pictures():
    """Sweeps with a folder draw their pictures."""


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The working folder, with the rule `rig.py:Rig` in it."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rig.py").write_text(RULE)
    return tmp_path
