"""How close estimates are to the truth."""

import numpy as np
import pandas as pd

from dpplib.posterior.replicates import Replicates, replicates_table

# (quantity, adjustment): the column of the paper's point estimate.
POINT_ESTIMATES = {
    ("n_events", "none"): "mode_n_events",
    ("dispersion", "none"): "median_dispersion",
    ("mean_time", "none"): "median_mean_time",
    ("n_events", "glm"): "glm_mode_n_events",
    ("dispersion", "glm"): "glm_mode_dispersion",
    ("mean_time", "glm"): "glm_mode_mean_time",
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
    """Tabulate each data set's true and estimated times. After sorting, there are no rows."""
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
