"""Tables as LaTeX, in which users' text stays text."""

import re
import unicodedata
from collections.abc import Sequence

from scenarios.common.printing import printable

_SPECIAL = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    # After the \\ that ends a row, LaTeX would take [ or * as part of that command.
    **{sign: f"{{{sign}}}" for sign in "[*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r'\texttt{"}',
    "\n": " ",
}
_GREEK = """alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho
    varsigma sigma tau upsilon varphi chi psi omega"""
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_SIGNS = "leq geq neq approx sim equiv propto in infty partial sum surd Delta Rightarrow mu"
_MATHS = {
    letter: f"\\{name}"
    for letters, names in (
        ("αβγδεζηθικλμνξπρςστυφχψω", _GREEK),
        ("ΓΔΘΛΞΠΣΥΦΨΩ", _CAPITALS),
        ("≤≥≠≈∼≡∝∈∞∂∑√∆⇒µ", _SIGNS),
    )
    for letter, name in zip(letters, names.split(), strict=True)
}
_MATHS |= {"ο": "o", "−": "-", "±": r"\pm", "×": r"\times", "→": r"\to"}
_MATHS |= {sign: f"_{digit}" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")}
_MATHS |= {sign: f"^{digit}" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
# pdfLaTeX has these in any document, and stops at a character that it is not set up for.
_ALWAYS_THERE = re.compile(r"(?![ÐÞðþ])[\0-~À-ÿ]")
_GUARD = r"""% \citybookchar prints a character if this LaTeX can, and otherwise its number.
\providecommand{\citybookchar}[2]{\ifdefined\Umathcode#1\else
  \ifcsname u8:\detokenize{#1}\endcsname
    {\edef\now{\encodingdefault}\def\old{OT1}\ifx\now\old\fontencoding{T1}\selectfont\fi#1}%
  \else{[U+#2]}\fi\fi}%
"""
_NUMBER = re.compile(r"[-+]?[\d.]+(e[-+]\d+)?( ± [\d.]+)?", re.ASCII)


def tabular(header: Sequence[str], rows: Sequence[Sequence[str]], left: int, note: str) -> str:
    """A table for `booktabs`, whose first `left` columns are text and the rest figures."""
    top = " & ".join(map(_text, header))
    body = (" & ".join([*map(_text, row[:left]), *map(_figure, row[left:])]) for row in rows)
    lines = [
        f"% {_text(note)}",
        rf"\begin{{tabular}}{{{'l' * left}{'r' * (len(header) - left)}}}",
        rf"\toprule {top} \\",
        r"\midrule",
        *(rf"{line} \\" for line in body),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    table = "\n".join(lines) + "\n"
    return _GUARD + table if r"\citybookchar" in table else table


def _text(text: str) -> str:
    escaped = "".join(map(_character, printable(unicodedata.normalize("NFC", text))))
    escaped = re.sub(r"^(?=\()|(?<=-)(?=-)", "{}", escaped)  # Not an argument, and not a dash.
    return re.sub(r"^  ", r"\\quad ", escaped).replace(r"H\textasciicircum{}R", "$H^R$")


def _character(sign: str) -> str:
    if sign in _MATHS:
        return f"${_MATHS[sign]}$"
    if _ALWAYS_THERE.match(sign):
        return _SPECIAL.get(sign, sign)
    return rf"\citybookchar{{{sign}}}{{{ord(sign):04X}}}"


def _figure(text: str) -> str:
    if not (number := _NUMBER.match(text)):
        return "--" if text == "-" else _text(text)
    maths = re.sub(r"e([-+]\d+)", lambda power: rf" \times 10^{{{int(power[1])}}}", number[0])
    return "$" + maths.replace("±", r"\pm") + "$" + _text(text[number.end() :])
