"""Fonts for names in scripts that our own font lacks, such as Chinese or Thai."""

import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from dpplib.text.words import listed

OWN_FONT = "DejaVu Sans"
# One font has all the letters whose names in Unicode start with these words.
_EAST_ASIAN = ("CJK", "HIRAGANA", "KATAKANA", "HANGUL", "IDEOGRAPHIC", "FULLWIDTH", "HALFWIDTH")


class FurtherFonts(NamedTuple):
    families: list[str]  # of this machine's fonts, which have letters that ours lacks
    lacking: frozenset[str]  # the letters that no font has


def further_fonts(text: str) -> FurtherFonts:
    letters = frozenset(one for one in text if not one.isascii() and one.isprintable())
    return _fonts_for(letters) if letters else FurtherFonts([], letters)


@cache
def _fonts_for(letters: frozenset[str]) -> FurtherFonts:
    import dpplib.plots.style  # noqa: F401 (It loads Matplotlib in spite of the user's settings.)

    # isort: split
    from matplotlib import font_manager

    def lacks(path: str, wanted: frozenset[str]) -> frozenset[str]:
        font = font_manager.get_font(path)
        return frozenset(one for one in wanted if ord(one) not in font.get_charmap())

    families, lacking = [], lacks(font_manager.findfont(OWN_FONT), letters)
    for path in sorted(font_manager.findSystemFonts()) if lacking else ():
        with suppress(OSError, RuntimeError, NotImplementedError):  # as for a font of bitmaps
            if (left := lacks(path, lacking)) != lacking:
                font_manager.fontManager.addfont(path)
                families.append(font_manager.get_font(path).family_name)
                lacking = left
    return FurtherFonts(families, lacking)


def _noto_font(letter: str) -> str:
    script = unicodedata.name(letter, "?").split()[0]
    return "Noto Sans CJK" if script.startswith(_EAST_ASIAN) else f"Noto Sans {script.title()}"


def font_warnings(text: str) -> Iterator[str]:
    """Warn of any letters in the figures' text that can't be drawn."""
    if lacking := sorted(further_fonts(text).lacking):
        fonts = dict.fromkeys(map(_noto_font, lacking))
        yield (
            f"No font on this machine has the letters {listed(lacking)}, so the PNG and PDF "
            f"figures show boxes for them. Install a font for their script, such as "
            f"{listed(fonts, 3)}, and draw the figures again with `dpplib.figure`."
        )
