"""The colours and helpers that all figures share."""

import re
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.text import Text

from scenarios.common.input_warning import warn
from scenarios.common.printing import printable
from scenarios.plots.fonts import add_fonts, undrawable
from scenarios.storage.writing import atomic

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#777777"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, GREY)
# A second cue for each colour, for print in grey.
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
_WIDE_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")


class _Figure(Figure):
    def draw(self, renderer: RendererBase) -> None:
        add_fonts(self)
        super().draw(renderer)


def literal(text: object, otherwise: str = "") -> str:
    """A user's text for a title or label: dollar signs stay, and controls are spelt out.

    So are letters that no font has, unless there is a label to use `otherwise`.
    """
    shown = printable(_WIDE_SPACE.sub(" ", str(text)))
    if missing := undrawable(shown):
        warn(
            "no installed font has the letters of some names, so the picture shows numbers in "
            "their place; install one that does, such as Noto Sans CJK for Chinese, Japanese "
            "and Korean"
        )
        shown = otherwise or "".join(ascii(c)[1:-1] if c in missing else c for c in shown)
    return shown.replace("$", r"\$")


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (6.4, 4.2), **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure of `size` inches and its panels, row by row. `shared` goes to `subplots`."""
    figure = _Figure(figsize=size, layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for panel in panels:
        panel.set_prop_cycle(color=COLOURS)
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="#E6E6E6", linewidth=0.6)
        panel.set_axisbelow(True)
    return figure, panels


def save_figure(figure: Figure, path: Path) -> None:
    """Write a figure atomically, in the format that the suffix names."""
    # Journals ask for TrueType (42), as which many fonts for Chinese and Japanese do not embed.
    is_western = all(max(text.get_text(), default="") < "\u2e80" for text in figure.findobj(Text))
    with atomic(path) as temporary, rc_context({"pdf.fonttype": 42 if is_western else 3}):
        figure.savefig(temporary, format=path.suffix.removeprefix("."), dpi=200)
