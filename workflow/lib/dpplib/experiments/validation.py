"""Tables of the validation experiment: every model's data analysed under every model."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from dpplib.posterior.analysis import Analysis
from dpplib.posterior.replicates import Replicates, by_true_model, replicates_table
from dpplib.validation.calibration import calibration_table
from dpplib.validation.published import compare, look_up, measures, share_error
from dpplib.validation.scores import POINT_ESTIMATES, rmse_and_error

_POINTS = 5000  # The figures show this many data sets of each case, as the paper's do.
_FEWEST_TO_COMPARE = 100  # A calibration bin with fewer data sets is too noisy to compare.


class Case(NamedTuple):
    data_model: str
    analysis_model: str
    replicates: Replicates

    @property
    def keys(self) -> dict[str, str]:
        return {"data_model": self.data_model, "analysis_model": self.analysis_model}


def cases_of(results: Iterable[tuple[Analysis, Sequence[Replicates]]]) -> Iterator[Case]:
    """Split each analysis's batches into a case for each true model."""
    for analysis, batches in results:
        assert analysis.truths is not None
        names = list(analysis.truths.models)
        for name, replicates in zip(names, by_true_model(batches, len(names)), strict=True):
            yield Case(name, analysis.name, replicates)


def bin_calibration(cases: Iterable[Case], published: pd.DataFrame) -> pd.DataFrame:
    tables = [calibration_table(case.replicates).assign(**case.keys) for case in cases]
    calibration = pd.concat(tables, ignore_index=True)
    calibration["published"] = look_up(published, _case_names(calibration), _bin_names(calibration))
    return calibration


def measure_accuracy(cases: Iterable[Case]) -> dict[str, pd.DataFrame]:
    replicates, accuracies, points = [], [], []
    for case in cases:
        table = replicates_table(case.replicates)
        floats = table.select_dtypes(float).columns
        replicates.append(table.astype(dict.fromkeys(floats, np.float32)).assign(**case.keys))
        for (quantity, adjustment), column in POINT_ESTIMATES.items():
            true, estimate = table[f"true_{quantity}"], table[column]
            rmse, error = rmse_and_error(estimate - true)
            about = case.keys | {"quantity": quantity, "adjustment": adjustment, "rmse": rmse}
            accuracies.append(about | {"standard_error": error, "n": estimate.count()})
            shown = {"true": true.head(_POINTS), "estimate": estimate.head(_POINTS)}
            points.append(pd.DataFrame(about | shown))
    return {
        "accuracy": pd.DataFrame(accuracies),
        "points": pd.concat(points, ignore_index=True),
        "replicates": pd.concat(replicates, ignore_index=True),
    }


def compare_validation(
    accuracy: pd.DataFrame, calibration: pd.DataFrame, published: pd.DataFrame
) -> pd.DataFrame:
    rows = [
        (case, f"rmse {row.quantity} {row.adjustment}", row.rmse, row.standard_error, row.n)
        for case, row in zip(_case_names(accuracy), accuracy.itertuples(), strict=True)
    ]
    replicates = accuracy["n"].max()
    bins = calibration.assign(case=_case_names(calibration), measure=_bin_names(calibration))
    for row in bins[bins["n"] >= _FEWEST_TO_COMPARE].itertuples():
        # This undoes the rounding in the stored table.
        share = round(row.share_true * row.n) / row.n
        rows.append((row.case, row.measure, share, share_error(share, row.n), replicates))
    return compare(measures(rows), published)


def _case_names(table: pd.DataFrame) -> pd.Series:
    return table["data_model"] + " under " + table["analysis_model"]


def _bin_names(table: pd.DataFrame) -> pd.Series:
    return table["criterion"] + " " + table["adjustment"] + " bin " + table["bin"].astype(str)
