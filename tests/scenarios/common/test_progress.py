from scenarios.common import progress
from tests.cities import run_small


def test_a_log_file_gets_a_line_at_ever_longer_gaps(monkeypatch, capsys):
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)
    second = 0
    monkeypatch.setattr(progress, "monotonic", lambda: second)
    with progress.progress_bar("cells") as update:
        for second in range(30):
            update(100 * second, 1_000_000)
        assert capsys.readouterr().err.splitlines() == [
            "cells: 600 of 1,000,000 after 6 s",
            "cells: 1,300 of 1,000,000 after 13 s",
            "cells: 2,700 of 1,000,000 after 27 s",
        ]


def test_a_finished_run_leaves_a_full_bar(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", -1)
    steps = run_small(progress=True).steps["step"].max()
    assert f"{steps}/{steps}" in capsys.readouterr().err
