"""Tables that set the methods side by side on the same simulated data sets."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dpplib.model.model import Model
from dpplib.model.partitions import expected_events
from dpplib.posterior.analysis import Analysis
from dpplib.posterior.replicates import Replicates, replicates_table
from dpplib.validation.calibration import calibration_table
from dpplib.validation.scores import accuracy_table, rmse_and_error

_BINS = 10


def compare_methods(results: Mapping[Analysis, Replicates]) -> dict[str, pd.DataFrame]:
    """Tabulate each analysis's accuracy and calibration, by its study and its method."""
    accuracies, calibrations, points = [], [], []
    for analysis, replicates in results.items():
        study, method = analysis.name.split(", ", maxsplit=1)
        keys = {"study": study, "method": method}
        accuracies.append(accuracy_table(replicates).assign(**keys))
        calibrations.append(calibration_table(replicates, _BINS).assign(**keys))
        if pairs := replicates.estimates.pairs:
            rmse, _ = rmse_and_error(pairs.mean - replicates.true_times)
            first_pair = {"true": replicates.true_times[:, 0], "mean": pairs.mean[:, 0]}
            points.append(pd.DataFrame(keys | first_pair | {"rmse": rmse}))
        if method == "factorized":
            accuracies.append(_prior_alone(analysis.study.model, replicates).assign(study=study))
    tables = {"accuracy": accuracies, "calibration": calibrations, "points": points}
    return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}


def _prior_alone(model: Model, replicates: Replicates) -> pd.DataFrame:
    """Score the estimates that the prior gives without any data, as a baseline."""
    true_k = replicates_table(replicates)["true_n_events"]
    mode = np.argmax(model.partition.n_events_probabilities(model.n_pairs)) + 1
    rows = [
        ("mode_is_right", (true_k == mode).mean(), np.nan),
        (
            "rmse_mean_n_events",
            *rmse_and_error(true_k - expected_events(model.partition, model.n_pairs)),
        ),
        ("rmse_times", *rmse_and_error(replicates.true_times - model.time.mean)),
    ]
    return pd.DataFrame(rows, columns=["measure", "value", "standard_error"]).assign(
        method="prior alone"
    )
