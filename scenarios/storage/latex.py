"""Tables as LaTeX, in which users' text stays text."""

import re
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
_NUMBER = re.compile(r"[-+]?[\d.]+(e[-+]\d+)?( ± [\d.]+)?")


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
    return "\n".join(lines) + "\n"


def _text(text: str) -> str:
    escaped = printable(text).translate(str.maketrans(_SPECIAL))
    escaped = re.sub(r"^(?=\()|(?<=-)(?=-)", "{}", escaped)  # Not an argument, and not a dash.
    return re.sub(r"^  ", r"\\quad ", escaped).replace(r"H\textasciicircum{}R", "$H^R$")


def _figure(text: str) -> str:
    if not (number := _NUMBER.match(text)):
        return "--" if text == "-" else _text(text)
    maths = re.sub(r"e([-+]\d+)", lambda power: rf" \times 10^{{{int(power[1])}}}", number[0])
    return "$" + maths.replace("±", r"\pm") + "$" + _text(text[number.end() :])
