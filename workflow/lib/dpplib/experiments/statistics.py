"""The table of empirical statistics, from a folder of alignments."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from dpplib.experiments.pages import Section
from dpplib.plots.names import TERMS, in_words
from dpplib.study.load import load_study
from dpplib.summaries.definitions import STATISTICS
from dpplib.text.tsv import statistics_table
from dpplib.text.words import count

_SHOWN = ("pi_between", "pi_net", "pi_within", "theta_w")


def compute_statistics(study: Path, alignments: Path) -> pd.DataFrame:
    loaded = load_study(study, sequences=alignments)
    assert loaded.observed is not None
    return statistics_table(loaded.layout, loaded.observed)


def statistics_section(ours: pd.DataFrame, study: Path, names: Mapping[str, str]) -> Section:
    """Set `ours` beside the table that stands in for the study's alignments."""
    stored = load_study(study).observed
    assert stored is not None
    same = np.isclose(ours[list(STATISTICS)], stored, rtol=1e-9, equal_nan=True).all(axis=1)
    overview = {
        "Pair": ours["pair"].map(lambda key: in_words(key, names)),
        "Sequences": ours["n1"].astype(str) + " + " + ours["n2"].astype(str),
        "Sites": ours["length"].astype(str),
        **{TERMS[name]: ours[name] for name in _SHOWN},
        "As in the stored table": np.where(same, "yes", "no"),
    }
    return Section(
        title="Observed statistics",
        about="Per site and uncorrected, from the alignments.",
        answer=[
            f"{same.sum()} of {count(len(same), 'alignment')} give the statistics of the stored "
            "table, which stands in for them by default."
        ],
        overview=pd.DataFrame(overview),
    )
