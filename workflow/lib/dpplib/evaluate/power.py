"""How often an analysis finds one shared event, whatever the truth."""

import numpy as np
import pandas as pd

STRONG = 10.0  # a Bayes factor


def strong_support_from(prior: float) -> float:
    """The posterior probability at which the Bayes factor passes STRONG."""
    return STRONG * prior / (1 + (STRONG - 1) * prior)


def bayes_factors(posterior: pd.Series, prior: float) -> pd.Series:
    return posterior / (1 - posterior) * ((1 - prior) / prior if 0 < prior < 1 else np.nan)


def power_by_truth(table: pd.DataFrame, prior_of_one: float) -> pd.DataFrame:
    """A row for each true number of events."""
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
