"""In words: what averaging over histories changed, and how much lineages' rates matter."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from dpplib.text.words import count, listed, probability

SIZE_NAMES = {
    "constant": "constant sizes",
    "change": "one change of size",
    "exponential": "steady growth or decline",
    "founder": "a founder event",
}
GENE_FLOW_NAMES = {
    "none": "no gene flow",
    "constant": "constant gene flow",
    "recent": "recent gene flow",
    "early": "early gene flow",
    "unsampled_1": "genes from an unsampled population in the first",
    "unsampled_2": "genes from an unsampled population in the second",
}
_EVENTS = {
    "p_gene_flow": "Gene flow since the split",
    "p_size_change": "A change of size since the split",
    "p_unsampled": "Ancestry from an unsampled population",
}

_CLEAR = 0.9  # a probability worth naming a pair for
_CLEAR_FACTOR = 3.0  # a Bayes factor
_NARROWER = 2.5  # times, for intervals to differ
_OTHER_ANSWER = 0.25  # total variation between two posteriors on the number of events


def history_name(row: Any) -> str:
    return f"{SIZE_NAMES[row.sizes]}, {GENE_FLOW_NAMES[row.gene_flow]}"


def history_sentences(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """Say what was learned of the histories, and whether the stated one gives another answer."""
    pairs, sentences = tables["pair_histories"], []
    is_clear = pairs[list(_EVENTS)] > _CLEAR
    for column, what in _EVENTS.items():
        if len(clear := pairs["pair"][is_clear[column]]):
            sentences.append(f"{what} has probability over {_CLEAR} in {listed(clear, 3)}.")
    named = pairs["pair"][is_clear.any(axis=1)]
    misfits = tables["fit"].query("check == 'spectrum' and flagged")["pair"]
    if doubtful := named.isin(misfits).sum():
        which = "that pair" if len(named) == 1 else f"{doubtful} of those {len(named)} pairs"
        sentences.append(
            f"But for {which} no history fits well, so such findings may stand in for structure "
            "within populations, or for faults in the calls."
        )
    return [*sentences, _against_stated(pairs, tables["n_events"], tables["stated_n_events"])]


def _against_stated(pairs: pd.DataFrame, n_events: pd.DataFrame, stated: pd.DataFrame) -> str:
    moved = pairs["pair"][~pairs["stated_median"].between(pairs["hpd_lower"], pairs["hpd_upper"])]
    differences = []
    if (n_events["posterior"] - stated["posterior"]).abs().sum() / 2 > _OTHER_ANSWER:
        best = stated.loc[stated["posterior"].idxmax()]
        differences.append(
            f"{count(best.n_events, 'event')} would be most probable, and a single one would have "
            f"probability {probability(stated['posterior'].iloc[0])}"
        )
    if len(moved):
        differences.append(
            f"the time of {listed(moved, 3)} would lie outside the interval given here"
        )
    widths = pairs["hpd_upper"] - pairs["hpd_lower"]
    narrower = (widths / (pairs["stated_hpd_upper"] - pairs["stated_hpd_lower"])).median()
    if narrower > _NARROWER:
        differences.append(f"a typical interval would be {narrower:.0f} times narrower")
    plain = "The plain history, with constant sizes and no gene flow,"
    if not differences:
        return f"{plain} gives much the same answer."
    return f"{plain} gives a different answer: {'; '.join(differences)}."


def lineage_rates_sentences(table: pd.DataFrame) -> list[str]:
    """Say how much the pairs' rates must differ to undo clear evidence on a single event."""
    one, others = (
        table["posterior"] * (1 - table["prior"]),
        (1 - table["posterior"]) * table["prior"],
    )
    stances = {"for": one > _CLEAR_FACTOR * others, "against": others > _CLEAR_FACTOR * one}
    for stance, holds in stances.items():
        if holds.all():
            spread = _spread(table["rate_sigma"].max())
            return [f"The evidence {stance} a single event holds even if {spread}."]
        if holds[0]:
            spread = _spread(table["rate_sigma"][~holds].min())
            return [f"The evidence {stance} a single event would be weak or gone if {spread}."]
    return []


def _spread(sigma: float) -> str:
    return f"a pair's mutation rate is typically off by a factor of {math.exp(sigma):.3g}"
