from pathlib import Path

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.image import imread

from lattice.figures import fonts
from lattice.figures.drawing import figure_at
from tests.helpers import SMALL, cli, write


@pytest.fixture
def installed(monkeypatch):
    """The paths of the machine's fonts."""
    paths = [str(write("damaged.ttf", "no font").absolute())]
    monkeypatch.setattr(fonts, "_installed", lambda: paths)
    monkeypatch.setattr(fonts, "_family_with", fonts._family_with.__wrapped__)
    monkeypatch.setattr(font_manager.fontManager, "ttflist", font_manager.fontManager.ttflist[:])
    return paths


def font_with_a_black_square_for(letter):
    pen, font = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0))
    for corner in ((0, 1000), (1000, 1000), (1000, 0)):
        pen.lineTo(corner)
    pen.closePath()
    font.setupGlyphOrder([".notdef", "square"])
    font.setupCharacterMap({ord(letter): "square"})
    font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()})
    font.setupHorizontalMetrics(dict.fromkeys((".notdef", "square"), (1000, 0)))
    font.setupHorizontalHeader(ascent=1000, descent=0)
    font.setupNameTable({"familyName": "Squares", "styleName": "Regular", "psName": "Squares"})
    font.setupOS2()
    font.setupPost()
    font.save(path := str(Path("squares.ttf").absolute()))
    return path


@pytest.mark.filterwarnings("error::lattice.LatticeWarning")
def test_a_letter_is_drawn_with_an_installed_font_that_has_it(installed):
    installed.append(font_with_a_black_square_for("草"))
    with figure_at(Path("a.png"), 2, 2) as figure:
        figure.text(0.25, 0.25, "草", fontsize=72)  # an inch
    assert np.mean(imread("a.png")[..., 0] < 0.5) == pytest.approx(1 / 4, abs=0.01)


def test_without_such_a_font_the_command_says_so_once(installed):
    text = SMALL.replace("grass", "草").replace("moss", "Bryum créé")
    notes = cli("run", write("a.toml", text)).stderr
    assert notes.count("Note: No font on this machine has all the letters of 草, so") == 1
