"""The tables of `dpplib validate`."""

import pandas as pd

from dpplib.evaluate import accuracy, calibration, power
from dpplib.infer.replicates import Replicates, replicates_table
from dpplib.model.model import Model

_CALIBRATION_BINS = 10


def score_replicates(model: Model, replicates: Replicates) -> dict[str, pd.DataFrame]:
    """`model` is the one that they were analysed under."""
    table = replicates_table(replicates)
    prior_of_one = model.partition.n_events_probabilities(model.n_pairs)[0]
    table["bayes_factor_one_event"] = power.bayes_factors(table["p_one_event"], prior_of_one)
    return {
        "replicates": table,
        "replicate_times": accuracy.replicate_times(replicates, model.layout.pairs),
        "accuracy": accuracy.accuracy_table(replicates),
        "calibration": calibration.calibration_table(replicates, _CALIBRATION_BINS),
        "power": power.power_by_truth(table, prior_of_one),
    }
