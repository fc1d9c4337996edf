"""Tables of the validation experiment: every model's data analysed under every model."""

import numpy as np
import pandas as pd

from dpplib.evaluate.accuracy import POINT_ESTIMATES, rmse_and_error
from dpplib.evaluate.calibration import calibration_table
from dpplib.evaluate.published import compare, look_up, measures, share_error
from dpplib.infer.posterior import Replicates
from dpplib.runtime.bundles import Bundle

_POINTS = 5000  # of each case, for the figures
_FEWEST_TO_COMPARE = 100  # data sets in a bin


def summarise_validation(
    cases: list[list[str]], batches: list[Bundle], published: Bundle
) -> Bundle:
    """Step. `cases` gives each batch's data model and analysis model."""
    replicates, calibrations, accuracies, points = [], [], [], []
    for data, analysis in dict.fromkeys(map(tuple, cases)):
        own = [
            batch for batch, case in zip(batches, cases, strict=True) if case == [data, analysis]
        ]
        joined, keys = (
            Replicates.from_bundles(own),
            {"data_model": data, "analysis_model": analysis},
        )
        table = joined.table
        floats = table.select_dtypes(float).columns
        replicates.append(table.astype(dict.fromkeys(floats, np.float32)).assign(**keys))
        calibrations.append(calibration_table(joined).assign(**keys))
        for (quantity, adjustment), column in POINT_ESTIMATES.items():
            true, estimate = table[f"true_{quantity}"], table[column]
            rmse, error = rmse_and_error(estimate - true)
            about = keys | {"quantity": quantity, "adjustment": adjustment, "rmse": rmse}
            accuracies.append(about | {"standard_error": error, "n": estimate.count()})
            points.append(pd.DataFrame(about | {"true": true, "estimate": estimate}).head(_POINTS))
    calibration, accuracy = pd.concat(calibrations, ignore_index=True), pd.DataFrame(accuracies)
    known = published["values"]
    bins = (
        calibration["criterion"]
        + " "
        + calibration["adjustment"]
        + " bin "
        + calibration["bin"].astype(str)
    )
    calibration["published"] = look_up(known, _case(calibration), bins)
    return {
        "calibration": calibration,
        "accuracy": accuracy,
        "comparison": compare(_measures(accuracy, calibration, bins), known),
        "points": pd.concat(points, ignore_index=True),
        "replicates": pd.concat(replicates, ignore_index=True),
    }


def _case(table: pd.DataFrame) -> pd.Series:
    return table["data_model"] + " under " + table["analysis_model"]


def _measures(accuracy: pd.DataFrame, calibration: pd.DataFrame, bins: pd.Series) -> pd.DataFrame:
    rows = [
        (case, f"rmse {row.quantity} {row.adjustment}", row.rmse, row.standard_error, row.n)
        for case, row in zip(_case(accuracy), accuracy.itertuples(), strict=True)
    ]
    replicates = accuracy["n"].max()
    rows += [
        (case, name, row.share_true, share_error(row.share_true, row.n), replicates)
        for case, name, row in zip(_case(calibration), bins, calibration.itertuples(), strict=True)
        if row.n >= _FEWEST_TO_COMPARE
    ]
    return measures(rows)
