"""Tables that set the methods side by side on the same simulated data sets."""

import numpy as np
import pandas as pd

from dpplib.evaluate.accuracy import accuracy_table, rmse_and_error
from dpplib.evaluate.calibration import calibration_table
from dpplib.infer.posterior import Replicates
from dpplib.model.concentration import expected_events
from dpplib.model.model import Model
from dpplib.runtime.bundles import Bundle

_BINS = 10


def compare_methods(
    cases: list[list[str]], batches: list[Bundle], models: Bundle, analyses: Bundle
) -> Bundle:
    """Step. `cases` gives each batch's study and method; `analyses` are tables to pass on."""
    accuracies, calibrations, points = [], [], []
    for study, method in dict.fromkeys(map(tuple, cases)):
        own = [batch for batch, case in zip(batches, cases, strict=True) if case == [study, method]]
        joined, keys = Replicates.from_bundles(own), {"study": study, "method": method}
        accuracies.append(accuracy_table(joined).assign(**keys))
        calibrations.append(calibration_table(joined, _BINS).assign(**keys))
        if joined.times is not None:
            true, mean = joined.times[..., 0], joined.times[..., 1]
            shown = {"true": true[:, 0], "mean": mean[:, 0], "rmse": rmse_and_error(mean - true)[0]}
            points.append(pd.DataFrame(keys | shown))
        if method == "factorized":
            accuracies.append(
                _prior_alone(Model.from_dict(models[study]), joined).assign(study=study)
            )
    passed_on = {name: analyses[name] for name in analyses if name != "comparison"}
    tables = {"accuracy": accuracies, "calibration": calibrations, "points": points}
    return passed_on | {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}


def _prior_alone(model: Model, replicates: Replicates) -> pd.DataFrame:
    assert replicates.times is not None
    true_k = replicates.table["true_n_events"]
    mode = np.argmax(model.partition.n_events_probabilities(model.n_pairs)) + 1
    rows = [
        ("mode_is_right", (true_k == mode).mean(), np.nan),
        (
            "rmse_mean_n_events",
            *rmse_and_error(true_k - expected_events(model.partition, model.n_pairs)),
        ),
        ("rmse_times", *rmse_and_error(replicates.times[..., 0] - model.time.mean)),
    ]
    return pd.DataFrame(rows, columns=["measure", "value", "standard_error"]).assign(
        method="prior alone"
    )
