"""Small copies of the fonts, from which a PDF is quick to write.

A PDF embeds the glyphs that it uses. To find them, Matplotlib reads all of a font's tables anew for
each PDF, which for DejaVu's 6,000 glyphs takes about as long as drawing the figure. We cut each
font down once, to the alphabets that most figures need, and Matplotlib reads that copy instead.
"""

import io
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from fontTools import subset
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont
from matplotlib.text import Text

_LATIN, _GREEK = range(0x20, 0x180), range(0x391, 0x3CA)
_PUNCTUATION = "\n\u2013\u2014\u2018\u2019\u201c\u201d\u2026\u2212"
_COMMON_LETTERS = frozenset([*map(chr, [*_LATIN, *_GREEK]), *_PUNCTUATION])
# These tables join letters, place accents and set formulas. Kerning has a table of its own.
_UNUSED_TABLES = ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]


@contextmanager
def small_fonts(figure: Figure) -> Iterator[None]:
    """Set the text of a figure that has been drawn in the small fonts, if they can show all of it.

    A figure with a name in another script, or with italics, keeps the whole fonts.
    """
    texts = [text for text in figure.findobj(Text) if text.get_text()]
    if any(text.get_parse_math() or set(text.get_text()) - _COMMON_LETTERS for text in texts):
        yield
        return
    fonts = [text.get_fontproperties() for text in texts]
    sources = [Path(findfont(font)) for font in fonts]
    with tempfile.TemporaryDirectory() as folder:
        for source in set(sources):
            Path(folder, source.name).write_bytes(_cut_down(source))
        for text, font, source in zip(texts, fonts, sources, strict=True):
            small = font.copy()
            small.set_file(Path(folder, source.name))
            text.set_fontproperties(small)
        yield
    for text, font in zip(texts, fonts, strict=True):
        text.set_fontproperties(font)


@cache
def _cut_down(source: Path) -> bytes:
    """Give a font file that holds only the common letters."""
    options = subset.Options(legacy_kern=True)
    options.drop_tables = [*options.drop_tables, *_UNUSED_TABLES]
    subsetter, content = subset.Subsetter(options), io.BytesIO()
    subsetter.populate(unicodes=map(ord, _COMMON_LETTERS))
    with subset.load_font(source, options, dontLoadGlyphNames=True) as font:
        subsetter.subset(font)
        font.save(content)
    return content.getvalue()
