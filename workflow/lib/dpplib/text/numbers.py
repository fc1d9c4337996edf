"""Numbers as people type them."""

import math
import re
from collections.abc import Iterable

from dpplib.text.reading import quote

# A whole number with its thousands marked, such as 1,000 or 1 000 000. Group 1 is the separator,
# and group 2 matches only if the separator occurs more than once.
_GROUPED = re.compile(r"[1-9]\d{0,2}([,. '\u2019\u202f])\d{3}(\1\d{3})*")
_COMMA_DECIMAL = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")


def parse_number(text: str, *, decimal_comma: bool = False) -> float:
    """Read a number with a decimal point or a decimal comma.

    "1,000" could mean one or a thousand. It is read as one if `decimal_comma` is set, and is
    refused otherwise.
    """
    typed, text = text, text.strip().replace("\u2212", "-")
    grouped = _GROUPED.fullmatch(text)
    if grouped and (grouped[2] or grouped[1] not in ",."):
        text = re.sub(r"\D", "", text)
    elif _COMMA_DECIMAL.fullmatch(text):
        if grouped and not decimal_comma:
            raise ValueError(
                f"{quote(typed)} can be read in two ways. "
                f"Write {text.replace(',', '')} or {text.replace(',', '.')}"
            )
        text = text.replace(",", ".")
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"found {quote(typed)}. Write a number, such as 0.25 or 1e-8")
    return number


def parse_integer(text: str) -> int:
    grouped = _GROUPED.fullmatch(text.strip())
    if grouped and grouped[1] == "." and not grouped[2]:
        raise ValueError(f"{quote(text)} can be read in two ways. Write it without the point")
    digits = re.sub(r"\D", "", text) if grouped else text.strip()
    if re.fullmatch(r"\d{1,100}", digits):
        return int(digits)
    try:
        if (number := parse_number(text)).is_integer():
            return int(number)
    except ValueError:
        pass
    raise ValueError(f"found {quote(text)}. Write a whole number")


def shows_decimal_commas(cells: Iterable[str]) -> bool:
    """Whether some cell has a comma that can only be a decimal one, as in "0,25"."""
    return any(_COMMA_DECIMAL.fullmatch(cell) and not _GROUPED.fullmatch(cell) for cell in cells)
