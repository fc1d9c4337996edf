"""In words: what averaging learned of the histories, and what that changed."""

from collections.abc import Mapping

import pandas as pd

from dpplib.text.words import count, listed, probability

_EVENTS = {
    "p_gene_flow": "Gene flow since the split",
    "p_size_change": "A change of size since the split",
    "p_unsampled": "Ancestry from an unsampled population",
}

_CLEAR = 0.9  # a probability worth naming a pair for
_NARROWER = 2.5  # times, for intervals to differ
_OTHER_ANSWER = 0.25  # total variation between two posteriors on the number of events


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
