"""Fonts for names in scripts that Matplotlib's own lacks, such as Chinese."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from lattice.errors import about_some


def fit_fonts(figure: Figure) -> list[str]:
    """Let each text fall back on installed fonts. Return a note if some letters are in none."""
    undrawn = []
    for text in figure.findobj(Text):
        words = text.get_text()
        if words.isascii():
            continue
        font = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
        missing = [letter for letter in words if letter.isprintable() and not _has(font, letter)]
        families = [_family_with(letter) for letter in missing]
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *filter(None, families)])))
        if None in families:
            undrawn.append(words)
    return about_some(
        list(dict.fromkeys(undrawn)),
        "No font on this machine has all the letters of {}, so figures show boxes. Install one, "
        "such as Noto Sans CJK for Chinese, Japanese or Korean, and run `lattice report`.",
    )


def _has(font: FT2Font, letter: str) -> bool:
    return font.get_char_index(ord(letter)) != 0


@cache
def _family_with(letter: str) -> str | None:
    for path in _installed():
        with suppress(OSError, RuntimeError):  # a damaged font, or one of bitmaps
            font = font_manager.get_font(path)
            if _has(font, letter) and font.scalable:
                if all(listed.fname != path for listed in font_manager.fontManager.ttflist):
                    font_manager.fontManager.addfont(path)
                return str(font.family_name)
    return None


@cache
def _installed() -> list[str]:
    """The paths of the machine's fonts, plain ones first.

    Matplotlib's own list lacks those installed since it was first used.
    """
    paths = (path for path in font_manager.findSystemFonts() if "LastResort" not in path)
    return sorted(paths, key=lambda path: ("Sans" not in path, "Regular" not in path, path))
