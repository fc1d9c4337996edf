"""Our values beside published ones, flagging what lies outside Monte Carlo error."""

from pathlib import Path

import numpy as np
import pandas as pd

KEYS = ["case", "measure"]

_LIMIT = 3.0  # A value is flagged if it is over this many standard errors from the published one.


def read_published(path: Path, experiment: str) -> pd.DataFrame:
    published = pd.read_csv(path, sep="\t", comment="#")
    return published[published["experiment"] == experiment]


def measures(rows: list[tuple[str, str, float, float, int]]) -> pd.DataFrame:
    """Tabulate our values, each with its standard `error` and the `n` that it rests on."""
    return pd.DataFrame(rows, columns=[*KEYS, "ours", "error", "n"])


def share_error(share: float, n: int) -> float:
    """Give a share's binomial standard error, smoothed so that it is not 0 at a share of 0 or 1."""
    smoothed = (share * n + 1) / (n + 2)
    return float(np.sqrt(smoothed * (1 - smoothed) / n))


def median_error(draws: np.ndarray) -> float:
    """Estimate a median's standard error from the quantiles two standard errors to each side."""
    reach = min(1 / np.sqrt(len(draws)), 0.5)
    return float(np.ptp(np.quantile(draws, [0.5 - reach, 0.5 + reach])) / 4)


def compare(ours: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Set our values beside the published ones, and flag those that differ beyond their errors.

    A published value's standard error is taken to be ours, rescaled to its sample size.
    """
    both = ours.merge(published, on=KEYS, suffixes=("", "_published"))
    error = both["error"] * np.sqrt(1 + both["n"] / both["n_published"])
    gap = (both["ours"] - both["published"]).abs() - both["rounding"]
    columns = both[[*KEYS, "ours", "published"]]
    return columns.assign(standard_error=error, outside_error=gap > _LIMIT * error)


def look_up(published: pd.DataFrame, cases: pd.Series, names: pd.Series) -> np.ndarray:
    """Look up the published values, with NaN where there are none."""
    values = published.set_index(KEYS)["published"]
    return values.reindex(pd.MultiIndex.from_arrays([cases, names])).to_numpy()
