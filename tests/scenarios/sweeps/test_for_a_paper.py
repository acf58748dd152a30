import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import scenarios
from scenarios import InputError
from scenarios.cli.many import parse_labels
from scenarios.storage.latex import tabular
from scenarios.sweeps import local
from tests.cities import SMALL_FLAGS, run_small, small

RULES = {"market.rule": ["cda", "call"]}


def sweep(**options):
    return scenarios.sweep(small(), RULES, **{"seeds": 1, "jobs": 1} | options)


@pytest.fixture(autouse=True)
def _in_this_process(monkeypatch):
    """Users' code would otherwise start a worker, which takes seconds."""
    monkeypatch.setattr(local, "_alone", lambda task, _: local.replicate(task))


def dearest(result):
    return result.trades["price"].max()


def test_own_figures_get_means_intervals_and_paired_differences():
    found = sweep(seeds=3, figures={"dearest": dearest, "own": lambda r: r.scenario["run"]["seed"]})
    cda, call = (
        [dearest(run_small({"market.rule": rule, "run.seed": n}, trades=True)) for n in range(3)]
        for rule in RULES["market.rule"]
    )
    assert found.runs["dearest"].tolist() == cda + call
    assert found.runs["own"].tolist() == [0, 1, 2] * 2
    got = found.differences.loc[0, ["dearest_low", "dearest_high"]].tolist()
    assert got == pytest.approx(stats.ttest_rel(call, cda).confidence_interval(0.95))


def test_a_changed_function_is_noticed_and_a_changed_label_costs_no_run(home, monkeypatch):
    options = {"figures": ["mine.py:size"], "out": "out"}
    (home / "mine.py").write_text("K = 1\ndef size(result):\n    return K * len(result.locations)")
    assert sweep(**options).cells["size"].tolist() == [9, 9]
    monkeypatch.setattr(local, "replicate", None)
    sweep(labels={"call": "R&D_50%", "size": "Places ($)"}, **options)
    stored = scenarios.read_sweep("out")
    assert stored.cells["market.rule"].tolist() == ["cda", "R&D_50%"]
    assert stored.plot("size").axes[0].get_xlabel() == r"Places (\$)"
    latex = (home / "out" / "differences.tex").read_text()
    assert r"R\&D\_50\% & $1$ &" in latex
    assert r"& Places (\$) \\" in latex
    (home / "mine.py").write_text("K = 2\ndef size(result):\n    return K * len(result.locations)")
    with pytest.raises(InputError, match="holds other results"):
        sweep(**options)


@pytest.mark.parametrize(
    ("figure", "said"),
    [
        (lambda r: r.totals if r.summary["rule"] == "call" else 1, "must give one number"),
        (lambda r: 1 / (r.summary["rule"] != "call"), "figure x failed: ZeroDivisionError"),
    ],
)
def test_a_figure_that_fails_costs_only_its_run(figure, said):
    found = sweep(figures={"x": figure})
    np.testing.assert_array_equal(found.runs["x"], [1, np.nan])
    assert said in found.failed["error"].item()


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"figures": [lambda r: 1]}, "needs a name"),
        ({"figures": {"efficiency": dearest}}, "keep the name 'efficiency'"),
        ({"figures": {"x_low": dearest}}, "keep the name"),
        ({"figures": [dearest, dearest]}, "keep the name"),
        ({"figures": {"x": lambda: 1}}, "must take one argument"),
        ({"figures": {"x": 5}}, "must name a function"),
        ({"labels": {"cal": "A"}}, "did you mean call"),
        ({"labels": {"call": "cda"}}, "would stand for 2"),
        ({"labels": ["A", "B"]}, "labels must be a dict"),
    ],
)
def test_bad_figures_and_labels_are_refused_before_any_run(tmp_path, options, said):
    with pytest.raises(InputError, match=said):
        sweep(out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_comparison_in_which_every_run_fails_says_why(citybook, tmp_path):
    (tmp_path / "mine.py").write_text("def wrong(result):\n    return result.nothing")
    flags = "--rules=cda,call", "--figure=mine.py:wrong", "--seeds=1", "--jobs=1"
    finished = citybook("compare", "baseline", *SMALL_FLAGS, *flags)
    assert (finished.code, "(mine.py, line 2)" in finished.err) == (1, True)


def test_a_label_and_its_name_may_both_hold_an_equals_sign():
    assert parse_labels(["cda=k = 0.5", "[{x = 1}]=East"]) == {
        "cda": "k = 0.5",
        "[{x = 1}]": "East",
    }


def test_latex_keeps_text_as_text_and_sets_figures_as_numbers():
    rows = [[r"[a]\input{b}^~--", "-1.5 ± 0.2", "+2e-05 (one run)", "-"]]
    assert (
        r"{[}a]\textbackslash{}input\{b\}\textasciicircum{}\textasciitilde{}-{}- & $-1.5 \pm 0.2$"
        r" & $+2 \times 10^{-5}$ (one run) & -- \\"
    ) in tabular(["", "a", "b", "c"], rows, 1, "")


def test_panels_that_are_zero_or_blank_are_left_out():
    old = scenarios.read_sweep(Path(__file__).parents[1] / "stored" / "format-1" / "sweep")
    old.cells[["trade_price", "trade_price_low", "trade_price_high"]] = np.nan
    old.cells["segregation"] = 0.0
    drawn = [panel.get_xlabel() for panel in old.plot().axes]
    assert drawn[:2] == ["Published price", "Trades per step"]
    assert "Segregation H^R" not in drawn


def test_force_keeps_the_old_sweep_until_the_new_is_whole_and_goes_on(tmp_path, monkeypatch):
    def one_run(task):
        done.append(task.seed)
        if len(done) == 2:
            raise KeyboardInterrupt
        return real(task)

    out, done, real = tmp_path / "out", [], local.replicate
    sweep(out=out)
    monkeypatch.setattr(local, "replicate", one_run)
    with pytest.raises(KeyboardInterrupt):
        sweep(measures=True, out=out, force=True)
    assert "efficiency" not in scenarios.read_sweep(shutil.copytree(out, tmp_path / "old")).cells
    sweep(measures=True, out=out, force=True)
    assert "efficiency" in scenarios.read_sweep(out).cells
    sweep(measures=True, out=out)
    assert (len(done), [path.name for path in out.glob(".*")]) == (3, [".citybook.json"])


@pytest.mark.parametrize(
    "command",
    [
        ("lab", "--seeds=1", "--rounds=2"),
        pytest.param(("equilibrium", "call", "--draws=16"), marks=pytest.mark.long),
    ],
)
def test_force_keeps_other_commands_results_if_writing_fails(command, citybook, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    sweep(out="out")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    monkeypatch.setattr("scenarios.plots.style.save_figure", full_disk)
    assert "No space left" in citybook(*command, "--out=out", "--force").err
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before
