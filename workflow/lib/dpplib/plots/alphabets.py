"""Fonts for names in scripts that our own font lacks, such as Chinese or Thai."""

import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from dpplib.text.words import listed

OWN_FONT = "DejaVu Sans"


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

    def lacks(path: str) -> frozenset[str]:
        font = font_manager.get_font(path)
        return frozenset(one for one in letters if ord(one) not in font.get_charmap())

    families, letters = [], lacks(font_manager.findfont(OWN_FONT))
    for path in sorted(font_manager.findSystemFonts()) if letters else ():
        with suppress(OSError, RuntimeError, NotImplementedError):  # as for a font of bitmaps
            if (left := lacks(path)) != letters:
                font_manager.fontManager.addfont(path)
                families.append(font_manager.get_font(path).family_name)
                letters = left
    return FurtherFonts(families, letters)


def font_warnings(text: str) -> Iterator[str]:
    """Warn of any letters in the figures' text that can't be drawn."""
    if lacking := sorted(further_fonts(text).lacking):
        scripts = dict.fromkeys(unicodedata.name(one, "?").split()[0] for one in lacking)
        fonts = [f"Noto Sans {one if one == 'CJK' else one.title()}" for one in scripts]
        yield (
            f"No font on this machine has the letters {listed(lacking)}, so the PNG and PDF "
            f"figures show boxes for them. Install a font for their script, such as "
            f"{listed(fonts, 3)}, and draw the figures again with `dpplib.figure`."
        )
