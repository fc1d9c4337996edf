"""The names that a reader knows, for the keys in our tables."""

import re
from collections.abc import Mapping

TERMS = {
    "pi_between": "\u03c0 between",
    "pi_net": "\u03c0 net",
    "pi_within": "\u03c0 within",
    "theta_w": "Watterson's \u03b8",
    "n_events": "Number of events",
    "dispersion": "Dispersion of times",
    "mean_time": "Mean time",
    "one_event": "One event",
    "low_dispersion": "Dispersion below 0.01",
    "sharing": "Two pairs share an event",
    "none": "Unadjusted",
    "glm": "GLM-adjusted",
}
RATIO = "Observed / fitted"
_BREAKS = (" .", " ._", " ._-")
ITALICS = re.compile(r"\*([^*]+)\*")


def wrapped(name: str, letters: int = 24, lines: int = 3) -> str:
    """Break a name into a few lines, at the strongest marks that will do: a space or dot first.

    One that is still too long loses its middle.
    """
    for marks in _BREAKS:
        # Each line is the longest run of letters that ends at a mark, or else a full line. So with
        # 12 letters, Gekko.mindorensis becomes "Gekko." and "mindorensis".
        parts = re.findall(rf".{{1,{letters}}}(?:$|(?<=[{marks}]))|.{{{letters}}}", name)
        if len(parts) <= lines and all(part[-1] in marks for part in parts[:-1]):
            break
    if len(parts) > lines:
        room = letters * lines
        kept = name if len(name) <= room else f"{name[: room // 2 - 1]}\u2026{name[-(room // 2) :]}"
        parts = [kept[start : start + letters] for start in range(0, len(kept), letters)]
    return "\n".join(parts)


def in_words(text: str, names: Mapping[str, str]) -> str:
    """`text` with each word that is a key replaced by its name."""
    known = TERMS | dict(names)
    return " ".join(known.get(word, word) for word in text.split(" "))
