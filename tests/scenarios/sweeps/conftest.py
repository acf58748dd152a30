import pytest

from tests.scenarios.sweeps.rigs import RULE


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The working folder, with the rule `rig.py:Rig` in it."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rig.py").write_text(RULE)
    return tmp_path
