"""Tables compile, whatever their text."""

import os
import shutil
import subprocess

import pytest

import scenarios
from scenarios.storage.latex import tabular
from tests.cities import small

LABEL = "LTV ≤ 80%, ν = 0.5"
DOCUMENT = r"""\documentclass{article}
\IfFileExists{booktabs.sty}{\usepackage{booktabs}}{\let\toprule\hline \let\midrule\hline
  \let\bottomrule\hline}
\showboxbreadth=9999 \showboxdepth=9 \tracingoutput=1
\begin{document}
"""
needs_tex = pytest.mark.skipif(
    not (shutil.which("pdflatex") or os.environ.get("CI_NEEDS_TEX")), reason="no pdflatex"
)


def typeset(folder, *tables):
    """The glyphs on the pages, as TeX's log lists them."""
    inputs = "".join(f"\\input{{{name}}}\\clearpage\n" for name in tables)
    (folder / "paper.tex").write_text(DOCUMENT + inputs + r"\end{document}")
    command = ["pdflatex", "-halt-on-error", "-draftmode", "paper.tex"]
    done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True)
    assert done.returncode == 0, done.stdout.decode(errors="replace")[-1000:]
    log = (folder / "paper.log").read_text(errors="replace")
    assert "Missing character" not in log
    return "".join(line[-1] for line in log.splitlines() if "/n/10 " in line)


def test_greek_and_signs_become_mathematics():
    assert r"LTV $\leq$ 80\%, $\nu$ = 0.5 \\" in tabular([""], [[LABEL]], 1, "")


@needs_tex
def test_a_character_that_pdflatex_lacks_shows_as_its_number(tmp_path):
    (tmp_path / "table.tex").write_text(tabular([""], [["in東k"]], 1, ""), encoding="utf-8")
    assert "in[U+6771]k" in typeset(tmp_path, "table")


@needs_tex
@pytest.mark.long
def test_any_text_compiles(tmp_path):
    signs = "".join(map(chr, [*range(0x3100), *range(0xFB00, 0x10000), 0x1F3E0, 0xD800]))
    rows = [[signs[at : at + 16]] * 2 for at in range(0, len(signs), 16)]
    parts = {f"part{at}": rows[at : at + 40] for at in range(0, len(rows), 40)}
    for name, part in parts.items():
        table = tabular(["Łódź", "Þórshöfn"], part, 1, part[0][0])
        (tmp_path / f"{name}.tex").write_text(table, encoding="utf-8")
    assert "[U+1F3E0]" in typeset(tmp_path, *parts)


@needs_tex
@pytest.mark.long
def test_the_tables_of_a_comparison_compile(tmp_path):
    labels = {"cda": LABEL, "call": "[Wałęsa’s] €5 & „x₁²”"}
    scenarios.compare(small(), list(labels), seeds=2, jobs=1, labels=labels, out=tmp_path)
    assert "80%,=0.5" in typeset(tmp_path, "cells", "differences")
