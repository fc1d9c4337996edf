"""The tables of `dpplib validate`, and how often an analysis finds one shared event."""

import numpy as np
import pandas as pd

from dpplib.model.model import Model
from dpplib.posterior.replicates import Replicates, replicates_table
from dpplib.validation import accuracy, calibration

STRONG = 10.0  # a Bayes factor
_CALIBRATION_BINS = 10


def strong_support_from(prior: float) -> float:
    """The posterior probability at which the Bayes factor passes STRONG."""
    return STRONG * prior / (1 + (STRONG - 1) * prior)


def bayes_factors(posterior: pd.Series, prior: float) -> pd.Series:
    return posterior / (1 - posterior) * ((1 - prior) / prior if 0 < prior < 1 else np.nan)


def power_by_truth(table: pd.DataFrame, prior_of_one: float) -> pd.DataFrame:
    """Tabulate how often one event is found, for each true number of events."""
    flags = table.assign(
        right=table["mode_n_events"] == table["true_n_events"],
        one=table["mode_n_events"] == 1,
        strong=bayes_factors(table["p_one_event"], prior_of_one) > STRONG,
    )
    return flags.groupby("true_n_events", as_index=False).agg(
        n=("right", "size"),
        mode_is_right=("right", "mean"),
        mean_mode=("mode_n_events", "mean"),
        frac_mode_1=("one", "mean"),
        mean_p1=("p_one_event", "mean"),
        frac_bf10_p1=("strong", "mean"),
    )


def score_replicates(model: Model, replicates: Replicates) -> dict[str, pd.DataFrame]:
    """Make the tables of a validation. `model` is the one that analysed the data sets."""
    table = replicates_table(replicates)
    prior_of_one = model.partition.n_events_probabilities(model.n_pairs)[0]
    table["bayes_factor_one_event"] = bayes_factors(table["p_one_event"], prior_of_one)
    return {
        "replicates": table,
        "replicate_times": accuracy.replicate_times(replicates, model.layout.pairs),
        "accuracy": accuracy.accuracy_table(replicates),
        "calibration": calibration.calibration_table(replicates, _CALIBRATION_BINS),
        "power": power_by_truth(table, prior_of_one),
    }
