"""Numbers, lists and durations in plain words."""

import math
from collections.abc import Collection, Iterable
from typing import Any

UNITS = {
    "coalescent": "coalescent units",
    "substitutions": "substitutions per site",
    "generations": "generations",
    "years": "years",
}


def number(value: float, digits: int = 3) -> str:
    """Round to `digits` significant digits, and mark thousands with commas.

    Only values below 1e-4, or from 1e12 upwards, get an exponent.
    """
    if not math.isfinite(value):
        return "\u2013" if math.isnan(value) else "\u221e"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 1000 <= abs(rounded) < 1e12 else f"{rounded:g}"


def interval(row: Any, digits: int = 3) -> str:
    """Write the row's HPD interval. A lower end of at most 1/200 of the upper is shown as 0."""
    lower = row.hpd_lower if row.hpd_lower > row.hpd_upper / 200 else 0
    return f"{number(lower, digits)} to {number(row.hpd_upper, digits)}"


def probability(value: float) -> str:
    if math.isnan(value):
        return "\u2013"
    if value < 0.001 or value > 0.999:
        return "< 0.001" if value < 0.5 else "> 0.999"
    return f"{value:.2f}" if 0.0995 <= value < 0.99 else f"{value:.3f}"


def count(n: int, noun: str, plural: str = "") -> str:
    return f"{n:,} {noun if n == 1 else plural or noun + 's'}"


def listed(names: Iterable[str], most: int = 5, word: str = "and") -> str:
    *rest, last = names
    if len(rest) > most:
        rest, last = rest[:most], f"{len(rest) + 1 - most} more"
    return f"{', '.join(rest)} {word} {last}" if rest else last


def duration(seconds: float) -> str:
    for unit, size in (("day", 86_400), ("hour", 3600), ("minute", 60)):
        if seconds >= 1.5 * size:
            return count(round(seconds / size), unit)
    return count(max(5 * round(seconds / 5), 5), "second")


def span(values: Collection[float], form: str = "{:,.0f}") -> str:
    """Write "least to greatest", or a single value if both look the same in `form`."""
    return " to ".join(dict.fromkeys(map(form.format, (min(values), max(values)))))
