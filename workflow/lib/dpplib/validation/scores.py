"""The tables of `dpplib validate`: accuracy, and how often an analysis finds one shared event."""

import numpy as np
import pandas as pd

from dpplib.model.model import Model
from dpplib.posterior.replicates import Replicates, replicates_table
from dpplib.validation import calibration

STRONG = 10.0  # The paper counts a Bayes factor above 10 as strong support.
_CALIBRATION_BINS = 10

# For each quantity and adjustment, this names the column of the point estimate that the paper uses.
POINT_ESTIMATES = {
    ("n_events", "none"): "mode_n_events",
    ("dispersion", "none"): "median_dispersion",
    ("mean_time", "none"): "median_mean_time",
    ("n_events", "glm"): "glm_mode_n_events",
    ("dispersion", "glm"): "glm_mode_dispersion",
    ("mean_time", "glm"): "glm_mode_mean_time",
}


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
        "replicate_times": replicate_times(replicates, model.layout.pairs),
        "accuracy": accuracy_table(replicates),
        "calibration": calibration.calibration_table(replicates, _CALIBRATION_BINS),
        "power": power_by_truth(table, prior_of_one),
    }


def mean_and_error(values: np.ndarray) -> tuple[float, float]:
    """Average over data sets, the first axis, with a standard error. NaN is left out."""
    values = np.asarray(values, float).reshape(len(values), -1).mean(axis=1)
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return (float(values[0]) if len(values) else np.nan), np.nan
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))


def rmse_and_error(errors: np.ndarray) -> tuple[float, float]:
    square, error = mean_and_error(np.asarray(errors) ** 2)
    return square**0.5, error / (2 * square**0.5) if square else 0.0


def accuracy_table(replicates: Replicates) -> pd.DataFrame:
    table = replicates_table(replicates)
    true_k = table["true_n_events"]
    measures = {
        "mode_is_right": mean_and_error(table["mode_n_events"] == true_k),
        "median_p_true_n_events": (table["p_true_n_events"].median(), np.nan),
        "rmse_mean_n_events": rmse_and_error(table["mean_n_events"] - true_k),
    }
    for (quantity, _), column in POINT_ESTIMATES.items():
        if column in table:
            measures[f"rmse_{column}"] = rmse_and_error(table[column] - table[f"true_{quantity}"])
    if pairs := replicates.estimates.pairs:
        true = replicates.true_times
        covered = (pairs.hpd_lower <= true) & (true <= pairs.hpd_upper)
        measures["rmse_times"] = rmse_and_error(pairs.mean - true)
        measures["coverage_times"] = mean_and_error(covered)
    rows = [(name, *values) for name, values in measures.items()]
    return pd.DataFrame(rows, columns=["measure", "value", "standard_error"])


def replicate_times(replicates: Replicates, pairs: tuple[str, ...]) -> pd.DataFrame:
    """Tabulate each data set's true and estimated times. Sorted statistics give no rows."""
    estimates = replicates.estimates.pairs
    if estimates is None:
        return pd.DataFrame(columns=["replicate", "pair", "true", "mean", "hpd_lower", "hpd_upper"])
    return pd.DataFrame(
        {
            "replicate": np.repeat(replicates.numbers + 1, len(pairs)),
            "pair": np.tile(pairs, len(replicates.numbers)),
            "true": replicates.true_times.ravel(),
            "mean": estimates.mean.ravel(),
            "hpd_lower": estimates.hpd_lower.ravel(),
            "hpd_upper": estimates.hpd_upper.ravel(),
        }
    )
