"""Names in scripts that matplotlib's own font lacks."""

import io
import warnings

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.text import Text

from market.measures import Round
from scenarios.common.input_warning import InputWarning
from scenarios.plots import fonts
from scenarios.plots.market import plot_round
from tests.scenarios.small_cities import run

NAMES = ("新宿\u3000区", "Ōta")


def font_of(letters, path):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((400, 700))
    pen.lineTo((800, 0))
    pen.closePath()
    builder, glyphs = FontBuilder(1000), [".notdef", "peak"]
    builder.setupGlyphOrder(glyphs)
    builder.setupCharacterMap(dict.fromkeys(map(ord, letters), "peak"))
    builder.setupGlyf(dict.fromkeys(glyphs, pen.glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (900, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": path.stem, "styleName": "Regular", "psName": path.stem})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


@pytest.fixture(scope="module")
def tokyo(tmp_path_factory):
    path = tmp_path_factory.mktemp("tokyo") / "t.csv"
    rows = [f"{name},{x},0,20,30" for x, name in enumerate(NAMES)]
    path.write_text("\n".join(["name,x,y,households_低,households_高", *rows]), encoding="utf-8")
    return run({"city.table": str(path)})


@pytest.fixture
def installed(monkeypatch):
    """The system's font files, at first none, whatever this machine has."""
    files = []
    own = [font for font in fontManager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(fontManager, "ttflist", own)
    monkeypatch.setattr(fonts, "findSystemFonts", lambda: files)
    for cached in (fonts._installed, fonts._cover):
        cached.cache_clear()
    yield files
    for cached in (fonts._installed, fonts._cover):
        cached.cache_clear()


def texts(figure):
    with warnings.catch_warnings(action="error"):  # matplotlib warns of each box that it draws.
        figure.savefig(io.BytesIO(), format="png", dpi=30)
    return {text.get_text() for text in figure.findobj(Text)}


def test_names_are_drawn_in_the_fonts_that_have_them(tokyo, installed, tmp_path, caplog):
    (tmp_path / "damaged.ttf").write_text("no font")
    installed.append(str(tmp_path / "damaged.ttf"))
    installed += [font_of("新宿低", tmp_path / "One.ttf"), font_of("区高", tmp_path / "Two.ttf")]
    assert {"新宿 区", "Ōta", "低", "高"} <= texts(tokyo.plot())
    assert "Published price at 新宿 区" in texts(tokyo.plot_history(NAMES[0]))
    assert "新宿" in texts(
        plot_round(Round([(2, 1)], [(1, 1)], [], None), title="新宿", ax=Figure().add_subplot())
    )
    assert caplog.messages == []


def test_without_such_a_font_they_are_numbered_and_the_user_is_told(tokyo, installed):
    with pytest.warns(InputWarning, match="no installed font .* Noto Sans CJK"):
        city, market = tokyo.plot(), tokyo.plot_market(NAMES[0])
    assert {"place 1", "Ōta", "class 1", "class 2"} <= texts(city)
    assert "\\u65b0\\u5bbf \\u533a in step 12" in texts(market)
